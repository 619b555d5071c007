package payload

import (
	"bytes"
	"time"

	"github.com/airloop/airloop/internal/spec"
)

// A Sink verifies and counts what reaches a receiver.
type Sink struct {
	Delivered, Corrupt int64
	// Completed is when the last payload of a flow with a size came, or 0.
	Completed time.Duration

	flow     *spec.Flow
	key      Key
	expected []byte
}

// NewSink returns a sink that has had nothing.
func NewSink(flow *spec.Flow, key Key) *Sink {
	return &Sink{flow: flow, key: key, expected: make([]byte, flow.PacketSize)}
}

// Deliver takes a payload. The transport hands over each one at most once.
func (s *Sink) Deliver(payload []byte, now time.Duration) {
	if len(payload) == len(s.expected) {
		s.key.Fill(s.expected, Number(payload))
	}
	if !bytes.Equal(payload, s.expected) {
		s.Corrupt++
	} else if s.Delivered++; s.Delivered == s.flow.Packets {
		s.Completed = now
	}
}
