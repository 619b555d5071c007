package rank

import (
	"fmt"
	"math"
)

const (
	// maxEquationNodes is the largest network for the rank equations, of which there are 2^N.
	maxEquationNodes = 12
	// The field of the coefficients has q = 2^fieldBits elements.
	fieldBits = 8
	fieldSize = 1 << fieldBits
	// certainLead is a lead in rank beyond which every packet is innovative, to within rounding.
	certainLead = 8
)

// Equations are the differential equations (2.5), which say how the joint rank V of every
// set of nodes grows. A set is an index with a bit for each node.
type Equations struct {
	rates    [][]float64 // z, by set and sender
	ranks    []float64   // by set
	timeStep float64     // seconds
}

// NewEquations starts with that many packets at the source, and none elsewhere.
func NewEquations(h Hyperarcs, source int, packets float64) (*Equations, error) {
	nodes := h.Nodes()
	if nodes > maxEquationNodes {
		return nil, fmt.Errorf("the rank equations take at most %d nodes, not %d", maxEquationNodes, nodes)
	}
	sets := 1 << nodes
	e := &Equations{rates: make([][]float64, sets), ranks: make([]float64, sets)}
	fastest := 1.0
	for set := 1; set < sets; set++ {
		e.rates[set] = ratesInto(h, members(set, nodes))
		total := 0.0
		for _, rate := range e.rates[set] {
			total += rate
		}
		fastest = max(fastest, total)
		if set&(1<<source) != 0 {
			e.ranks[set] = packets
		}
	}
	// Euler's method is stable while a step is below 2/(z ln q).
	e.timeStep = 1 / (fastest * math.Log(fieldSize))
	return e, nil
}

func members(set, nodes int) (members []int) {
	for node := range nodes {
		if set&(1<<node) != 0 {
			members = append(members, node)
		}
	}
	return members
}

// Rank is the number of innovative packets that a node holds.
func (e *Equations) Rank(node int) float64 { return e.ranks[1<<node] }

// Advance moves on by some seconds.
func (e *Equations) Advance(seconds float64) {
	steps := math.Ceil(seconds / e.timeStep)
	for range int(steps) {
		// Smaller sets go first, so that each uses larger ones that have not yet moved.
		for set := 1; set < len(e.ranks); set++ {
			e.ranks[set] += e.growth(set) * seconds / steps
		}
	}
}

// growth is the rate of innovative packets into a set. A packet from a sender that would
// add some lead to the set's rank is innovative with the probability 1 − q^−lead.
func (e *Equations) growth(set int) float64 {
	growth := 0.0
	for sender, rate := range e.rates[set] {
		if rate <= 0 {
			continue
		}
		lead := e.ranks[set|1<<sender] - e.ranks[set]
		switch {
		case lead > certainLead:
			growth += rate
		case lead > 0:
			growth += rate * (1 - math.Exp2(-fieldBits*lead))
		}
	}
	return growth
}
