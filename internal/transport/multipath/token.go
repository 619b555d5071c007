package multipath

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/airloop/airloop/internal/transport/window"
)

// A token is the duty to bring one packet's worth of a generation to one destination.
type token struct {
	label  label
	madeAt timestamp
}

// A label says where a token goes. It is the index of its tree, or with back-pressure its next node.
type label uint16

// noToken stands in a packet for a destination that it does not serve.
const noToken label = math.MaxUint16

// A timestamp is when the source made a token, in milliseconds of the run by its own clock.
type timestamp uint32

func timestampAt(elapsed time.Duration) timestamp { return timestamp(elapsed.Milliseconds()) }

func (t timestamp) elapsed() time.Duration { return time.Duration(t) * time.Millisecond }

// A data packet is a [window.Header], the timestamp of its oldest token, a label for each
// destination, and a packet of package rnc.
const (
	timestampOffset = window.HeaderSize
	labelsOffset    = timestampOffset + 4
)

func labelOffset(destination int) int { return labelsOffset + bytesPerDestination*destination }

// codedOffset is where the packet of package rnc starts.
func (e *endpoint) codedOffset() int { return labelOffset(e.destinations()) }

func readTimestamp(body []byte) timestamp {
	return timestamp(binary.BigEndian.Uint32(body[timestampOffset:]))
}

func writeTimestamp(body []byte, t timestamp) {
	binary.BigEndian.PutUint32(body[timestampOffset:], uint32(t))
}

func readLabel(body []byte, destination int) label {
	return label(binary.BigEndian.Uint16(body[labelOffset(destination):]))
}

func writeLabel(body []byte, destination int, l label) {
	binary.BigEndian.PutUint16(body[labelOffset(destination):], uint16(l))
}
