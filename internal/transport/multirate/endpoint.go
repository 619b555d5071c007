package multirate

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/multirate/schedule"
	"github.com/airloop/airloop/mac/mmu"
	"github.com/airloop/airloop/radio"
)

// A body is a plain packet, or a probe with this for its layer.
const probeLayer = 0xff

type endpoint struct {
	*transport.Place
	schedule.FlowScheduling
	engine   *engine
	parent   int // -1 at the source and off the tree
	children []*child
	arrivals *loop.Timer

	receiver *mmu.Receiver // nil unless this node is one
	received float64       // in this slot

	maxBacklog  float64
	unscheduled int64
}

func newEndpoint(n *engine, place *transport.Place) *endpoint {
	f := place.Flow
	e := &endpoint{Place: place, FlowScheduling: n.Flows[place.Index], engine: n, parent: -1}
	for i, hop := range f.Tree {
		if hop.From == n.Self {
			c := &child{owner: e, to: hop.To, receivers: hop.Receivers, port: n.PortTo(hop.To), expected: e.Capacities[i]}
			if c.port == transport.Air {
				if n.links[c.to] == nil {
					n.links[c.to] = new(transport.Gauge)
				}
				c.link, c.rate = n.links[c.to], spec.LinkRate(n.Plan.Links, n.Self, c.to)
			}
			e.children = append(e.children, c)
		} else if hop.To == n.Self {
			e.parent = hop.From
			if at := f.ReceiverAt(n.Self); at >= 0 {
				demand := mmu.Demand{Utility: f.Receivers[at].Utility, Require: f.Receivers[at].Require}
				e.receiver = mmu.NewReceiver(e.Params, demand, min(e.Burst, e.Capacities[i]*e.Params.Slot))
			}
		}
	}
	if e.arrivals = n.Clock.NewTimer(e.Offered); place.Sources != nil {
		e.arrivals.After(0)
	}
	return e
}

// Offered moves what the application has into the queues.
func (e *endpoint) Offered() {
	for layer, source := range e.Sources {
		for range source.Waiting(e.Elapsed()) {
			e.forward(e.Take(layer), layer)
		}
	}
	e.Await(e.arrivals)
}

func (e *endpoint) forward(body []byte, layer int) {
	for _, c := range e.children {
		c.push(packet{body, e.Clock.Now()}, layer)
	}
}

func (e *endpoint) Receive(from int, body []byte) bool {
	if from != e.parent || len(body) > 0 && body[0] == probeLayer {
		return false
	}
	layer, sound := e.Layer(body)
	if sound && e.Sink != nil {
		e.received++
		e.Deliver(body)
	}
	if sound && e.children != nil {
		e.forward(slices.Clone(body), layer)
	}
	return false
}

func (e *endpoint) Next(port transport.Port, body []byte) (transport.Frame, bool) {
	for _, c := range e.children {
		if c.port == port && c.link != nil && !e.engine.FIFO && c.link.WantsProbe(e.Clock.Now()) {
			clear(body[:e.Flow.BodySize()])
			body[0] = probeLayer
			return transport.Frame{Length: e.Flow.BodySize(), Payload: e.Flow.PacketSize, To: c.to, Rate: c.rate}, true
		}
	}
	q, inTurn := e.engine.next(port)
	if q == nil || q.owner != e {
		return transport.Frame{}, false
	}
	length := copy(body, q.pop(inTurn).body)
	return transport.Frame{Length: length, Payload: length - (e.Flow.BodySize() - e.Flow.PacketSize), To: q.to, Rate: q.rate}, true
}

func (e *endpoint) Sent(frame transport.Frame, receipt radio.Receipt, took time.Duration) {
	e.engine.links[frame.To].Sent(frame.Length, receipt, took, e.Clock.Now())
}

// endSlot adds the flow's part to what the node tells.
func (e *endpoint) endSlot(backlog *schedule.Backlog) {
	var queues []mmu.Candidate
	hungry := e.receiver != nil
	for _, c := range e.children {
		if c.link != nil {
			e.Wake(transport.Air) // a probe may be due
		}
		q := c.queue
		if hungry = hungry || q == nil || q.packets.Len() <= 1; q == nil {
			continue
		}
		if q.endSlot(e.Clock.Now()); q.packets.Len() == 0 && e.Clock.Now()-q.fed > max(idleAfter, 10*e.engine.Slot) {
			q.remove()
			continue
		}
		queues = append(queues, mmu.Candidate{Receivers: c.receivers, Backlog: q.Backlog})
		state := schedule.QueueState{QueueID: schedule.QueueID{Flow: e.Index, To: c.to}, Backlog: q.Backlog, Capacity: c.capacity(), Wired: c.link == nil}
		if state.Wired {
			state.Loss = e.Wire(c.port).Loss
		}
		backlog.Queues = append(backlog.Queues, state)
	}
	pressure := 0.0
	if e.receiver != nil {
		if !e.Down() {
			e.receiver.Received(e.received)
		}
		pressure, e.received = e.receiver.Pressure(), 0
	}
	if e.parent >= 0 {
		load := schedule.FlowLoad{Flow: e.Index, Load: mmu.Load(pressure, queues), Hungry: hungry}
		if e.Down() {
			// As full as can be, since whatever is sent here is lost.
			load = schedule.FlowLoad{Flow: e.Index, Load: float64(e.Flow.Tree[e.Flow.HopTo(e.Self)].Receivers) * (e.Threshold() + 2*e.DropBatch)}
		}
		backlog.Loads = append(backlog.Loads, load)
	}
}

func (e *endpoint) Count(counts *protocol.FlowCounts) {
	if e.children == nil {
		return
	}
	counts.Own = Counts{MaxBacklog: e.maxBacklog, Unscheduled: e.unscheduled}
	counts.To = map[string]protocol.QueueCounts{}
	for _, c := range e.children {
		queue := c.counts
		if c.queue != nil {
			queue.Buffered = c.queue.packets.Len()
		}
		if !e.engine.FIFO {
			if queue.Capacity = c.capacity(); c.queue != nil {
				queue.Backlog = new(c.queue.Backlog)
			}
		}
		counts.To[e.Plan.Nodes[c.to]] = queue
	}
}

func (e *endpoint) Close() {
	e.arrivals.Stop()
	for _, c := range e.children {
		if c.queue != nil {
			c.queue.remove()
		}
	}
	n := e.engine
	n.endpoints = slices.DeleteFunc(n.endpoints, func(other *endpoint) bool { return other == e })
}
