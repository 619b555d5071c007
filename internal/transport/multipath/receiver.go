package multipath

import (
	"time"

	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport/market"
)

const (
	// statusPeriod is how often a receiver that is gaining rank says so.
	statusPeriod = 50 * time.Millisecond
	// hurry is how soon it tells of a generation that it has decoded.
	hurry = 5 * time.Millisecond
	// statusRepeat is for a status that was lost.
	statusRepeat = 500 * time.Millisecond
)

// A receiver hands decoded payloads to the application, and tells the source its ranks.
type receiver struct {
	*trader
	timer  *loop.Timer
	oldest stamp // of the tokens since the last status, or 0
}

func newReceiver(t *trader) *receiver {
	r := &receiver{trader: t}
	r.timer = t.Timer(r.tell)
	return r
}

func (r *receiver) arrived(made stamp) {
	if r.oldest == 0 || made < r.oldest {
		r.oldest = made
	}
	r.timer.NoLaterThan(r.Clock.Now() + statusPeriod)
}

func (r *receiver) gained(g *generation) {
	if r.timer.NoLaterThan(r.Clock.Now() + statusPeriod); !g.Complete() {
		return
	}
	r.timer.NoLaterThan(r.Clock.Now() + hurry)
	if r.Flow.UDPIn == "" {
		r.handOver(g)
		return
	}
	// Datagrams keep their order.
	for number := r.window.Oldest; ; number++ {
		if g = r.window.Find(number); g == nil || !g.Complete() {
			return
		}
		r.handOver(g)
	}
}

func (r *receiver) handOver(g *generation) {
	for _, payload := range g.HandOver() {
		r.Sink.Deliver(payload, r.Elapsed())
	}
}

// tell sends the number of the oldest open generation, and the ranks from it on. The
// echo is the time at which the slowest of the latest tokens was made.
func (r *receiver) tell() {
	values := splitNumber(r.window.Oldest)
	for g := range r.window.All {
		values = append(values, make([]float64, numberParts+int(g.Number-r.window.Oldest)-len(values))...)
		values = append(values, float64(g.Rank()))
	}
	r.Announce(r.Flow.Source, market.Note{Topic: topicStatus, Echo: r.oldest.time(), Values: values})
	r.oldest = 0
	r.timer.After(statusRepeat)
}

// A generation's number travels in parts that a float32 holds exactly.
const numberParts, partBits = 3, 22

func splitNumber(number uint64) (parts []float64) {
	for i := range numberParts {
		parts = append(parts, float64(number>>(i*partBits)&(1<<partBits-1)))
	}
	return parts
}

func joinNumber(parts []float64) (number uint64) {
	for i, part := range parts[:numberParts] {
		number |= uint64(min(part, 1<<partBits-1)) << (i * partBits)
	}
	return number
}
