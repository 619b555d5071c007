package transport

import (
	"errors"
	"math/rand/v2"
	"time"

	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport/payload"
	"github.com/airloop/airloop/radio"
)

// A Port is the air, or the index of one of the run's wires.
type Port int

// Air is the node's radio.
const Air Port = -1

// A Host is the agent, as a transport sees it.
type Host interface {
	// Wake says that there may be a frame to send on a port.
	Wake(Port)
	// Probing reports whether the controller wants every link measured.
	Probing() bool
	// Down reports whether the experiment has cut the node off.
	Down() bool
	// Wire is a port's wire as it is shaped now.
	Wire(Port) spec.Wire
	// InTurn reports whether the timetable lets a flow hand the radio a frame for a neighbour now.
	// If not, the transport is asked again when it does. A flow that keeps to none always may.
	InTurn(flow, to int) bool
	// AirShare is the part of the time in which InTurn holds, and the cycle in which that repeats.
	// With [protocol.Everyone] it is for all neighbours together.
	AirShare(flow, to int) (share float64, cycle time.Duration)
	// PortUse is the time that each flow, by its index, has so far taken of a port.
	PortUse(Port) map[int]time.Duration
	// Shared is the time in the run by the controller's clock, as near as the node
	// can tell. It is for measuring delay, never for control.
	Shared() time.Duration
}

// A Node is what all of one node's endpoints have in common.
type Node struct {
	Host
	Run    string
	Plan   *Plan
	Self   int
	Clock  *loop.Clock
	Origin time.Duration // the start of the run, on Clock
	Random *rand.Rand
	Bus    bus.Bus
	Prefix protocol.Prefix
	Drops  *protocol.DropCounter
	// Folder is where the operator allows files, or "".
	Folder string
	// Engines are those that the node has made so far, so that a family's can find each other.
	Engines []Engine
	// Aside runs slow work, such as a write to disk, without holding up the clock, and then its
	// result on the clock's goroutine. On a virtual clock it does both at once.
	Aside func(work func() (then func()))
}

var errMalformed = errors.New("it does not fit its flow")

// Malformed counts a frame or a signal that a transport drops because it makes no sense.
func (n *Node) Malformed() { n.Drops.Drop("a frame or a signal", errMalformed) }

// Topic gives one of a family's in full, for a node of the run.
func (n *Node) Topic(topic protocol.Topic, node int) string {
	return n.Prefix.Of(topic, n.Plan.Nodes[node], n.Run)
}

// Elapsed is the time since the start of the run.
func (n *Node) Elapsed() time.Duration { return n.Clock.Now() - n.Origin }

// PortTo is the wire to a neighbour if there is one, and otherwise the air.
func (n *Node) PortTo(neighbour int) Port {
	return Port(spec.WireBetween(n.Plan.Wires, n.Self, neighbour))
}

// A Place is what an endpoint is given to work with.
type Place struct {
	*Node
	Index   int
	Flow    *spec.Flow
	Sources []*payload.Source // one for each layer, at a source
	Sink    *payload.Sink     // nil unless this node is a receiver
	// Signal sends JSON to the flow's endpoints on the other nodes, by the control plane.
	Signal func(body []byte)

	spareBodies [][]byte // plain packets that have been recycled
}

// An Engine is one transport on one node, for a whole run.
type Engine interface {
	Open(*Place) Endpoint
	Close()
}

// A Carrier is an engine whose flows share its queues. It is asked for frames and given
// them in place of its endpoints, from the node's joining to the end of the run.
type Carrier interface {
	Engine
	Confirmer
	// Prepare is called for each of its flows at the joining, and may refuse it.
	Prepare(*Place) error
	// Next is as an endpoint's, and also says whose frame it is.
	Next(port Port, body []byte) (flow int, _ Frame, some bool)
	Receive(flow, from int, port Port, body []byte)
	// Use says how busy the hop to each neighbour has been, by the neighbour's name.
	Use() map[string]protocol.LinkUse
}

// A Bidder is an engine whose flows can keep to the timetable. The agent asks it once in each round,
// for each of its flows or for the first of those that share their turns, and fills in the bids' Flow.
type Bidder interface {
	Bids(flow int) []protocol.Bid
}

// A Rerouter is an endpoint that follows when the controller has changed its flow's trees.
type Rerouter interface {
	Reroute()
}

// Separate is the engine of a transport whose flows share nothing.
type Separate func(*Place) Endpoint

// NewEngine is for a [Descriptor].
func (open Separate) NewEngine(*Node) Engine { return open }

// Open implements [Engine].
func (open Separate) Open(place *Place) Endpoint { return open(place) }

// Close implements [Engine].
func (Separate) Close() {}

// An Endpoint is one node's part in one flow, from the flow's start to its stop.
type Endpoint interface {
	// Next writes a frame's body, if it has one for that port. It is asked again
	// after Wake, and after a frame has gone.
	Next(port Port, body []byte) (Frame, bool)
	// Receive lends a body, and learns whether it was of use.
	Receive(from int, body []byte) (innovative bool)
	// Offered says that a datagram has come to the source.
	Offered()
	// Count adds what only the transport knows. It is also called after Close.
	Count(*protocol.FlowCounts)
	// Close stops the endpoint's timers.
	Close()
}

// A Frame describes the body that Next wrote.
type Frame struct {
	Length  int
	Payload int           // how many of its bytes are the application's
	To      int           // a node, or [protocol.Everyone]
	Rate    radio.BitRate // 0 for the radio's own
}

// A Listener is an endpoint that takes its peers' signals.
type Listener interface {
	Signalled(from int, body []byte)
}

// A Follower is an endpoint that reads the timetable itself.
type Follower interface {
	// Follow is called when the flow starts, if there is a timetable, and with each new one.
	Follow(*protocol.Timetable)
}

// A Confirmer is an endpoint that wants to know the fate of its frames on the
// air, and how long the radio spent on each.
type Confirmer interface {
	Sent(Frame, radio.Receipt, time.Duration)
}
