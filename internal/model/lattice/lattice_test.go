package lattice

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestFindsTheHigherPeakAndStaysInTheBox(t *testing.T) {
	peak := func(point []int, x, y int) float64 {
		dx, dy := point[0]-x, point[1]-y
		return -0.05 * float64(dx*dx+dy*dy)
	}
	twoPeaks := func(point []int) float64 {
		if point[2] != 7 || slices.Min(point) < 0 || slices.Max(point) > 15 {
			t.Fatalf("tried %v", point)
		}
		return max(peak(point, 2, 2), 1+peak(point, 13, 11))
	}
	search := Search{
		Box:   Box{Low: []int{0, 0, 7}, High: []int{15, 15, 7}},
		Value: twoPeaks,
		Tries: 3000,
		Heat:  3,
	}
	best, value := search.From([]int{2, 2, 0}, rand.New(rand.NewPCG(1, 1)))
	if !slices.Equal(best, []int{13, 11, 7}) || value != 1 {
		t.Errorf("found %v at %v", value, best)
	}
}

func TestAValueThatIsEnoughEndsTheSearch(t *testing.T) {
	tries := 0
	rising := func([]int) float64 {
		tries++
		return float64(tries)
	}
	search := Search{
		Box:    Box{Low: []int{0}, High: []int{15}},
		Value:  rising,
		Tries:  100,
		Enough: new(5.0),
	}
	search.From([]int{0}, rand.New(rand.NewPCG(1, 1)))
	if tries != 5 {
		t.Errorf("it tried %d points, want 5", tries)
	}
}
