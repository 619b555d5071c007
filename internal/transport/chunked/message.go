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
	// maxLetters are the most that wait for a port, as while the node is cut off. All are sent again if need be.
	maxLetters = 4096
)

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

// A reader gives zeros once it is bad.
type reader struct {
	rest []byte
	bad  bool
}

func (r *reader) number() uint64 {
	value, length := binary.Uvarint(r.rest)
	if r.bad = r.bad || length <= 0 || value >= 1<<62; r.bad {
		return 0
	}
	r.rest = r.rest[length:]
	return value
}

func (r *reader) duration() time.Duration { return time.Duration(r.number()) }

func (r *reader) below(limit int) int {
	value := r.number()
	if r.bad = r.bad || value >= uint64(limit); r.bad {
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

type letter struct {
	flow, to int
	text     []byte
}

// tell sends a neighbour a message.
func (e *engine) tell(f *flow, to int, m message) {
	switch port := e.PortTo(to); {
	case e.Down():
	case !e.Reaches(to):
		f.Detour(to, m)
	case len(e.outbox[port]) < maxLetters:
		e.outbox[port] = append(e.outbox[port], letter{f.Index, to, m})
		e.Wake(port)
	}
}

// Signalled implements [transport.Listener].
func (f *flow) Signalled(from int, signal []byte) {
	if text, ours := f.Detoured(signal); ours {
		f.engine.read(f, f.engine.neighbour(from), text)
	}
}

// send routes a message to any node. It may be lost.
func (f *flow) send(k kind, to int, body message) { f.relay(k, to, 0, &reader{rest: body}) }

func (f *flow) relay(k kind, to, hops int, m *reader) {
	if to != f.Self {
		if next := f.engine.towards(to); next >= 0 {
			f.engine.tell(f, next, append(newMessage(k, uint64(to), uint64(hops+1)), m.rest...))
		}
		return
	}
	if k == kindNotify {
		if rate := m.number(); !m.bad {
			f.server.notified(float64(rate))
		}
		return
	}
	sender, number, receivers := m.below(len(f.Plan.Nodes)), m.number(), m.list(len(f.Flow.Receivers))
	if m.bad {
		return
	} else if k == kindPush {
		f.store.push(sender, number, receivers)
	} else {
		f.server.stored(sender, number, receivers, k == kindStore)
	}
}

// sendAbout sends a Store, Drop or Push.
func (f *flow) sendAbout(k kind, to int, number uint64, receivers []int) {
	f.send(k, to, message{}.add(uint64(f.Self), number).addList(receivers))
}
