package multirate

import "github.com/airloop/airloop/internal/transport"

// Plain forwarding, for comparison: the queues of a port act as one, which is
// served in order of arrival and drops what comes when it is full.

func (n *engine) queuesOn(port transport.Port) func(func(*queue) bool) {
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
		if q.packets.Len() > 0 && (oldest == nil || q.packets.Peek().queued < oldest.packets.Peek().queued) {
			oldest = q
		}
	}
	return oldest
}

func (n *engine) full(port transport.Port, limit int) bool {
	for q := range n.queuesOn(port) {
		limit -= q.packets.Len()
	}
	return limit <= 0
}
