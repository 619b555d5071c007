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
			conflicts[a][listener], conflicts[listener][a] = true, true
			for _, b := range senders {
				conflicts[a][b] = true
			}
		}
	}
	return conflicts
}

// Schedule returns the radios without conflict that weigh the most together (Chen 42).
// Beyond [MaxExact] of them it takes the heaviest first, and never goes back.
func Schedule(weights []float64, conflicts [][]bool) (best []int) {
	var bidders []int
	for node, weight := range weights {
		if weight > 0 {
			bidders = append(bidders, node)
		}
	}
	slices.SortStableFunc(bidders, func(a, b int) int { return cmp.Compare(weights[b], weights[a]) })
	most := 0.0
	var search func(chosen, open []int, weight float64)
	search = func(chosen, open []int, weight float64) {
		if len(open) == 0 && (weight > most || best == nil) {
			best, most = slices.Clone(chosen), weight
		}
		for i, node := range open {
			reach := weight
			for _, other := range open[i:] {
				reach += weights[other]
			}
			if best != nil && (reach <= most || len(bidders) > MaxExact) {
				return
			}
			free := slices.DeleteFunc(slices.Clone(open[i+1:]), func(other int) bool { return conflicts[node][other] })
			search(append(chosen, node), free, weight+weights[node])
		}
	}
	search(nil, bidders, 0)
	return best
}
