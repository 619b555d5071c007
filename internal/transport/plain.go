package transport

import (
	"encoding/binary"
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

// PlainHeaderSize is that of a plain packet's layer, and the time at which the source had its payload.
const PlainHeaderSize = 1 + 8

// Take makes a plain packet of a layer's next payload, which must be waiting.
func (p *Place) Take(layer int) []byte {
	body := make([]byte, PlainHeaderSize+p.Flow.CarriedSize())
	body[0] = byte(layer)
	binary.BigEndian.PutUint64(body[1:], uint64(p.Shared()))
	return body[:PlainHeaderSize+p.Sources[layer].Take(body[PlainHeaderSize:])]
}

// Layer returns a plain packet's. What is not one of the flow's is counted as malformed.
func (p *Place) Layer(body []byte) (_ int, sound bool) {
	if len(body) <= PlainHeaderSize || len(body) > PlainHeaderSize+p.Flow.CarriedSize() || int(body[0]) >= max(1, len(p.Flow.Layers)) {
		p.Malformed()
		return 0, false
	}
	return int(body[0]), true
}

// Deliver hands a plain packet to the application.
func (p *Place) Deliver(body []byte) {
	if p.Sink.Deliver(body[PlainHeaderSize:], p.Elapsed()) {
		p.Sink.Took(p.Shared()-time.Duration(binary.BigEndian.Uint64(body[1:])), body[0] == 0)
	}
}
