package payload

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
)

// maxWaiting is the source's buffer. A stream that outruns the network loses the
// rest, as it would in a socket.
const maxWaiting = 1000

// Never is the time of an arrival that will not come, or cannot be foreseen.
const Never = time.Duration(math.MaxInt64)

// A Source offers one layer of a flow: payloads of its own making, or the
// datagrams that it is given. Times count from the start of the run.
type Source struct {
	Taken int64
	// Oversized counts the datagrams that were longer than the flow's packets.
	Oversized int64

	flow      *spec.Flow
	key       Key
	first     uint64 // the number of its first payload
	rate      float64
	random    *rand.Rand
	next      float64 // the next arrival, in seconds
	waiting   int64
	paused    bool
	datagrams [][]byte
}

// NewSources returns one for each layer, whose first payloads arrive about now.
func NewSources(flow *spec.Flow, key Key, random *rand.Rand, now time.Duration) (sources []*Source) {
	rates := flow.Layers
	if rates == nil {
		rates = []float64{flow.Rate}
	}
	for layer, rate := range rates {
		s := &Source{flow: flow, key: key, first: uint64(layer) << 56, rate: rate, random: random, next: now.Seconds()}
		if len(flow.Sources) > 1 && rate > 0 {
			// Or they would all send in step.
			s.next += random.Float64() / rate
		} else if flow.Transport.StaggersLayers {
			s.next += float64(layer) / float64(len(rates)) / rate // likewise
		}
		sources = append(sources, s)
	}
	return sources
}

// Pause drops what is waiting and offers no more, or goes on again.
func (s *Source) Pause(paused bool, now time.Duration) {
	if paused != s.paused {
		s.paused, s.waiting, s.datagrams, s.next = paused, 0, nil, now.Seconds()
	}
}

// Paused reports whether it offers nothing for now.
func (s *Source) Paused() bool { return s.paused }

// Give takes a datagram, and keeps it.
func (s *Source) Give(datagram []byte) {
	if s.paused {
		return
	} else if len(datagram) > s.flow.PacketSize {
		s.Oversized++
	} else if len(s.datagrams) < maxWaiting {
		s.datagrams = append(s.datagrams, datagram)
	}
}

// Waiting is how many payloads can be taken.
func (s *Source) Waiting(now time.Duration) int {
	if s.flow.UDPIn != "" || s.paused {
		return len(s.datagrams)
	}
	if s.rate == 0 {
		return int(min(maxWaiting, s.left()))
	}
	for s.next <= now.Seconds() {
		gap := 1 / s.rate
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

// More reports whether any payloads may come besides those that are waiting.
func (s *Source) More() bool { return s.flow.UDPIn != "" || s.NextArrival() != Never }

// NextArrival is when Waiting will next grow.
func (s *Source) NextArrival() time.Duration {
	if s.rate == 0 || s.paused || s.waiting >= s.left() || s.flow.UDPIn != "" {
		return Never
	}
	return time.Duration(s.next*float64(time.Second)) + time.Microsecond
}

// Take writes the next of the waiting payloads, and returns its length.
func (s *Source) Take(payload []byte) int {
	s.Taken++
	if s.flow.UDPIn != "" {
		datagram := s.datagrams[0]
		s.datagrams[0], s.datagrams = nil, s.datagrams[1:]
		return seal(payload, datagram)
	}
	s.key.Fill(payload[:s.flow.PacketSize], s.first+uint64(s.Taken-1))
	s.waiting = max(0, s.waiting-1)
	return s.flow.PacketSize
}

// Skip passes over the next of the waiting payloads, which must be of its own making.
func (s *Source) Skip() { s.Taken, s.waiting = s.Taken+1, s.waiting-1 }

func (s *Source) left() int64 {
	if s.flow.Packets == 0 {
		return math.MaxInt64
	}
	return s.flow.Packets - s.Taken
}
