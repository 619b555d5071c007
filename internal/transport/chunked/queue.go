package chunked

import (
	"slices"
)

// A queue is one lane, or a lane for each flow that are served in turn.
type queue struct {
	perFlow        bool
	lanes          []*lane // the next to be served first
	bytes, packets int
}

type lane struct {
	flow   *flow // it means nothing in the lane for all
	chunks []*chunk
	bytes  int
}

// laneOf returns -1 if the lane is empty.
func (q *queue) laneOf(f *flow) int {
	return slices.IndexFunc(q.lanes, func(l *lane) bool { return !q.perFlow || l.flow == f })
}

func (q *queue) push(c *chunk) {
	at := q.laneOf(c.flow)
	if at < 0 {
		at = len(q.lanes)
		q.lanes = append(q.lanes, &lane{flow: c.flow})
	}
	l := q.lanes[at]
	l.chunks = append(l.chunks, c)
	l.bytes += c.weight()
	q.bytes += c.weight()
	q.packets += c.packets()
}

// pop returns the first chunk at the head of a lane that may go, or nil.
func (q *queue) pop(may func(*chunk) bool) *chunk {
	at := slices.IndexFunc(q.lanes, func(l *lane) bool { return may(l.chunks[0]) })
	if at < 0 {
		return nil
	}
	l := q.lanes[at]
	c := l.chunks[0]
	l.chunks[0] = nil // so that its memory can be freed
	l.chunks = l.chunks[1:]
	l.bytes -= c.weight()
	q.bytes -= c.weight()
	q.packets -= c.packets()
	q.lanes = slices.Delete(q.lanes, at, at+1)
	if len(l.chunks) > 0 {
		q.lanes = append(q.lanes, l)
	}
	return c
}

func (q *queue) all(yield func(*chunk) bool) {
	for _, l := range q.lanes {
		for _, c := range l.chunks {
			if !yield(c) {
				return
			}
		}
	}
}
