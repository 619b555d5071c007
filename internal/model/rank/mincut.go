// Package rank predicts how fast the rank of a coded flow grows at a receiver,
// which is the min cut of the network's hyperarcs (Su 2.2.1).
package rank

import "math"

// A Network is a set of broadcasting nodes whose links lose packets independently.
type Network struct {
	Sent     []float64   // packets a second from each node: λ
	Delivery [][]float64 // from, to: P
}

// MinCut is the rate, in packets a second, at which sink can gain rank. In the worst
// case it tries every cut.
func (n Network) MinCut(source, sink int) float64 {
	size := len(n.Sent)
	s := cutSearch{Network: n, best: math.Inf(1), missed: make([]float64, size*size), near: []int{source}}
	for node := range size {
		s.missed[node] = 1 - n.Delivery[node][sink]
		if node != source && node != sink {
			s.open = append(s.open, node)
		}
	}
	s.place(0, s.missed[:size], n.Sent[source]*n.Delivery[source][sink])
	return s.best
}

// cutSearch is branch and bound. Putting a node on either side can only add to
// the capacity, so a partial cut that is already too large ends a branch.
type cutSearch struct {
	Network
	open   []int     // the nodes to place
	near   []int     // those on the source's side so far
	missed []float64 // room for place's argument at each depth
	best   float64
}

// place decides open[depth]. missed[i] is the chance that nobody on the sink's
// side hears a packet from i.
func (s *cutSearch) place(depth int, missed []float64, capacity float64) {
	if capacity >= s.best {
		return
	}
	if depth == len(s.open) {
		s.best = capacity
		return
	}
	node := s.open[depth]
	ifNear, ifFar := capacity+s.Sent[node]*(1-missed[node]), capacity
	for _, from := range s.near {
		ifFar += s.Sent[from] * missed[from] * s.Delivery[from][node]
	}
	near := func() {
		s.near = append(s.near, node)
		s.place(depth+1, missed, ifNear)
		s.near = s.near[:len(s.near)-1]
	}
	far := func() {
		next := s.missed[(depth+1)*len(missed):][:len(missed)]
		for from := range next {
			next[from] = missed[from] * (1 - s.Delivery[from][node])
		}
		s.place(depth+1, next, ifFar)
	}
	if ifNear < ifFar {
		near()
		far()
	} else {
		far()
		near()
	}
}
