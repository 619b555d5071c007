package multipath

import (
	"time"

	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport/market"
)

const (
	// statusPeriod is how often a receiver that is gaining rank says so.
	statusPeriod = 50 * time.Millisecond
	// decodedStatusDelay is how soon it tells of a generation that it has decoded.
	decodedStatusDelay = 5 * time.Millisecond
	// statusRepeat is how often it repeats itself when nothing comes, in case a status was lost.
	statusRepeat = 500 * time.Millisecond
)

// A receiver hands decoded payloads to the application, and tells the source its ranks.
type receiver struct {
	*endpoint
	statusTimer *loop.Timer
	oldestToken timestamp // of those that have come since the last status, or 0
}

func newReceiver(e *endpoint) *receiver {
	r := &receiver{endpoint: e}
	r.statusTimer = e.NewTimer(r.sendStatus)
	return r
}

func (r *receiver) sendStatusWithin(delay time.Duration) {
	r.statusTimer.NoLaterThan(r.Clock.Now() + delay)
}

func (r *receiver) tokenArrived(madeAt timestamp) {
	if r.oldestToken == 0 || madeAt < r.oldestToken {
		r.oldestToken = madeAt
	}
	r.sendStatusWithin(statusPeriod)
}

func (r *receiver) gainedRank(g *generation) {
	if !g.Complete() {
		r.sendStatusWithin(statusPeriod)
		return
	}
	r.sendStatusWithin(decodedStatusDelay)
	if r.Flow.UDPIn != "" {
		r.deliverInOrder()
	} else {
		r.deliver(g)
	}
}

// deliverInOrder is for datagrams. It stops at the first generation that cannot yet be decoded.
func (r *receiver) deliverInOrder() {
	for number := r.window.Oldest; ; number++ {
		g := r.window.Find(number)
		if g == nil || !g.Complete() {
			return
		}
		r.deliver(g)
	}
}

func (r *receiver) deliver(g *generation) {
	for _, payload := range g.HandOver() {
		r.Sink.Deliver(payload, r.Elapsed())
	}
}

// sendStatus echoes the time of the oldest token that has lately come, which took the slowest route.
func (r *receiver) sendStatus() {
	st := status{oldest: r.window.Oldest}
	for g := range r.window.All {
		for uint64(len(st.ranks)) < g.Number-st.oldest {
			st.ranks = append(st.ranks, 0) // nothing has come of that generation
		}
		st.ranks = append(st.ranks, g.Rank())
	}
	r.SendByControlPlane(r.Flow.Source, market.ControlPacket{
		Type:   statusPacket,
		Echo:   r.oldestToken.elapsed(),
		Values: st.encode(),
	})
	r.oldestToken = 0
	r.statusTimer.After(statusRepeat)
}
