package payload

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/airloop/airloop/internal/spec"
)

// maxWaiting is the source's buffer. A stream that outruns the network loses the
// rest, as it would in a socket.
const maxWaiting = 1000

// Never is the time of an arrival that will not come.
const Never = time.Duration(math.MaxInt64)

// A Source offers a flow's payloads. Times count from the start of the run.
type Source struct {
	flow    *spec.Flow
	key     Key
	random  *rand.Rand
	next    float64 // the next arrival, in seconds
	waiting int64
	taken   int64
}

// NewSource returns a source whose first payload arrives now.
func NewSource(flow *spec.Flow, key Key, random *rand.Rand, now time.Duration) *Source {
	return &Source{flow: flow, key: key, random: random, next: now.Seconds()}
}

// Waiting is how many payloads can be taken.
func (s *Source) Waiting(now time.Duration) int {
	if s.flow.Rate == 0 {
		return int(min(maxWaiting, s.left()))
	}
	for s.next <= now.Seconds() {
		gap := 1 / s.flow.Rate
		if s.waiting == maxWaiting {
			s.next = now.Seconds() + gap
			break
		}
		if s.flow.Poisson {
			gap *= s.random.ExpFloat64()
		}
		s.waiting, s.next = s.waiting+1, s.next+gap
	}
	return int(min(s.waiting, s.left()))
}

// NextArrival is when Waiting will next grow.
func (s *Source) NextArrival() time.Duration {
	if s.flow.Rate == 0 || s.waiting >= s.left() {
		return Never
	}
	return time.Duration(s.next*float64(time.Second)) + time.Microsecond
}

// Take writes the next of the waiting payloads.
func (s *Source) Take(payload []byte) {
	s.key.Fill(payload, uint64(s.taken))
	s.taken, s.waiting = s.taken+1, max(0, s.waiting-1)
}

func (s *Source) left() int64 {
	if s.flow.Packets == 0 {
		return math.MaxInt64
	}
	return s.flow.Packets - s.taken
}
