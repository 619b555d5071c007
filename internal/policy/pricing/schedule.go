package pricing

import (
	"cmp"
	"slices"
)

// MaxExact is the most radios with something to send that are scheduled exactly.
const MaxExact = 24

// Conflicts says which radios may not send together: those of which one hears the
// other, and those that a third hears both of. heard lists, for each node, those that it hears.
func Conflicts(heard [][]int) [][]bool {
	conflicts := make([][]bool, len(heard))
	for i := range conflicts {
		conflicts[i] = make([]bool, len(heard))
	}
	for listener, senders := range heard {
		for _, a := range senders {
			conflicts[a][listener] = true
			conflicts[listener][a] = true
			for _, b := range senders {
				conflicts[a][b] = true
			}
		}
	}
	return conflicts
}

// Schedule returns the radios without conflict that weigh the most together (Chen 42).
// Beyond [MaxExact] of them it takes the heaviest first, and never goes back.
func Schedule(weights []float64, conflicts [][]bool) []int {
	var candidates []int
	for node, weight := range weights {
		if weight > 0 {
			candidates = append(candidates, node)
		}
	}
	slices.SortStableFunc(candidates, func(a, b int) int { return cmp.Compare(weights[b], weights[a]) })
	search := scheduleSearch{weights: weights, conflicts: conflicts, greedy: len(candidates) > MaxExact}
	search.extend(nil, candidates, 0)
	return search.best
}

// A scheduleSearch finds the independent set of most weight, by branch and bound.
type scheduleSearch struct {
	weights   []float64
	conflicts [][]bool
	greedy    bool // The first complete schedule is taken.

	best       []int
	bestWeight float64
}

// extend tries the ways to add open radios, which conflict with none of the chosen ones.
func (s *scheduleSearch) extend(chosen, open []int, weight float64) {
	if len(open) == 0 && (weight > s.bestWeight || s.best == nil) {
		s.best = slices.Clone(chosen)
		s.bestWeight = weight
	}
	for i, node := range open {
		upperBound := weight
		for _, other := range open[i:] {
			upperBound += s.weights[other]
		}
		if s.best != nil && (upperBound <= s.bestWeight || s.greedy) {
			return
		}
		stillOpen := slices.DeleteFunc(slices.Clone(open[i+1:]), func(other int) bool {
			return s.conflicts[node][other]
		})
		s.extend(append(chosen, node), stillOpen, weight+s.weights[node])
	}
}
