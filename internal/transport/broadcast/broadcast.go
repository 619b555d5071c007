// Package broadcast sends plain frames to whoever hears them, and forwards nothing.
package broadcast

import (
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/payload"
)

type endpoint struct {
	*transport.Place
	alarm *loop.Timer
}

func open(place *transport.Place) transport.Endpoint {
	e := &endpoint{Place: place}
	e.alarm = place.Clock.NewTimer(e.Offered)
	return e
}

func (e *endpoint) Next(port transport.Port, body []byte) (transport.Frame, bool) {
	if port != transport.Air || e.Sources == nil {
		return transport.Frame{}, false
	}
	source := e.Sources[0]
	if source.Waiting(e.Elapsed()) == 0 {
		if arrival := source.NextArrival(); arrival != payload.Never {
			e.alarm.At(e.Origin + arrival)
		}
		return transport.Frame{}, false
	}
	length := source.Take(body)
	return transport.Frame{Length: length, Payload: length, To: protocol.Everyone}, true
}

func (e *endpoint) Receive(_ int, body []byte) bool {
	if e.Sink != nil {
		e.Sink.Deliver(body, e.Elapsed())
	}
	return false
}

func (e *endpoint) Offered()                 { e.Wake(transport.Air) }
func (*endpoint) Count(*protocol.FlowCounts) {}
func (e *endpoint) Close()                   { e.alarm.Stop() }
