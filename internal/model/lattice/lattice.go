// Package lattice maximises a function of whole numbers, such as powers in dBm,
// by simulated annealing. Links switch on and off within a step or two, so such
// functions have plateaus and many peaks, on which a gradient alone gets stuck.
package lattice

import (
	"math"
	"math/rand/v2"
	"slices"
)

// A Box bounds each coordinate, both ends included.
type Box struct{ Low, High []int }

// Clamp moves a point into the box.
func (b Box) Clamp(point []int) {
	for i := range point {
		point[i] = min(max(point[i], b.Low[i]), b.High[i])
	}
}

// Random returns any point of the box.
func (b Box) Random(random *rand.Rand) []int {
	point := make([]int, len(b.Low))
	for i := range point {
		point[i] = b.Low[i] + random.IntN(b.High[i]-b.Low[i]+1)
	}
	return point
}

// Free lists the coordinates that can move.
func (b Box) Free() []int {
	var free []int
	for i := range b.Low {
		if b.Low[i] < b.High[i] {
			free = append(free, i)
		}
	}
	return free
}

// A Search is a problem and the effort to spend on it.
type Search struct {
	Box
	Value func(point []int) float64
	Tries int
	// Heat is the loss in Value that is readily accepted at first.
	Heat float64
	// Enough ends the search early. Nil never does.
	Enough *float64
}

// cooling is how far the heat falls over a search.
const cooling = 1e-3

// From returns the best point that it saw, and its value.
func (s Search) From(start []int, random *rand.Rand) ([]int, float64) {
	here := slices.Clone(start)
	s.Clamp(here)
	value := s.Value(here)
	best, bestValue := slices.Clone(here), value
	free, next := s.Free(), make([]int, len(here))
	heat, cool := s.Heat, math.Pow(cooling, 1/float64(s.Tries))
	for try := 0; try < s.Tries && len(free) > 0 && (s.Enough == nil || bestValue < *s.Enough); try++ {
		heat *= cool
		for copy(next, here); slices.Equal(next, here); s.Clamp(next) {
			s.move(next, free, random)
		}
		if v := s.Value(next); v >= value-heat*random.ExpFloat64() {
			here, next, value = next, here, v
		}
		if value > bestValue {
			bestValue = value
			copy(best, here)
		}
	}
	return best, bestValue
}

func (s Search) move(point, free []int, random *rand.Rand) {
	pick := func() int { return free[random.IntN(len(free))] }
	sign := func() int { return 2*random.IntN(2) - 1 }
	switch i, kind := pick(), random.IntN(10); {
	case kind < 3:
		point[i] += sign()
	case kind < 5:
		point[i] += sign() * (2 + random.IntN(3))
	case kind < 7:
		point[i] = s.Low[i] + random.IntN(s.High[i]-s.Low[i]+1)
	case kind < 8:
		point[i] += sign()
		point[pick()] += sign()
	case kind < 9:
		// One takes over another's part.
		j := pick()
		point[i], point[j] = point[j], point[i]
	default:
		// The ratios stay, and only the distance from the noise changes.
		step := sign()
		for _, j := range free {
			point[j] += step
		}
	}
}
