package payload

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
)

// maxWaiting is the source's buffer, in payloads. A stream that outruns the network
// loses the rest, as it would in a socket.
const maxWaiting = 1000

// layerShift puts a payload's layer in the top byte of its number.
const layerShift = 56

// Never is the time of an arrival that will not come, or cannot be foreseen.
const Never = time.Duration(math.MaxInt64)

// A Source offers one layer of a flow: payloads of its own making, or the
// datagrams that it is given. Times count from the start of the run.
type Source struct {
	// Taken counts the payloads that were taken or skipped.
	Taken int64
	// Oversized counts the datagrams that were longer than the flow's packets.
	Oversized int64

	flow   *spec.Flow
	paused bool

	// These are for payloads of its own making.
	key         Key
	firstNumber uint64
	rate        float64 // payloads a second; with 0 there are always some
	random      *rand.Rand
	nextArrival float64 // in seconds
	waiting     int64

	datagrams [][]byte
}

// NewSources returns one for each layer, whose first payloads arrive about now.
func NewSources(flow *spec.Flow, key Key, random *rand.Rand, now time.Duration) (sources []*Source) {
	rates := flow.Layers
	if rates == nil {
		rates = []float64{flow.Rate}
	}
	for layer, rate := range rates {
		// Without an offset, a flow's sources or layers would all send in step.
		offset := 0.0
		if len(flow.Sources) > 1 && rate > 0 {
			offset = random.Float64() / rate
		} else if flow.Transport.StaggersLayers {
			offset = float64(layer) / float64(len(rates)) / rate
		}
		sources = append(sources, &Source{
			flow:        flow,
			key:         key,
			firstNumber: uint64(layer) << layerShift,
			rate:        rate,
			random:      random,
			nextArrival: now.Seconds() + offset,
		})
	}
	return sources
}

func (s *Source) offersDatagrams() bool { return s.flow.UDPIn != "" }

// Pause drops what is waiting and offers no more, or goes on again.
func (s *Source) Pause(paused bool, now time.Duration) {
	if paused == s.paused {
		return
	}
	s.paused = paused
	s.waiting = 0
	s.datagrams = nil
	s.nextArrival = now.Seconds()
}

// SetRate changes the payloads a second from now on. Those that have arrived still wait.
func (s *Source) SetRate(rate float64, now time.Duration) {
	if rate == s.rate {
		return
	}
	seconds := now.Seconds()
	// The part of a gap that is left carries over, so that frequent changes neither add payloads nor lose any.
	gapsLeft := 0.0
	if s.rate > 0 && !s.paused {
		s.arriveUntil(seconds)
		gapsLeft = (s.nextArrival - seconds) * s.rate
	}
	s.rate = rate
	if rate > 0 {
		s.nextArrival = seconds + gapsLeft/rate
	}
}

// Paused reports whether it offers nothing for now.
func (s *Source) Paused() bool { return s.paused }

// Give takes a datagram, which the caller must not change afterwards.
func (s *Source) Give(datagram []byte) {
	if s.paused {
		return
	}
	if len(datagram) > s.flow.PacketSize {
		s.Oversized++
		return
	}
	if len(s.datagrams) < maxWaiting {
		s.datagrams = append(s.datagrams, datagram)
	}
}

// Waiting is how many payloads can be taken.
func (s *Source) Waiting(now time.Duration) int {
	switch {
	case s.paused:
		return 0
	case s.offersDatagrams():
		return len(s.datagrams)
	case s.rate == 0:
		return int(min(maxWaiting, s.remaining()))
	}
	s.arriveUntil(now.Seconds())
	return int(min(s.waiting, s.remaining()))
}

// arriveUntil adds the payloads that have arrived by a time in seconds.
func (s *Source) arriveUntil(now float64) {
	for s.nextArrival <= now {
		gap := 1 / s.rate
		if s.waiting == maxWaiting {
			s.nextArrival = now + gap // all that would have arrived until now are lost
			return
		}
		if s.flow.Poisson {
			gap *= s.random.ExpFloat64()
		}
		s.waiting++
		s.nextArrival += gap
	}
}

// More reports whether any payloads may come besides those that are waiting.
func (s *Source) More() bool { return s.offersDatagrams() || s.NextArrival() != Never }

// NextArrival is when Waiting will next grow.
func (s *Source) NextArrival() time.Duration {
	allArrived := s.waiting >= s.remaining()
	if s.rate == 0 || s.paused || allArrived || s.offersDatagrams() {
		return Never
	}
	// It is a little late, so that no rounding has a timer fire before the payload is there.
	return time.Duration(s.nextArrival*float64(time.Second)) + time.Microsecond
}

// Take writes the next of the waiting payloads, and returns its length.
func (s *Source) Take(payload []byte) int {
	number := s.firstNumber + uint64(s.Taken)
	s.Taken++
	if s.offersDatagrams() {
		datagram := s.datagrams[0]
		s.datagrams[0] = nil // so that it can be freed
		s.datagrams = s.datagrams[1:]
		return seal(payload, datagram)
	}
	s.key.Fill(payload[:s.flow.PacketSize], number)
	s.waiting = max(0, s.waiting-1) // a source without a rate keeps no count
	return s.flow.PacketSize
}

// Skip passes over the next of the waiting payloads, which must be of its own making.
func (s *Source) Skip() {
	s.Taken++
	s.waiting--
}

// remaining is how many payloads of the flow have not been taken.
func (s *Source) remaining() int64 {
	if s.flow.Packets == 0 {
		return math.MaxInt64
	}
	return s.flow.Packets - s.Taken
}
