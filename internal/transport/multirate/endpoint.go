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

// An endpoint is one node's part in one flow: its queues, and its demand if it is a receiver.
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
	e := &endpoint{Place: place, FlowScheduling: n.Flows[place.Index], engine: n, parent: -1}
	for i, hop := range place.Flow.Tree {
		switch n.Self {
		case hop.From:
			e.addChild(hop, e.Capacities[i])
		case hop.To:
			e.setParent(hop, e.Capacities[i])
		}
	}
	e.arrivals = n.Clock.NewTimer(e.Offered)
	if place.Sources != nil {
		e.arrivals.After(0)
	}
	return e
}

func (e *endpoint) addChild(hop spec.Hop, capacity float64) {
	c := &child{owner: e, to: hop.To, receivers: hop.Receivers, port: e.PortTo(hop.To), expected: capacity}
	if c.port == transport.Air {
		c.gauge = e.engine.gaugeOf(c.to)
		c.rate = spec.LinkRate(e.Plan.Links, e.Self, c.to)
	}
	e.children = append(e.children, c)
}

func (e *endpoint) setParent(hop spec.Hop, capacity float64) {
	e.parent = hop.From
	at := e.Flow.ReceiverAt(e.Self)
	if at < 0 {
		return
	}
	own := e.Flow.Receivers[at]
	mostInSlot := min(e.Burst, capacity*e.Params.Slot)
	e.receiver = mmu.NewReceiver(e.Params, mmu.Demand{Utility: own.Utility, Require: own.Require}, mostInSlot)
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
		c.push(packet{body: body, queued: e.Clock.Now()}, layer)
	}
}

// Receive implements [transport.Endpoint]. No plain packet counts as innovative.
func (e *endpoint) Receive(from int, body []byte) bool {
	if from != e.parent || len(body) > 0 && body[0] == probeLayer {
		return false
	}
	layer, sound := e.Layer(body)
	if !sound {
		return false
	}
	if e.Sink != nil {
		e.received++
		e.Deliver(body)
	}
	if e.children != nil {
		e.forward(slices.Clone(body), layer)
	}
	return false
}

// Next implements [transport.Endpoint]. Probes go first, so that an idle link's capacity stays known.
func (e *endpoint) Next(port transport.Port, body []byte) (transport.Frame, bool) {
	for _, c := range e.children {
		if c.port == port && c.gauge != nil && !e.engine.FIFO && c.gauge.WantsProbe(e.Clock.Now()) {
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
	overhead := e.Flow.BodySize() - e.Flow.PacketSize
	return transport.Frame{Length: length, Payload: length - overhead, To: q.to, Rate: q.rate}, true
}

// Sent implements [transport.Confirmer].
func (e *endpoint) Sent(frame transport.Frame, receipt radio.Receipt, took time.Duration) {
	e.engine.gauges[frame.To].Sent(frame.Length, receipt, took, e.Clock.Now())
}

// endSlot adds the flow's part to what the node tells.
func (e *endpoint) endSlot(backlog *schedule.Backlog) {
	var queues []mmu.Candidate
	hungry := e.receiver != nil
	for _, c := range e.children {
		if c.gauge != nil {
			e.Wake(transport.Air) // a probe may be due
		}
		if c.queue == nil || c.queue.packets.Len() <= 1 {
			hungry = true
		}
		if c.queue != nil {
			c.queue.endSlot(e.Clock.Now())
		}
		if c.queue != nil && c.queue.idle(e.Clock.Now()) {
			c.queue.remove()
		}
		if c.queue != nil {
			queues = append(queues, mmu.Candidate{Receivers: c.receivers, Backlog: c.queue.Backlog})
			backlog.Queues = append(backlog.Queues, c.queue.state())
		}
	}
	pressure := e.endReceiversSlot()
	if e.parent < 0 {
		return
	}
	load := schedule.FlowLoad{Flow: e.Index, Load: mmu.Load(pressure, queues), Hungry: hungry}
	if e.Down() {
		load = schedule.FlowLoad{Flow: e.Index, Load: e.fullLoad()} // since whatever is sent here is lost
	}
	backlog.Loads = append(backlog.Loads, load)
}

// endReceiversSlot returns the receiver's pressure, or 0 at a node that is none.
func (e *endpoint) endReceiversSlot() float64 {
	if e.receiver == nil {
		return 0
	}
	if !e.Down() {
		e.receiver.Received(e.received)
	}
	e.received = 0
	return e.receiver.Pressure()
}

// fullLoad is the node's with every queue at the bound of Paschos's Lemma 1.
func (e *endpoint) fullLoad() float64 {
	receivers := e.Flow.Tree[e.Flow.HopTo(e.Self)].Receivers
	return float64(receivers) * (e.Threshold() + 2*e.DropBatch)
}

// Count implements [transport.Endpoint].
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
			queue.Capacity = c.capacity()
			if c.queue != nil {
				queue.Backlog = new(c.queue.Backlog)
			}
		}
		counts.To[e.Plan.Nodes[c.to]] = queue
	}
}

// Close implements [transport.Endpoint].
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
