// Package transport is the contract between an agent and the transports that it
// runs. Each transport is a package below this one.
package transport

import (
	"math/rand/v2"
	"time"

	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/payload"
	"github.com/airloop/airloop/internal/spec"
)

// A Host is the agent, as the endpoint of one flow sees it.
type Host interface {
	// Wake says that the endpoint may have a frame to send.
	Wake()
	// Signal sends JSON to the flow's endpoints on the other nodes, by the control plane.
	Signal(body []byte)
	// Probing reports whether the controller wants every link measured.
	Probing() bool
}

// A Place is what an endpoint is given to work with.
type Place struct {
	Host
	Flow   *spec.Flow
	Self   int
	Clock  *loop.Clock
	Origin time.Duration // the start of the run, on Clock
	Random *rand.Rand
	Source *payload.Source // nil unless this node is the source
	Sink   *payload.Sink   // nil unless this node is a receiver
}

// Elapsed is the time since the start of the run.
func (p *Place) Elapsed() time.Duration { return p.Clock.Now() - p.Origin }

// An Endpoint is one node's part in one flow, from the flow's start to its stop.
type Endpoint interface {
	// Next writes a frame's body and returns its length, or 0 if there is none to
	// send. It is asked again after Wake, and after a frame has gone.
	Next(body []byte) int
	// Receive lends a body from the air, and learns whether it was innovative.
	Receive(from int, body []byte) (innovative bool)
	// Signalled takes what another node gave to Signal.
	Signalled(from int, body []byte)
	// Lacking is the time so far in which the node had a use for more packets.
	Lacking() time.Duration
	// Close stops the endpoint's timers.
	Close()
}
