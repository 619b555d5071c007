package chunked

import (
	"maps"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/transport"
)

// A queue is one lane, or a lane for each flow that are served in turn.
type queue struct {
	perFlow        bool
	lanes          []*lane // the next to be served first
	bytes, packets int
}

type lane struct {
	flow   *flow // nil in the lane for all
	chunks []*chunk
	bytes  int
}

// weight counts an empty chunk as something.
func weight(c *chunk) int { return max(len(c.data), 64) }

func (q *queue) laneOf(f *flow) int {
	return slices.IndexFunc(q.lanes, func(l *lane) bool { return !q.perFlow || l.flow == f })
}

func (q *queue) push(c *chunk) {
	at := q.laneOf(c.flow)
	if at < 0 {
		at, q.lanes = len(q.lanes), append(q.lanes, &lane{flow: c.flow})
	}
	l := q.lanes[at]
	l.chunks, l.bytes, q.bytes, q.packets = append(l.chunks, c), l.bytes+weight(c), q.bytes+weight(c), q.packets+c.packets()
}

// pop returns the first chunk at the head of a lane that may go, or nil.
func (q *queue) pop(may func(*chunk) bool) *chunk {
	at := slices.IndexFunc(q.lanes, func(l *lane) bool { return may(l.chunks[0]) })
	if at < 0 {
		return nil
	}
	l := q.lanes[at]
	c := l.chunks[0]
	l.chunks[0], l.chunks, l.bytes, q.bytes, q.packets = nil, l.chunks[1:], l.bytes-weight(c), q.bytes-weight(c), q.packets-c.packets()
	if q.lanes = slices.Delete(q.lanes, at, at+1); len(l.chunks) > 0 {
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

// laneChunks is the length of a flow's own lane: the least that keeps its turn filled.
const laneChunks = 2

// limit is Q_cap, in bytes.
func (o *outlet) limit() int { return o.Queue * o.largest }

func (o *outlet) hasRoom(f *flow) bool {
	if at := o.queue.laneOf(f); o.queue.perFlow {
		return at < 0 || o.queue.lanes[at].bytes < laneChunks*o.largest
	}
	return o.queue.bytes < o.limit()
}

// watch tells a chunk's server its fair share, less a part that grows with the queue,
// if that is over its threshold (Su 4.2). The queue knows no more of a flow than when it last came.
func (o *outlet) watch(c *chunk) {
	if o.Control != Notify {
		return
	}
	now, flows := o.Clock.Now(), 0
	o.sharers[c.flow] = now
	if excess := float64(o.queue.bytes)/float64(o.limit()) - threshold; excess > 0 {
		// A flow at its fair share comes once in each turn of them all.
		turn := time.Duration(min(60, float64(len(o.sharers)*o.largest)/o.capacity()) * float64(time.Second))
		for _, n := range o.neighbours {
			if n == o.neighbour || n.port == transport.Air && o.port == transport.Air {
				maps.DeleteFunc(n.outlet.sharers, func(_ *flow, at time.Duration) bool { return now-at > max(time.Second, 4*turn) })
				flows += len(n.outlet.sharers)
			}
		}
		excess = min(excess, 1-threshold)
		c.flow.send(kindNotify, c.server, message{}.add(uint64(1+o.capacity()/float64(flows)*(1-excess*excess))))
	}
	if c.number+1 == c.flow.total(c.size) {
		delete(o.sharers, c.flow)
	}
}

const (
	// threshold is Q_thresh, as a part of Q_cap.
	threshold = 0.25
	// increase is R_inc, as a part of the last rate that was suggested, and W is a chunk.
	increase = 0.05
)

// A bucket holds a server to the rate that notifications leave it (Su 4.1 and 4.3). It starts with no limit.
type bucket struct {
	rate, suggested float64 // bytes a second, or 0
	quiet           int     // bytes since the last notification or increase
	fullAt          time.Duration
}

func (b *bucket) notify(rate float64) {
	if b.suggested, b.quiet = rate, 0; b.rate == 0 || rate < b.rate {
		b.rate = rate
	}
}

// spend takes the tokens of a chunk, at no more than the rate that the application offers, unless that is 0.
func (b *bucket) spend(bytes, block int, offered float64, now time.Duration) {
	// A real timer may be this late.
	const lateness = 5 * time.Millisecond
	rate := b.rate
	if rate == 0 || offered > 0 && offered < rate {
		rate = offered
	}
	if rate > 0 {
		b.fullAt = max(b.fullAt, now-lateness) + time.Duration(float64(bytes)/rate*float64(time.Second))
	}
	if b.quiet += bytes; b.quiet > block {
		b.rate, b.quiet = b.rate+increase*b.suggested, b.quiet-block
	}
}
