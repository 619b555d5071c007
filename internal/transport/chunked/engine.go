// Package chunked is reliable transfer of named content, a chunk at a time and hop
// by hop, with storage in the network (Su 3, MFTP) and its congestion control (Su 4).
//
// A chunk comes in by an inlet, where it lands until the outlet of its next hop has
// room: that is the back-pressure. One with no way to go is stored. Servers make chunks,
// and receivers send reports back, which each node on the way merges and answers if it can.
package chunked

import (
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/radio"
)

// period is that of the engine's slow timers.
const period = 100 * time.Millisecond

// A chunk's data is shared by all its copies, and never changes.
type chunk struct {
	flow   *flow
	number uint64 // in the flow, through all its files
	server int
	to     []int // receivers, by their index in the flow
	data   []byte
	size   int64  // of its file
	digest []byte // of a real file, in its last chunk
	born   time.Duration
	hops   int
}

func (c *chunk) packets() int { return c.flow.packetsIn(len(c.data)) }

// only returns a copy for some of its receivers.
func (c *chunk) only(to []int) *chunk {
	part := *c
	part.to = to
	return &part
}

type engine struct {
	*transport.Node
	Congestion
	flows      map[int]*flow
	order      []*flow
	neighbours []*neighbour
	directory  directory
	copies     map[int]content // by the flow that named them
	largest    int             // of the chunks, in bytes

	outbox map[transport.Port][]letter
	turn   int // among the neighbours, for a port
	local  int // among the flows, for room in a queue
	hellos uint64
	timers []*loop.Timer
	pumper *loop.Timer
}

func newEngine(node *transport.Node) transport.Engine {
	e := &engine{Node: node, Congestion: *CongestionOf(node.Plan.Sections), flows: map[int]*flow{}, copies: map[int]content{}, outbox: map[transport.Port][]letter{}}
	e.pumper = e.timer(e.pump)
	var ticker *loop.Timer
	ticker = e.timer(func() { ticker.After(period); e.tick() })
	ticker.After(0)
	e.meet()
	return e
}

func (e *engine) timer(fire func()) *loop.Timer {
	e.timers = append(e.timers, e.Clock.NewTimer(fire))
	return e.timers[len(e.timers)-1]
}

func (e *engine) tick() {
	e.greet()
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
	e.flows[place.Index], e.order, e.largest = f, append(e.order, f), max(e.largest, f.chunkSize())
	return f.prepare()
}

func (e *engine) Open(place *transport.Place) transport.Endpoint {
	f := e.flows[place.Index]
	f.start()
	return f
}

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
	if letters := e.outbox[port]; len(letters) > 0 {
		l := letters[0]
		e.outbox[port] = letters[1:]
		return l.flow, transport.Frame{Length: copy(body, l.text), To: l.to, Rate: spec.LinkRate(e.Plan.Links, e.Self, l.to)}, true
	}
	for i := range e.neighbours {
		if n := e.neighbours[(e.turn+i)%len(e.neighbours)]; n.port == port {
			if f, frame := n.outlet.next(body); f != nil {
				if port == transport.Air {
					e.turn += i + 1
				}
				return f.Index, frame, true
			}
		}
	}
	if len(e.outbox[port]) > 0 {
		return e.Next(port, body) // for a chunk with no packets
	}
	return 0, transport.Frame{}, false
}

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
	} else if port != e.PortTo(from) {
		return
	}
	n, f := e.neighbour(from), e.flows[index]
	if kind(body[0]) != kindHello {
		n.spokeAt = e.Clock.Now()
	}
	if kind(body[0]) == kindData {
		n.inlet.data(f, body)
	} else {
		e.read(f, n, body)
	}
}

func (e *engine) read(f *flow, from *neighbour, body []byte) {
	m := &reader{rest: body[1:]}
	switch k := kind(body[0]); k {
	case kindHello:
		from.greeted(m)
	case kindSyn:
		from.inlet.syn(f, m)
	case kindAck:
		from.outlet.ack(m)
	case kindReport:
		f.reported(m)
	case kindNotify, kindStore, kindDrop, kindPush:
		if to, hops := m.below(len(e.Plan.Nodes)), m.below(maxHops+1); !m.bad && hops < maxHops {
			f.relay(k, to, hops, m)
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
