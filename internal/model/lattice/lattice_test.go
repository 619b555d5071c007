package lattice

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestFindsTheHigherPeakAndStaysInTheBox(t *testing.T) {
	box := Box{Low: []int{0, 0, 7}, High: []int{15, 15, 7}}
	peak := func(p []int, x, y int) float64 { return -0.05 * float64((p[0]-x)*(p[0]-x)+(p[1]-y)*(p[1]-y)) }
	search := Search{Box: box, Tries: 3000, Heat: 3, Value: func(p []int) float64 {
		if p[2] != 7 || min(p[0], p[1]) < 0 || max(p[0], p[1]) > 15 {
			t.Fatalf("tried %v", p)
		}
		return max(peak(p, 2, 2), 1+peak(p, 13, 11))
	}}
	if best, value := search.From([]int{2, 2, 0}, rand.New(rand.NewPCG(1, 1))); !slices.Equal(best, []int{13, 11, 7}) || value != 1 {
		t.Errorf("found %v at %v", value, best)
	}
}
