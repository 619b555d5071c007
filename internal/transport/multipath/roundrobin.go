package multipath

import "gonum.org/v1/gonum/floats"

// A weightedRoundRobin deals out tokens in proportion to weights, as evenly as can be.
// The weights may change between calls, and their list may grow.
type weightedRoundRobin struct {
	credits []float64 // the tokens that each choice is owed
}

// next returns the index of a weight, or -1 if none is above 0.
func (w *weightedRoundRobin) next(weights []float64) int {
	for len(w.credits) < len(weights) {
		w.credits = append(w.credits, 0)
	}
	total := floats.Sum(weights)
	chosen := -1
	for i, weight := range weights {
		if weight <= 0 {
			continue
		}
		w.credits[i] += weight / total
		if chosen < 0 || w.credits[i] > w.credits[chosen] {
			chosen = i
		}
	}
	if chosen >= 0 {
		w.credits[chosen]--
	}
	return chosen
}
