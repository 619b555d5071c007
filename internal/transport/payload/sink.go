package payload

import (
	"bytes"
	"io"
	"math"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
)

// A Sink verifies and counts what reaches a receiver.
type Sink struct {
	Delivered, Bytes, Corrupt int64
	// Completed is when the last payload of a flow with a size came, or 0.
	Completed time.Duration
	Base      int64         // payloads of the base layer
	Delay     time.Duration // the sum of all
	// Out, if set, is given each datagram.
	Out io.Writer

	flow     *spec.Flow
	key      Key
	expected []byte
	delays   []int64 // since Mark, in buckets that each reach delayStep beyond the last
}

const (
	leastDelay = 10 * time.Microsecond
	delayStep  = 1.02
)

// NewSink returns a sink that has had nothing.
func NewSink(flow *spec.Flow, key Key) *Sink {
	return &Sink{flow: flow, key: key, expected: make([]byte, flow.PacketSize)}
}

// Deliver reports whether a payload was intact. The transport hands over each one at most once.
func (s *Sink) Deliver(payload []byte, now time.Duration) (intact bool) {
	if s.flow.UDPIn != "" {
		payload, intact = unseal(payload)
	} else if len(payload) == len(s.expected) {
		s.key.Fill(s.expected, numberOf(payload))
		intact = bytes.Equal(payload, s.expected)
	}
	if !intact {
		s.Corrupt++
		return false
	}
	if s.Delivered, s.Bytes = s.Delivered+1, s.Bytes+int64(len(payload)); s.Delivered == s.flow.Packets {
		s.Completed = now
	}
	if s.Out != nil {
		s.Out.Write(payload) // it fails while no program is listening, which is no fault
	}
	return true
}

// Took records the delay of a payload that was delivered.
func (s *Sink) Took(delay time.Duration, base bool) {
	if s.took(delay, 1); base {
		s.Base++
	}
}

// Count records payloads that the transport has checked itself, and that came together.
func (s *Sink) Count(payloads, bytes int64, delay time.Duration) {
	s.Delivered, s.Bytes = s.Delivered+payloads, s.Bytes+bytes
	s.took(delay, payloads)
}

func (s *Sink) took(delay time.Duration, payloads int64) {
	// Clocks that are a little apart can make it negative.
	delay = min(max(0, delay), 24*time.Hour)
	s.Delay += time.Duration(payloads) * delay
	bucket := int(math.Ceil(math.Log(float64(max(delay, leastDelay))/float64(leastDelay)) / math.Log(delayStep)))
	if bucket >= len(s.delays) {
		s.delays = append(s.delays, make([]int64, bucket+1-len(s.delays))...)
	}
	s.delays[bucket] += payloads
}

// Mark begins the time that Percentile covers.
func (s *Sink) Mark() { s.delays = nil }

// Percentile is the delay that such a share of payloads kept within, rounded up
// by at most 2%, or 0 if none came.
func (s *Sink) Percentile(share float64) time.Duration {
	var total, within int64
	for _, count := range s.delays {
		total += count
	}
	for bucket, count := range s.delays {
		if within += count; float64(within) >= share*float64(total) {
			return time.Duration(float64(leastDelay) * math.Pow(delayStep, float64(bucket)))
		}
	}
	return 0
}
