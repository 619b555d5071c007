package rank

import "math/bits"

// MaxContending is the largest network whose Markov chain is enumerated.
const MaxContending = 20

// CSMA is the model of Su 2.5.1, in which a receiver is free to listen only while
// none of its neighbours is sending, so that losses are not independent.
type CSMA struct {
	audiences [][]audience // by sender
	delivery  [][]float64
}

// An audience is a set of nodes that are free to listen when a sender begins a packet.
type audience struct {
	listeners uint32  // a bit for each
	rate      float64 // of the packets that find just these listeners free
}

// Contention describes the radios of a CSMA network.
type Contention struct {
	Neighbours []uint32    // a bit for each, without the node itself
	Attempts   []float64   // α: one over the mean backoff, in seconds
	Lasts      []float64   // 1/μ: a packet's time, in seconds
	Delivery   [][]float64 // to a listener that is free
}

// NewCSMA solves the Markov chain. Its states are the sets of senders of which no two are
// neighbours, and each has a probability in proportion to the product of α/μ (2.46).
func NewCSMA(c Contention) CSMA {
	nodes := len(c.Neighbours)
	everyone := uint32(1)<<nodes - 1
	m := CSMA{audiences: make([][]audience, nodes), delivery: c.Delivery}
	totalWeight := 0.0

	// visit counts one state, in which the blocked nodes send or hear a sender. It goes on to
	// the states with one more sender, from firstNew up, so that each state is reached once.
	var visit func(firstNew int, blocked uint32, weight float64)
	visit = func(firstNew int, blocked uint32, weight float64) {
		totalWeight += weight
		for idle := everyone &^ blocked; idle != 0; idle &= idle - 1 {
			node := bits.TrailingZeros32(idle)
			startRate := weight * c.Attempts[node]
			m.add(node, c.Neighbours[node]&^blocked, startRate)
			if node >= firstNew && c.Attempts[node] > 0 {
				visit(node+1, blocked|c.Neighbours[node]|1<<node, startRate*c.Lasts[node])
			}
		}
	}
	visit(0, 0, 1)

	for _, audiences := range m.audiences {
		for i := range audiences {
			audiences[i].rate /= totalWeight
		}
	}
	return m
}

func (m CSMA) add(sender int, listeners uint32, rate float64) {
	known := m.audiences[sender]
	for i := range known {
		if known[i].listeners == listeners {
			known[i].rate += rate
			return
		}
	}
	m.audiences[sender] = append(known, audience{listeners: listeners, rate: rate})
}

// Sent is a node's packets a second.
func (m CSMA) Sent(node int) (rate float64) {
	for _, a := range m.audiences[node] {
		rate += a.rate
	}
	return rate
}

// Scale multiplies what a node sends, as when only a part of it is one flow's.
func (m CSMA) Scale(node int, by float64) {
	for i := range m.audiences[node] {
		m.audiences[node][i].rate *= by
	}
}

// Nodes implements [Hyperarcs].
func (m CSMA) Nodes() int { return len(m.audiences) }

// Chain implements [Hyperarcs], by (2.49) and (2.50).
func (m CSMA) Chain(order []int, visit func(step, sender int, rate float64)) {
	var rates [MaxContending]float64
	for sender, audiences := range m.audiences {
		clear(rates[:])
		for _, a := range audiences {
			missed := 1.0
			for step, node := range order {
				if a.listeners&(1<<node) != 0 {
					missed *= 1 - m.delivery[sender][node]
				}
				rates[step] += a.rate * (1 - missed)
			}
		}
		for step := range order {
			visit(step, sender, rates[step])
		}
	}
}
