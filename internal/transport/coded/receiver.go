package coded

import (
	"encoding/json"
	"time"

	"github.com/airloop/airloop/internal/loop"
)

const (
	// statusPeriod is how often a receiver that is gaining rank says so.
	statusPeriod = 20 * time.Millisecond
	// A status that may have been lost is said again, ever more rarely up to this.
	statusRepeat = time.Second
	// manyReceivers is the number beyond which they speak less often.
	manyReceivers = 8
)

// A status is what a receiver lacks.
type status struct {
	// At orders one receiver's statuses. It is the run's time, so it also grows
	// when the receiver has restarted.
	At time.Duration `json:"at_ns"`
	// Gained is when it last got an innovative packet.
	Gained time.Duration `json:"gained_ns"`
	// Oldest is the first generation that it may still want.
	Oldest uint64 `json:"oldest"`
	// Ranks are those of Oldest and the generations after it.
	Ranks []int `json:"ranks"`
}

// A receiver hands decoded payloads to the application, and publishes its status.
type receiver struct {
	*endpoint
	timer    *loop.Timer
	period   time.Duration
	silence  time.Duration // until the next status, if nothing changes
	gainedAt time.Duration

	lacking      bool
	lackingSince time.Duration
	lackedBefore time.Duration
}

func newReceiver(e *endpoint) *receiver {
	r := &receiver{endpoint: e, lacking: true, lackingSince: e.Clock.Now()}
	r.period = statusPeriod * time.Duration(max(manyReceivers, len(e.Flow.Receivers))) / manyReceivers
	r.timer = e.Clock.NewTimer(r.publish)
	return r
}

func (r *receiver) gained(g *generation) {
	r.gainedAt, r.silence = r.Elapsed(), r.period
	if g.Complete() {
		if r.Flow.UDPIn == "" {
			r.handOver(g)
		}
		r.timer.After(0)
	} else {
		r.timer.NoLaterThan(r.Clock.Now() + r.period)
	}
	r.review()
}

func (r *receiver) publish() {
	s := status{At: r.Elapsed(), Gained: r.gainedAt, Oldest: r.window.Oldest, Ranks: []int{}}
	for g := range r.window.All {
		s.Ranks = append(s.Ranks, make([]int, int(g.Number-s.Oldest)-len(s.Ranks))...)
		s.Ranks = append(s.Ranks, g.Rank())
	}
	body, _ := json.Marshal(s)
	r.Signal(body)
	r.heed(r.Self, s)
	r.timer.After(r.silence)
	r.silence = min(2*r.silence, statusRepeat)
}

func (r *receiver) handOver(g *generation) {
	for _, payload := range g.HandOver() {
		r.Sink.Deliver(payload, r.Elapsed())
	}
}

// review notes whether any generation up to the newest known is incomplete. It
// hands over those before the first such, which keeps datagrams in order.
func (r *receiver) review() {
	lacking, next := false, r.window.Oldest
	for g := range r.window.All {
		if lacking = lacking || g.Number != next || !g.Complete(); !lacking {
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
