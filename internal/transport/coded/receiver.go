package coded

import (
	"time"
)

// A receiver hands decoded payloads to the application, and times how long it lacks some.
type receiver struct {
	*endpoint
	lacking      bool
	lackingSince time.Duration
	lackedBefore time.Duration
}

func newReceiver(e *endpoint) *receiver {
	return &receiver{endpoint: e, lacking: true, lackingSince: e.Clock.Now()}
}

func (r *receiver) gained(g *generation) {
	if r.Flow.UDPIn == "" {
		r.handOver(g)
	}
	r.review()
}

func (r *receiver) handOver(g *generation) {
	for _, payload := range g.HandOver() {
		r.Sink.Deliver(payload, r.Elapsed())
	}
}

// review notes whether any generation up to the newest known is incomplete. It
// hands over those before the first such, which keeps datagrams in order.
func (r *receiver) review() {
	lacking := false
	next := r.window.Oldest
	for g := range r.window.All {
		lacking = lacking || g.Number != next || !g.Complete()
		if !lacking {
			r.handOver(g)
		}
		next = g.Number + 1
	}
	r.lack(lacking || next == r.window.Oldest)
}

func (r *receiver) lack(lacking bool) {
	if now := r.Clock.Now(); lacking != r.lacking {
		r.lackedBefore, r.lacking, r.lackingSince = r.lacked(now), lacking, now
	}
}

func (r *receiver) lacked(now time.Duration) time.Duration {
	if r.lacking {
		return r.lackedBefore + now - r.lackingSince
	}
	return r.lackedBefore
}
