package chunked

import (
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/radio"
)

// period is how often the engine does its slow work: hellos on wires, timeouts and NACKs.
const period = 100 * time.Millisecond

// An engine is the transport on one node. All of its flows share its neighbours and their queues.
type engine struct {
	*transport.Node
	Congestion
	flows      map[int]*flow // by their index in the run
	order      []*flow       // the same, in that order
	neighbours []*neighbour
	directory  directory
	copies     map[int]content // by the flow that named them
	largest    int             // of the chunks, in bytes

	// outbox holds control messages, which go before any data.
	outbox map[transport.Port][]outgoing
	// The turns go round among the neighbours on the air, and among the node's own flows.
	neighbourTurn, flowTurn int
	wireHellos              uint64

	timers    []*loop.Timer
	pumpTimer *loop.Timer
}

func newEngine(node *transport.Node) transport.Engine {
	e := &engine{
		Node:       node,
		Congestion: *CongestionOf(node.Plan.Sections),
		flows:      map[int]*flow{},
		copies:     map[int]content{},
		outbox:     map[transport.Port][]outgoing{},
	}
	e.pumpTimer = e.timer(e.pump)
	var ticker *loop.Timer
	ticker = e.timer(func() {
		ticker.After(period)
		e.tick()
	})
	ticker.After(0)
	e.addWiredNeighbours()
	// Where the controller measures the radio links, it puts them in the directory itself.
	if !e.Plan.Wired && !isMeasured(e.Plan.Flows) {
		e.startAirHellos()
	}
	e.followDirectory()
	return e
}

// timer returns a timer that stops with the engine.
func (e *engine) timer(fire func()) *loop.Timer {
	timer := e.Clock.NewTimer(fire)
	e.timers = append(e.timers, timer)
	return timer
}

func (e *engine) tick() {
	e.sendWireHellos()
	e.tellWhereabouts()
	for _, n := range e.neighbours {
		n.inlet.unblock()
	}
	for _, f := range e.order {
		f.tick()
	}
	e.pump()
}

// Prepare implements [transport.Carrier].
func (e *engine) Prepare(place *transport.Place) error {
	f := newFlow(e, place)
	e.flows[place.Index] = f
	e.order = append(e.order, f)
	e.largest = max(e.largest, f.chunkSize())
	return f.prepare()
}

// Open implements [transport.Engine].
func (e *engine) Open(place *transport.Place) transport.Endpoint {
	f := e.flows[place.Index]
	f.start()
	return f
}

// Close implements [transport.Engine].
func (e *engine) Close() {
	for _, timer := range e.timers {
		timer.Stop()
	}
	e.directory.unsubscribe()
	for _, f := range e.order {
		f.Close()
	}
	for _, c := range e.copies {
		c.close()
	}
}

// Next implements [transport.Carrier].
func (e *engine) Next(port transport.Port, body []byte) (int, transport.Frame, bool) {
	if len(e.outbox[port]) == 0 {
		if f, frame := e.nextData(port, body); f != nil {
			return f.Index, frame, true
		}
	}
	// Looking for data may have added a message, as it does for a chunk with no packets.
	waiting := e.outbox[port]
	if len(waiting) == 0 {
		return 0, transport.Frame{}, false
	}
	next := waiting[0]
	e.outbox[port] = waiting[1:]
	return next.flow, transport.Frame{Length: copy(body, next.text), To: next.to, Rate: e.rateTo(next.to)}, true
}

// nextData returns a nil flow if no neighbour on the port has a packet waiting.
func (e *engine) nextData(port transport.Port, body []byte) (*flow, transport.Frame) {
	for i := range e.neighbours {
		n := e.neighbours[(e.neighbourTurn+i)%len(e.neighbours)]
		if n.port != port || port == transport.Air && !n.outlet.inTurn() {
			continue
		}
		f, frame := n.outlet.next(body)
		if f == nil {
			continue
		}
		if port == transport.Air {
			e.neighbourTurn += i + 1
		}
		return f, frame
	}
	return nil, transport.Frame{}
}

func (e *engine) rateTo(node int) radio.BitRate { return spec.LinkRate(e.Plan.Links, e.Self, node) }

// Sent implements [transport.Confirmer].
func (e *engine) Sent(frame transport.Frame, receipt radio.Receipt, took time.Duration) {
	if frame.Payload > 0 {
		o := e.neighbour(frame.To).outlet
		o.busy += took
		o.gauge.Sent(frame.Payload, receipt, took, e.Clock.Now())
	}
}

// Receive implements [transport.Carrier].
func (e *engine) Receive(index, from int, port transport.Port, body []byte) {
	if len(body) == 0 {
		e.Malformed()
		return
	}
	if port != e.PortTo(from) {
		return // it was overheard from a node to which there is a wire
	}
	n := e.neighbour(from)
	f := e.flows[index]
	if kind(body[0]) != kindHello {
		n.spokeAt = e.Clock.Now()
	}
	if kind(body[0]) == kindData {
		n.inlet.takeData(f, body)
	} else {
		e.takeMessage(f, n, body)
	}
}

// takeMessage takes any body but a data packet's.
func (e *engine) takeMessage(f *flow, from *neighbour, body []byte) {
	m := &reader{rest: body[1:]}
	switch k := kind(body[0]); k {
	case kindHello:
		from.takeHello(m)
	case kindSyn:
		from.inlet.takeSyn(f, m)
	case kindAck:
		from.outlet.takeAck(m)
	case kindReport:
		f.takeReport(m)
	case kindNotify, kindStore, kindDrop, kindPush:
		to := m.below(len(e.Plan.Nodes))
		hops := m.below(maxHops + 1)
		if !m.bad && hops < maxHops {
			f.route(k, to, hops, m)
		}
	default:
		m.bad = true
	}
	if m.bad {
		e.Malformed()
	}
}

// Use implements [transport.Carrier].
func (e *engine) Use() map[string]protocol.LinkUse {
	use := map[string]protocol.LinkUse{}
	for _, n := range e.neighbours {
		if n.outlet.busy > 0 {
			use[e.Plan.Nodes[n.node]] = protocol.LinkUse{Busy: n.outlet.busy, Queued: n.outlet.queue.packets}
		}
	}
	return use
}
