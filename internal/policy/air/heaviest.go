package air

import (
	"cmp"
	"slices"
)

// maxSearchSteps bounds the search for one set. It is enough to be exact among about 25 claims.
const maxSearchSteps = 2000

// Heaviest returns, in order, the indexes without a conflict that weigh the most together. It leaves out
// those without weight. If the search takes too long, it returns the best so far, which is at least the greedy choice.
func Heaviest(weights []float64, conflicts [][]bool) []int {
	var candidates []int
	for index, weight := range weights {
		if weight > 0 {
			candidates = append(candidates, index)
		}
	}
	slices.SortStableFunc(candidates, func(a, b int) int { return cmp.Compare(weights[b], weights[a]) })
	search := setSearch{weights: weights, conflicts: conflicts}
	search.extend(nil, candidates, 0)
	slices.Sort(search.best)
	return search.best
}

// A setSearch finds the independent set of most weight, by branch and bound.
type setSearch struct {
	weights   []float64
	conflicts [][]bool

	steps      int
	best       []int
	bestWeight float64
}

// extend tries the ways to add open indexes, which conflict with none of the chosen ones.
func (s *setSearch) extend(chosen, open []int, weight float64) {
	if len(open) == 0 && weight > s.bestWeight {
		s.best = slices.Clone(chosen)
		s.bestWeight = weight
	}
	upperBound := weight
	for _, index := range open {
		upperBound += s.weights[index]
	}
	for i, index := range open {
		if s.best != nil && (upperBound <= s.bestWeight || s.steps > maxSearchSteps) {
			return
		}
		s.steps += 1 + len(open)/25 // a step among many takes longer
		var stillOpen []int
		for _, other := range open[i+1:] {
			if !s.conflicts[index][other] {
				stillOpen = append(stillOpen, other)
			}
		}
		s.extend(append(chosen, index), stillOpen, weight+s.weights[index])
		upperBound -= s.weights[index]
	}
}
