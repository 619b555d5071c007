package rank

import "math"

// MinCut is the rate, in packets a second, at which sink can gain rank. In the worst
// case it tries every cut, but it is quicker than the function [MinCut] for a dozen nodes.
func (n Network) MinCut(source, sink int) float64 {
	size := len(n.Sent)
	s := cutSearch{
		Network:    n,
		sourceSide: []int{source},
		missed:     make([]float64, size*size),
		best:       math.Inf(1),
	}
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
	open       []int     // the nodes to place
	sourceSide []int     // those that have been placed with the source
	missed     []float64 // room for place's argument at each depth
	best       float64
}

// place tries open[depth] on both sides, the cheaper first. missed[i] is the chance
// that nobody on the sink's side hears a packet from i.
func (s *cutSearch) place(depth int, missed []float64, capacity float64) {
	if capacity >= s.best {
		return
	}
	if depth == len(s.open) {
		s.best = capacity
		return
	}
	node := s.open[depth]
	withSource := capacity + s.Sent[node]*(1-missed[node])
	withSink := capacity
	for _, from := range s.sourceSide {
		withSink += s.Sent[from] * missed[from] * s.Delivery[from][node]
	}
	trySourceSide := func() {
		s.sourceSide = append(s.sourceSide, node)
		s.place(depth+1, missed, withSource)
		s.sourceSide = s.sourceSide[:len(s.sourceSide)-1]
	}
	trySinkSide := func() {
		next := s.missed[(depth+1)*len(missed):][:len(missed)]
		for from := range next {
			next[from] = missed[from] * (1 - s.Delivery[from][node])
		}
		s.place(depth+1, next, withSink)
	}
	if withSource < withSink {
		trySourceSide()
		trySinkSide()
	} else {
		trySinkSide()
		trySourceSide()
	}
}
