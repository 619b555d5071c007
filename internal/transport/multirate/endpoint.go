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

// socketBuffer is how many packets a source without a rate keeps waiting.
const socketBuffer = 64

// An endpoint is one node's part in one flow: its queues, and its demand if it is a receiver.
type endpoint struct {
	*transport.Place
	schedule.FlowScheduling
	engine   *engine
	parent   int // -1 at the source and off the tree
	children []*child
	// left has the counts of the children that it had on earlier routes.
	left     map[int]protocol.QueueCounts
	arrivals *loop.Timer

	receiver *mmu.Receiver // nil unless this node is one
	received float64       // in this slot

	maxBacklog  float64
	unscheduled int64
}

func newEndpoint(n *engine, place *transport.Place) *endpoint {
	e := &endpoint{Place: place, FlowScheduling: n.Flows[place.Index], engine: n, left: map[int]protocol.QueueCounts{}}
	e.followTree()
	e.arrivals = n.Clock.NewTimer(e.Offered)
	if place.Sources != nil {
		e.arrivals.After(0)
	}
	return e
}

// followTree finds the node's place in the flow's tree. A child that it had before keeps its queue.
func (e *endpoint) followTree() {
	before := e.children
	e.children = nil
	e.parent = -1
	for i, hop := range e.Flow.Tree {
		switch e.Self {
		case hop.From:
			at := slices.IndexFunc(before, func(c *child) bool { return c.to == hop.To })
			if at < 0 {
				e.children = append(e.children, e.newChild(i))
				continue
			}
			before[at].receivers = hop.Receivers
			e.children = append(e.children, before[at])
			before = slices.Delete(before, at, at+1)
		case hop.To:
			e.setParent(i)
		}
	}
	for _, c := range before {
		if c.queue != nil {
			c.queue.remove()
		}
		e.left[c.to] = c.counts
	}
}

// Reroute implements [transport.Rerouter].
func (e *endpoint) Reroute() {
	e.followTree()
	e.engine.admit(e)
	e.Offered()
}

// expectedCapacity is that of a hop of the tree before it has been measured, in packets a second.
func (e *endpoint) expectedCapacity(index int) float64 {
	if !e.Flow.Measured && e.Capacities != nil {
		return e.Capacities[index]
	}
	hop := e.Flow.Tree[index]
	if wire := spec.WireBetween(e.Plan.Wires, hop.From, hop.To); wire >= 0 {
		return e.Plan.Wires[wire].Capacity.PerSecond(e.Flow.PacketSize)
	}
	return e.AirCapacity(hop.To)
}

func (e *endpoint) newChild(index int) *child {
	hop := e.Flow.Tree[index]
	c := &child{
		owner:     e,
		to:        hop.To,
		receivers: hop.Receivers,
		port:      e.PortTo(hop.To),
		expected:  e.expectedCapacity(index),
		counts:    e.left[hop.To],
		share:     1,
	}
	delete(e.left, hop.To)
	c.startBidding()
	c.bidding.loadMeter.Measure(c.counts.In, 0, 1, e.Elapsed())
	if c.port == transport.Air {
		c.gauge = e.engine.gaugeOf(c.to)
		c.rate = spec.LinkRate(e.Plan.Links, e.Self, c.to)
	}
	return c
}

// setParent leaves a receiver the pressure that it has built up on another route.
func (e *endpoint) setParent(index int) {
	e.parent = e.Flow.Tree[index].From
	at := e.Flow.ReceiverAt(e.Self)
	if at < 0 || e.receiver != nil || e.engine.FIFO {
		return
	}
	own := e.Flow.Receivers[at]
	mostInSlot := min(e.Burst, e.expectedCapacity(index)*e.Params.Slot)
	e.receiver = mmu.NewReceiver(e.Params, mmu.Demand{Utility: own.Utility, Require: own.Require}, mostInSlot)
	if e.Flow.Access != spec.Contends {
		e.receiver.TakeTurns()
	}
}

// Offered moves what the application has into the queues.
func (e *endpoint) Offered() {
	if e.isSaturated() {
		e.topUp()
		return
	}
	for layer, source := range e.Sources {
		for range source.Waiting(e.Elapsed()) {
			e.forward(e.Take(layer), layer)
		}
	}
	e.Await(e.arrivals)
}

// isSaturated reports whether this is a source that always has another payload.
func (e *endpoint) isSaturated() bool {
	return e.Sources != nil && e.Flow.Rate == 0 && e.Flow.UDPIn == ""
}

// topUp takes payloads as a program would write them to a socket: until the shortest queue holds a buffer's worth.
func (e *endpoint) topUp() {
	hasRoom := func(c *child) bool { return c.buffered() < socketBuffer }
	for range socketBuffer {
		if !slices.ContainsFunc(e.children, hasRoom) || e.Sources[0].Waiting(e.Elapsed()) == 0 {
			return
		}
		e.forward(e.Take(0), 0)
	}
}

func (e *endpoint) forward(body []byte, layer int) {
	for _, c := range e.children {
		e.engine.arrivals++
		c.push(packet{body: body, shared: len(e.children) > 1, queued: e.Clock.Now(), arrival: e.engine.arrivals}, layer)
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
		e.forward(e.Copy(body), layer)
	}
	return false
}

// Next implements [transport.Endpoint]. Probes go first, so that an idle link's capacity stays known.
func (e *endpoint) Next(port transport.Port, body []byte) (transport.Frame, bool) {
	for _, c := range e.children {
		isProbed := c.port == port && c.gauge != nil && !e.engine.FIFO
		// An idle link has no turn that a probe would fit in.
		isProbed = isProbed && !c.takesTurns()
		if isProbed && c.inTurn() && c.gauge.WantsProbe(e.Clock.Now()) {
			clear(body[:e.Flow.BodySize()])
			body[0] = probeLayer
			return transport.Frame{Length: e.Flow.BodySize(), Payload: e.Flow.PacketSize, To: c.to, Rate: c.rate}, true
		}
	}
	q, chosen := e.engine.next(port)
	if q == nil || q.owner != e {
		return transport.Frame{}, false
	}
	sent := q.pop(chosen)
	length := copy(body, sent.body)
	if !sent.shared {
		e.Recycle(sent.body)
	}
	if e.isSaturated() {
		e.topUp()
	}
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
	if e.isSaturated() {
		e.topUp() // a full port may have dropped all that it had
	}
	for _, c := range e.children {
		c.followTimetable()
		if c.gauge != nil {
			e.Wake(transport.Air) // a probe may be due
		}
		if float64(c.buffered()) <= max(1, c.perTurn) {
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
		if c.gauge != nil && !e.engine.FIFO {
			c.addLead()
		}
	}
	pressure := e.endReceiversSlot()
	if e.parent < 0 {
		return
	}
	load := schedule.FlowLoad{Flow: e.Index, Load: mmu.Load(pressure, queues), Hungry: hungry}
	if e.receiver != nil && e.Flow.Access != spec.Contends {
		load.Stiffness = e.receiver.Stiffness()
	}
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
	if !e.Down() && e.parent >= 0 {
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
	if e.children == nil && len(e.left) == 0 {
		return
	}
	counts.Own = Counts{MaxBacklog: e.maxBacklog, Unscheduled: e.unscheduled}
	counts.To = map[string]protocol.QueueCounts{}
	for to, queue := range e.left {
		counts.To[e.Plan.Nodes[to]] = queue
	}
	for _, c := range e.children {
		queue := c.counts
		queue.Buffered = c.buffered()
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
