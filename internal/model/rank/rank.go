// Package rank predicts how fast the rank of a coded flow grows at a receiver, which is
// the min cut of the network's hyperarcs. Numbers in brackets are those of the equations
// in Su's dissertation (Rutgers, 2016), section 2.2.1 and on.
package rank

import "slices"

// Hyperarcs give the rate at which one node's packets reach at least one node of a set:
// z in (2.2).
type Hyperarcs interface {
	Nodes() int
	// Chain adds the nodes of order to a set, one in each step. For each step and sender
	// it calls visit with the rate from that sender into the set so far.
	Chain(order []int, visit func(step, sender int, rate float64))
}

// A Network is a set of broadcasting nodes whose links lose packets independently.
type Network struct {
	Sent     []float64   // packets a second from each node: λ
	Delivery [][]float64 // by sender and listener: P
}

// Nodes implements [Hyperarcs].
func (n Network) Nodes() int { return len(n.Sent) }

// Chain implements [Hyperarcs].
func (n Network) Chain(order []int, visit func(step, sender int, rate float64)) {
	for sender, sent := range n.Sent {
		missed := 1.0
		for step, node := range order {
			missed *= 1 - n.Delivery[sender][node]
			visit(step, sender, sent*(1-missed))
		}
	}
}

// ratesInto gives the rate from each node outside a set into it.
func ratesInto(h Hyperarcs, set []int) []float64 {
	rates := make([]float64, h.Nodes())
	h.Chain(set, func(step, sender int, rate float64) {
		if step == len(set)-1 && !slices.Contains(set, sender) {
			rates[sender] = rate
		}
	})
	return rates
}
