package transport

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport/payload"
)

// Batching is the least time between two looks at a fast source.
const Batching = 200 * time.Microsecond

// Await has a timer fire when the application will next have a payload.
func (p *Place) Await(timer *loop.Timer) {
	next := payload.Never
	for _, source := range p.Sources {
		next = min(next, source.NextArrival())
	}
	if next != payload.Never {
		timer.At(max(p.Origin+next, p.Clock.Now()+Batching))
	}
}

// A plain packet is one that is not coded. It has one byte for its layer, the time at which
// the source had its payload, and then the payload.
const (
	plainTimeOffset = 1
	// PlainHeaderSize is what comes before the payload.
	PlainHeaderSize = plainTimeOffset + 8
)

// Take makes a plain packet of a layer's next payload, which must be waiting.
func (p *Place) Take(layer int) []byte {
	body := p.newBody(PlainHeaderSize + p.Flow.CarriedSize())
	body[0] = byte(layer)
	binary.BigEndian.PutUint64(body[plainTimeOffset:], uint64(p.Shared()))
	length := p.Sources[layer].Take(body[PlainHeaderSize:])
	return body[:PlainHeaderSize+length]
}

// Copy returns a copy of a packet, for a relay to keep.
func (p *Place) Copy(body []byte) []byte {
	kept := p.newBody(len(body))
	copy(kept, body)
	return kept
}

// Recycle takes back a packet from Take or Copy that nothing refers to any more.
// A fast flow would otherwise spend a third of its time on collecting garbage.
func (p *Place) Recycle(body []byte) { p.spareBodies = append(p.spareBodies, body) }

// newBody may hold the bytes of an earlier packet.
func (p *Place) newBody(length int) []byte {
	last := len(p.spareBodies) - 1
	if last < 0 {
		return make([]byte, length)
	}
	spare := p.spareBodies[last]
	p.spareBodies = p.spareBodies[:last]
	return slices.Grow(spare[:0], length)[:length]
}

// Layer returns the layer of a plain packet. A body that the flow could not have sent is counted as malformed.
func (p *Place) Layer(body []byte) (_ int, valid bool) {
	payloadSize := len(body) - PlainHeaderSize
	layers := max(1, len(p.Flow.Layers))
	largest := p.Flow.CarriedSize() + p.Flow.RoomToGrow()
	if payloadSize <= 0 || payloadSize > largest || int(body[0]) >= layers {
		p.Malformed()
		return 0, false
	}
	return int(body[0]), true
}

// Deliver hands a valid plain packet to the application, and records its delay.
func (p *Place) Deliver(body []byte) {
	intact := p.Sink.Deliver(body[PlainHeaderSize:], p.Elapsed())
	if !intact {
		return
	}
	takenAt := time.Duration(binary.BigEndian.Uint64(body[plainTimeOffset:]))
	isBaseLayer := body[0] == 0
	p.Sink.Took(p.Shared()-takenAt, isBaseLayer)
}
