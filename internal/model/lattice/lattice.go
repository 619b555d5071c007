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
		point[i] = b.randomCoordinate(i, random)
	}
	return point
}

func (b Box) randomCoordinate(i int, random *rand.Rand) int {
	return b.Low[i] + random.IntN(b.High[i]-b.Low[i]+1)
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
	// Heat is the starting temperature: the loss in Value that is readily accepted at first.
	Heat float64
	// Enough, unless it is nil, is a Value that ends the search early.
	Enough *float64
}

// cooling is the share of the heat that is left at the end of a search.
const cooling = 1e-3

// From searches from a point, and returns the best one that it saw, with its value.
func (s Search) From(start []int, random *rand.Rand) ([]int, float64) {
	here := slices.Clone(start)
	s.Clamp(here)
	value := s.Value(here)
	best := slices.Clone(here)
	bestValue := value
	free := s.Free()
	if len(free) == 0 {
		return best, bestValue
	}

	next := make([]int, len(here))
	heat := s.Heat
	coolingPerTry := math.Pow(cooling, 1/float64(s.Tries))
	for range s.Tries {
		if s.Enough != nil && bestValue >= *s.Enough {
			break
		}
		heat *= coolingPerTry
		s.neighbour(next, here, free, random)
		nextValue := s.Value(next)
		// This is the Metropolis rule: a loss is accepted with the probability exp(−loss/heat).
		if nextValue >= value-heat*random.ExpFloat64() {
			here, next = next, here
			value = nextValue
		}
		if value > bestValue {
			bestValue = value
			copy(best, here)
		}
	}
	return best, bestValue
}

// neighbour sets next to a point of the box that is a random move away from here.
func (b Box) neighbour(next, here, free []int, random *rand.Rand) {
	copy(next, here)
	for slices.Equal(next, here) {
		b.move(next, free, random)
		b.Clamp(next)
	}
}

type moveKind int

const (
	smallStep moveKind = iota // One coordinate moves by 1.
	largeStep                 // One coordinate moves by 2 to 4.
	jump                      // One coordinate takes any value.
	twoSteps                  // Two coordinates move by 1.
	swap                      // Two coordinates swap, so that one node takes over another's part.
	shiftAll                  // All move by 1, so that powers keep their ratios.
)

// moveKinds lists each kind as often as it is to be drawn.
var moveKinds = [...]moveKind{
	smallStep, smallStep, smallStep,
	largeStep, largeStep,
	jump, jump,
	twoSteps,
	swap,
	shiftAll,
}

// move changes some of a point's free coordinates. The result may lie outside the box.
func (b Box) move(point, free []int, random *rand.Rand) {
	pick := func() int { return free[random.IntN(len(free))] }
	sign := func() int { return 2*random.IntN(2) - 1 }
	i := pick()
	switch moveKinds[random.IntN(len(moveKinds))] {
	case smallStep:
		point[i] += sign()
	case largeStep:
		point[i] += sign() * (2 + random.IntN(3))
	case jump:
		point[i] = b.randomCoordinate(i, random)
	case twoSteps:
		point[i] += sign()
		j := pick()
		point[j] += sign()
	case swap:
		j := pick()
		point[i], point[j] = point[j], point[i]
	case shiftAll:
		step := sign()
		for _, j := range free {
			point[j] += step
		}
	}
}
