package coded

import (
	"encoding/json"
	"time"

	"github.com/airloop/airloop/internal/loop"
)

const (
	// statusPeriod is how often a node that is gaining rank says so.
	statusPeriod = 20 * time.Millisecond
	// Beyond manyReceivers they speak less often, down to once in longestPeriod.
	manyReceivers = 8
	longestPeriod = 250 * time.Millisecond
	// A status that may have been lost is said again, ever more rarely up to this.
	statusRepeat = time.Second
)

// A status is what a receiver, or a sender of a planned flow, holds.
type status struct {
	// At orders one node's statuses. It is the run's time, so it also grows
	// when the node has restarted.
	At time.Duration `json:"at_ns"`
	// Gained is when it last got an innovative packet.
	Gained time.Duration `json:"gained_ns"`
	// Oldest is the first generation that it may still want.
	Oldest uint64 `json:"oldest"`
	// Ranks are those of Oldest and the generations after it.
	Ranks []int `json:"ranks"`
	// Owes has a bit for each of those that it has yet to forward, Oldest's lowest.
	Owes uint64 `json:"owes,omitempty"`
}

// lacks is how many packets of a generation the node does not have.
func (s *status) lacks(number uint64, size int) int {
	switch {
	case number < s.Oldest:
		return 0
	case number-s.Oldest < uint64(len(s.Ranks)):
		return size - min(max(s.Ranks[number-s.Oldest], 0), size)
	}
	return size
}

func (s *status) owes(number uint64) bool {
	return number >= s.Oldest && s.Owes>>(number-s.Oldest)&1 == 1
}

// A reporter publishes this node's status.
type reporter struct {
	*endpoint
	timer    *loop.Timer
	period   time.Duration
	silence  time.Duration // until the next status, if nothing changes
	gainedAt time.Duration
}

func newReporter(e *endpoint) *reporter {
	r := &reporter{endpoint: e}
	crowd := time.Duration(max(manyReceivers, len(e.Flow.Receivers)))
	r.period = min(statusPeriod*crowd/manyReceivers, longestPeriod)
	r.timer = e.Clock.NewTimer(r.publish)
	return r
}

// changed has the status published soon.
func (r *reporter) changed() {
	r.silence = r.period
	r.timer.NoLaterThan(r.Clock.Now() + r.period)
}

func (r *reporter) gained(g *generation) {
	r.gainedAt = r.Elapsed()
	r.changed()
	if g.Complete() && r.period < longestPeriod {
		r.timer.After(0)
	}
}

func (r *reporter) publish() {
	if r.receiver == nil && !r.sends() {
		return
	}
	s := status{At: r.Elapsed(), Gained: r.gainedAt, Oldest: r.window.Oldest, Ranks: []int{}}
	for g := range r.window.All {
		place := int(g.Number - s.Oldest)
		s.Ranks = append(s.Ranks, make([]int, place-len(s.Ranks))...)
		s.Ranks = append(s.Ranks, g.Rank())
		if r.creditor != nil && r.creditor.forwards(g) {
			s.Owes |= 1 << place
		}
	}
	body, _ := json.Marshal(s)
	r.Signal(body)
	r.takeStatus(r.Self, s)
	r.timer.After(r.silence)
	r.silence = min(2*r.silence, statusRepeat)
}
