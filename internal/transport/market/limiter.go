package market

import (
	"cmp"
	"math"
	"time"

	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
)

// A Throttle holds a source to a rate that changes.
type Throttle struct {
	stall        *Stall
	timer        *loop.Timer
	rate, credit float64
	at, burst    time.Duration
}

// Lateness is how late a real timer may be.
const Lateness = 10 * time.Millisecond

// NewThrottle calls wake when a sender that was refused may go. It starts shut, and
// saves up for no longer than burst.
func (s *Stall) NewThrottle(burst time.Duration, wake func()) *Throttle {
	return &Throttle{stall: s, burst: burst, timer: s.Timer(wake), at: s.Clock.Now()}
}

func (t *Throttle) accrue() {
	now := t.stall.Clock.Now()
	t.credit, t.at = min(t.credit+t.rate*(now-t.at).Seconds(), 2+t.rate*t.burst.Seconds()), now
}

// Set takes packets a second.
func (t *Throttle) Set(rate float64) {
	t.accrue()
	t.rate = rate
	t.timer.After(0)
}

// Charge counts packets that did not wait. Those after them wait a second more at most.
func (t *Throttle) Charge(packets int) {
	t.accrue()
	t.credit = max(t.credit-float64(packets), min(t.credit, -t.rate))
}

// Pass reports whether a packet may go now, and counts it if so.
func (t *Throttle) Pass() bool {
	if t.accrue(); t.credit >= 1 {
		t.credit--
		return true
	}
	if wait := (1 - t.credit) / t.rate; wait < time.Minute.Seconds() {
		t.timer.After(max(transport.Batching, time.Duration(wait*float64(time.Second))+1))
	}
	return false
}

// An Appetite is the most that an application could send. A flow asks the links for no more.
type Appetite struct {
	taken int64
	mean  float64
}

// Measure is called once in each interval.
func (a *Appetite) Measure(s *Stall) (rate float64) {
	source := s.Sources[0]
	if source.Paused() {
		return 0
	} else if s.Flow.UDPIn == "" {
		return cmp.Or(s.Flow.Rate, math.Inf(1))
	}
	// What has been coming, and enough to clear what waits.
	const memory, clearIn, trickle = 0.5, 0.1, 20
	seconds := s.Interval.Seconds()
	a.mean += (float64(source.Taken-a.taken)/seconds - a.mean) * min(1, seconds/memory)
	a.taken = source.Taken
	return min(cmp.Or(s.Flow.Rate, math.Inf(1)), 1.1*a.mean+trickle+float64(source.Waiting(s.Elapsed()))/max(clearIn, 2*seconds))
}
