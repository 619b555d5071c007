package chunked

import (
	"encoding/binary"
	"time"
)

// A frame's body starts with its kind. In all but data, varints follow.
type kind byte

const (
	kindData kind = iota
	kindHello
	kindSyn    // CSYN: what a transfer is, and a request for its state
	kindAck    // CACK: that state, with a bitmap
	kindReport // from receivers towards their server
	// The rest are routed to any node.
	kindNotify
	kindStore
	kindDrop
	kindPush
)

const (
	// maxHops ends a message that goes round while routes change.
	maxHops = 255
	// maxOutgoing are the most that wait for a port, as while the node is cut off. All are sent again if need be.
	maxOutgoing = 4096
	// maxNumber keeps sums of the numbers in a message from overflowing.
	maxNumber = 1<<62 - 1
)

// A message is the body of a control frame.
type message []byte

func newMessage(k kind, values ...uint64) message { return message{byte(k)}.add(values...) }

func (m message) add(values ...uint64) message {
	for _, value := range values {
		m = binary.AppendUvarint(m, value)
	}
	return m
}

func (m message) addList(values []int) message {
	m = m.add(uint64(len(values)))
	for _, value := range values {
		m = m.add(uint64(value))
	}
	return m
}

// A reader takes a message apart. Once that has turned out to be malformed, it is bad and gives zeros.
type reader struct {
	rest []byte
	bad  bool
}

func (r *reader) number() uint64 {
	value, length := binary.Uvarint(r.rest)
	if r.bad || length <= 0 || value > maxNumber {
		r.bad = true
		return 0
	}
	r.rest = r.rest[length:]
	return value
}

func (r *reader) duration() time.Duration { return time.Duration(r.number()) }

func (r *reader) below(limit int) int {
	value := r.number()
	if r.bad || value >= uint64(limit) {
		r.bad = true
		return 0
	}
	return int(value)
}

// list reads indices below a limit.
func (r *reader) list(limit int) (values []int) {
	for range r.below(limit + 1) {
		values = append(values, r.below(limit))
	}
	return values
}
