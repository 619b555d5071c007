package rank

import (
	"fmt"
	"math"
	"slices"
)

// maxEquations is the largest network for the rank equations, of which there are 2^N.
const maxEquations = 12

// fieldSize is q.
const fieldSize = 256

// Equations are Su's (2.5): how the joint rank V of every set of nodes grows.
type Equations struct {
	nodes int
	rates [][]float64 // z, by set and sender
	ranks []float64   // by set
	step  float64
}

// NewEquations starts with that many packets at the source, and none elsewhere.
func NewEquations(h Hyperarcs, source int, packets float64) (*Equations, error) {
	nodes := h.Nodes()
	if nodes > maxEquations {
		return nil, fmt.Errorf("the rank equations take at most %d nodes, not %d", maxEquations, nodes)
	}
	e := &Equations{nodes: nodes, rates: make([][]float64, 1<<nodes), ranks: make([]float64, 1<<nodes)}
	fastest := 1.0
	for set := 1; set < 1<<nodes; set++ {
		var members []int
		for node := range nodes {
			if set&(1<<node) != 0 {
				members = append(members, node)
			}
		}
		rates, total := make([]float64, nodes), 0.0
		h.Chain(members, func(step, sender int, rate float64) {
			if step == len(members)-1 && !slices.Contains(members, sender) {
				rates[sender], total = rate, total+rate
			}
		})
		if e.rates[set], fastest = rates, max(fastest, total); set&(1<<source) != 0 {
			e.ranks[set] = packets
		}
	}
	// Euler's method is stable while a step is below 2/(z ln q).
	e.step = 1 / (fastest * math.Log(fieldSize))
	return e, nil
}

// Rank is a node's own.
func (e *Equations) Rank(node int) float64 { return e.ranks[1<<node] }

// Advance moves on by some seconds.
func (e *Equations) Advance(seconds float64) {
	steps := math.Ceil(seconds / e.step)
	for range int(steps) {
		// Smaller sets first, so that each uses larger ones that have not yet moved.
		for set := 1; set < len(e.ranks); set++ {
			growth := 0.0
			for sender, rate := range e.rates[set] {
				if ahead := e.ranks[set|1<<sender] - e.ranks[set]; rate > 0 && ahead > 8 {
					growth += rate
				} else if rate > 0 && ahead > 0 {
					growth += rate * (1 - math.Exp2(-8*ahead))
				}
			}
			e.ranks[set] += growth * seconds / steps
		}
	}
}
