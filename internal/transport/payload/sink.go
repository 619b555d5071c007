package payload

import (
	"bytes"
	"io"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
)

// maxDelay keeps a nonsensical time from swamping the sum of the delays.
const maxDelay = 24 * time.Hour

// A Sink verifies and counts what reaches a receiver.
type Sink struct {
	Delivered int64 // payloads that were intact
	Bytes     int64 // in those
	Base      int64 // those of them that were of the base layer
	Corrupt   int64
	// Delay is the sum over all payloads.
	Delay time.Duration
	// Completed is when the last payload of a flow with a size came, or 0.
	Completed time.Duration
	// Out, if set, is given each datagram.
	Out io.Writer

	flow     *spec.Flow
	key      Key
	expected []byte         // a buffer for what a payload should hold
	delays   delayHistogram // since Mark
}

// NewSink returns a sink that has had nothing.
func NewSink(flow *spec.Flow, key Key) *Sink {
	return &Sink{flow: flow, key: key, expected: make([]byte, flow.LargestPacketSize())}
}

// Deliver reports whether a payload was intact. The transport hands over each one at most once.
func (s *Sink) Deliver(payload []byte, now time.Duration) (intact bool) {
	content, intact := s.verify(payload)
	if !intact {
		s.Corrupt++
		return false
	}
	s.Delivered++
	s.Bytes += int64(len(content))
	if s.Delivered == s.flow.Packets {
		s.Completed = now
	}
	if s.Out != nil {
		s.Out.Write(content) // it fails while no program is listening, which is no fault
	}
	return true
}

// verify returns the application's bytes, which for a datagram are those inside the envelope.
func (s *Sink) verify(payload []byte) (content []byte, intact bool) {
	if s.flow.UDPIn != "" {
		return unseal(payload)
	}
	if !s.flow.MayHaveSize(len(payload)) {
		return nil, false
	}
	expected := s.expected[:len(payload)]
	s.key.Fill(expected, numberOf(payload))
	return payload, bytes.Equal(payload, expected)
}

// Took records the delay of a payload that was delivered, and whether it was of the base layer.
func (s *Sink) Took(delay time.Duration, base bool) {
	s.addDelay(delay, 1)
	if base {
		s.Base++
	}
}

// Count records payloads that the transport has checked itself, and that came together.
func (s *Sink) Count(payloads, bytes int64, delay time.Duration) {
	s.Delivered += payloads
	s.Bytes += bytes
	s.addDelay(delay, payloads)
}

func (s *Sink) addDelay(delay time.Duration, payloads int64) {
	// Clocks that are a little apart can make a delay negative.
	delay = min(max(0, delay), maxDelay)
	s.Delay += time.Duration(payloads) * delay
	s.delays.add(delay, payloads)
}

// Mark begins the time that Percentile covers.
func (s *Sink) Mark() { s.delays = delayHistogram{} }

// Percentile is the delay that such a share of payloads kept within, rounded up
// by at most 2%, or 0 if none came.
func (s *Sink) Percentile(share float64) time.Duration { return s.delays.percentile(share) }
