package market

import (
	"cmp"
	"encoding/binary"
	"math"
	"time"

	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/payload"
	"github.com/airloop/airloop/internal/spec"
)

// batching is the least time between two looks at a fast source.
const batching = 200 * time.Microsecond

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
		t.timer.After(max(batching, time.Duration(wait*float64(time.Second))+1))
	}
	return false
}

// Await has a timer fire when the application will next have a payload.
func (s *Stall) Await(timer *loop.Timer) {
	next := payload.Never
	for _, source := range s.Sources {
		next = min(next, source.NextArrival())
	}
	if next != payload.Never {
		timer.At(max(s.Origin+next, s.Clock.Now()+batching))
	}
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

// A plain packet is a layer, the time at which the source had the payload, and the payload.
const plainHeaderSize = spec.PricedHeaderSize - kindSize

// Take makes a plain packet of a layer's next payload, which must be waiting.
func (s *Stall) Take(layer int) []byte {
	body := make([]byte, s.Flow.BodySize()-kindSize)
	body[0] = byte(layer)
	binary.BigEndian.PutUint64(body[1:], uint64(s.Shared()))
	return body[:plainHeaderSize+s.Sources[layer].Take(body[plainHeaderSize:])]
}

// Layer returns a plain packet's, or -1 for what is not one.
func Layer(body []byte) int {
	if len(body) <= plainHeaderSize {
		return -1
	}
	return int(body[0])
}

// Deliver hands a plain packet to the application.
func (s *Stall) Deliver(body []byte) {
	if s.Sink.Deliver(body[plainHeaderSize:], s.Elapsed()) {
		s.Sink.Took(s.Shared()-time.Duration(binary.BigEndian.Uint64(body[1:])), body[0] == 0)
	}
}
