package rank

import "math/bits"

// Hyperarcs give z of Su (2.2): the rate at which one node's packets reach at
// least one node of a set.
type Hyperarcs interface {
	Nodes() int
	// Chain adds the nodes of order to a set one at a time. For each sender it
	// visits the rate into the set so far.
	Chain(order []int, visit func(step, sender int, rate float64))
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

// MaxContending is the largest network whose Markov chain is enumerated.
const MaxContending = 20

// CSMA is the model of Su 2.5.1, in which a receiver is free to listen only while
// none of its neighbours is sending, so that losses are not independent.
type CSMA struct {
	// starts gives, for each sender, the rate of the packets that find each set of
	// listeners free.
	starts   [][]start
	delivery [][]float64
}

type start struct {
	free uint32
	rate float64
}

// Contention describes the radios of a CSMA network.
type Contention struct {
	Neighbours []uint32    // a bit for each, without the node itself
	Attempts   []float64   // α: one over the mean backoff, in seconds
	Lasts      []float64   // 1/μ: a packet's time, in seconds
	Delivery   [][]float64 // to a listener that is free
}

// NewCSMA solves the chain. Its states are the sets of senders of which no two are
// neighbours, and each has a probability in proportion to the product of α/μ (2.46).
func NewCSMA(c Contention) CSMA {
	size := len(c.Neighbours)
	m, total := CSMA{make([][]start, size), c.Delivery}, 0.0
	var visit func(next int, blocked uint32, weight float64)
	visit = func(next int, blocked uint32, weight float64) {
		total += weight
		for idle := ^blocked & (1<<size - 1); idle != 0; idle &= idle - 1 {
			node := bits.TrailingZeros32(idle)
			m.add(node, c.Neighbours[node]&^blocked, weight*c.Attempts[node])
			if node >= next && c.Attempts[node] > 0 {
				visit(node+1, blocked|c.Neighbours[node]|1<<node, weight*c.Attempts[node]*c.Lasts[node])
			}
		}
	}
	visit(0, 0, 1)
	for _, starts := range m.starts {
		for i := range starts {
			starts[i].rate /= total
		}
	}
	return m
}

func (m CSMA) add(sender int, free uint32, rate float64) {
	for i := range m.starts[sender] {
		if s := &m.starts[sender][i]; s.free == free {
			s.rate += rate
			return
		}
	}
	m.starts[sender] = append(m.starts[sender], start{free, rate})
}

// Sent is a node's packets a second.
func (m CSMA) Sent(node int) (rate float64) {
	for _, s := range m.starts[node] {
		rate += s.rate
	}
	return rate
}

// Scale multiplies what a node sends, as when only a part of it is one flow's.
func (m CSMA) Scale(node int, by float64) {
	for i := range m.starts[node] {
		m.starts[node][i].rate *= by
	}
}

// Nodes implements [Hyperarcs].
func (m CSMA) Nodes() int { return len(m.starts) }

// Chain implements [Hyperarcs], by (2.49) and (2.50).
func (m CSMA) Chain(order []int, visit func(step, sender int, rate float64)) {
	var rates [MaxContending]float64
	for sender, starts := range m.starts {
		clear(rates[:])
		for _, s := range starts {
			missed := 1.0
			for step, node := range order {
				if s.free&(1<<node) != 0 {
					missed *= 1 - m.delivery[sender][node]
				}
				rates[step] += s.rate * (1 - missed)
			}
		}
		for step := range order {
			visit(step, sender, rates[step])
		}
	}
}
