package chunked

import (
	"maps"
	"time"
)

const (
	// laneChunks is the length of a flow's own lane: the least that keeps its turn filled.
	laneChunks = 2
	// threshold is the share of a queue's limit above which servers are notified (Su's Q_thresh).
	threshold = 0.25
	// increase is how much a server's rate grows after each chunk without a notification, as a part of
	// the last rate that was suggested (Su's R_inc, with a chunk for W).
	increase = 0.05
	// timerLateness is how late a real timer may be. A bucket makes up for that much.
	timerLateness = 5 * time.Millisecond
)

// limit is the most bytes that the outlet's queue takes (Su's Q_cap).
func (o *outlet) limit() int { return o.Queue * o.largest }

func (o *outlet) hasRoom(f *flow) bool {
	if !o.queue.perFlow {
		return o.queue.bytes < o.limit()
	}
	at := o.queue.laneOf(f)
	return at < 0 || o.queue.lanes[at].bytes < laneChunks*o.largest
}

// notifyIfCongested tells a chunk's server its fair share, less a part that grows with the queue,
// if that is over its threshold (Su 4.2). The queue knows no more of a flow than when it last came.
func (o *outlet) notifyIfCongested(c *chunk) {
	if o.Control != Notify {
		return
	}
	o.sharers[c.flow] = o.Clock.Now()
	excess := min(float64(o.queue.bytes)/float64(o.limit())-threshold, 1-threshold)
	if excess > 0 {
		rate := o.capacity() / float64(o.countSharers()) * (1 - excess*excess)
		c.flow.sendRouted(kindNotify, c.server, message{}.add(uint64(1+rate))) // 0 would be no limit
	}
	if c.number+1 == c.flow.total(c.size) {
		delete(o.sharers, c.flow)
	}
}

// countSharers counts the flows that have lately used the wire, or the radio to any neighbour.
func (o *outlet) countSharers() (flows int) {
	const longestTurn, missedTurns = 60, 4 // seconds, and turns
	// A flow at its fair share comes once in each turn of them all.
	seconds := min(longestTurn, float64(len(o.sharers)*o.largest)/o.capacity())
	memory := max(time.Second, missedTurns*time.Duration(seconds*float64(time.Second)))
	for _, n := range o.neighbours {
		if n.port != o.port {
			continue
		}
		maps.DeleteFunc(n.outlet.sharers, func(_ *flow, at time.Duration) bool { return o.Clock.Now()-at > memory })
		flows += len(n.outlet.sharers)
	}
	return flows
}

// A bucket holds a server to the rate that notifications leave it (Su 4.1 and 4.3). It starts with no limit.
type bucket struct {
	rate, suggested float64 // bytes a second, or 0
	quiet           int     // bytes since the last notification or increase
	fullAt          time.Duration
}

// notify only ever lowers the rate.
func (b *bucket) notify(rate float64) {
	b.suggested = rate
	b.quiet = 0
	if b.rate == 0 || rate < b.rate {
		b.rate = rate
	}
}

// spend takes the tokens of a chunk, at no more than the rate that the application offers, unless that is 0.
// After each block of bytes without a notification, the rate grows.
func (b *bucket) spend(bytes, block int, offered float64, now time.Duration) {
	rate := b.rate
	if rate == 0 || offered > 0 && offered < rate {
		rate = offered
	}
	if rate > 0 {
		b.fullAt = max(b.fullAt, now-timerLateness) + time.Duration(float64(bytes)/rate*float64(time.Second))
	}
	b.quiet += bytes
	if b.quiet > block {
		b.rate += increase * b.suggested
		b.quiet -= block
	}
}
