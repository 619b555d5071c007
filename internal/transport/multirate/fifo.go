package multirate

import (
	"iter"

	"github.com/airloop/airloop/internal/transport"
)

// Plain forwarding, for comparison: the queues of a port act as one, which is
// served in order of arrival.

func (n *engine) queuesOn(port transport.Port) iter.Seq[*queue] {
	return func(yield func(*queue) bool) {
		for _, e := range n.endpoints {
			for _, c := range e.children {
				if c.port == port && c.queue != nil && !yield(c.queue) {
					return
				}
			}
		}
	}
}

func (n *engine) longestWaiting(port transport.Port) (oldest *queue) {
	for q := range n.queuesOn(port) {
		if q.packets.Len() == 0 || !q.inTurn() {
			continue
		}
		if oldest == nil || q.packets.Peek().arrival < oldest.packets.Peek().arrival {
			oldest = q
		}
	}
	return oldest
}

// trim drops at random when the port's queue is over its limit. Dropping what
// comes last would lock out whichever of two steady flows is out of phase (RFC 2309).
func (n *engine) trim(port transport.Port, limit int) {
	held := 0
	for q := range n.queuesOn(port) {
		held += q.packets.Len()
	}
	if held <= limit {
		return
	}
	victim := n.Random.IntN(held)
	for q := range n.queuesOn(port) {
		victim -= q.packets.Len()
		if victim < 0 {
			q.discard(1, 0)
			return
		}
	}
}
