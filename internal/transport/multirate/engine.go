// Package multirate is multicast over a tree, in which each receiver gets its own
// rate because the network drops what a branch cannot carry (Paschos et al.).
//
// The policy of package mmu works on counters, which settle at thousands of
// packets. Unless the file asks for the paper's long buffers, the real packets
// wait in short ones beside them, so that delay does not grow with V.
package multirate

import (
	"slices"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/multirate/schedule"
)

// An engine runs one node's slots. It tells its state at the start of each, and
// serves its queues in the order that it or the controller then decides.
type engine struct {
	*transport.Node
	*schedule.Scheduling
	decider   *schedule.Decider
	endpoints []*endpoint
	gauges    map[int]*transport.Gauge // by neighbour
	heard     []int                    // the children whose backlogs it listens to
	cancels   []func()

	slot    int
	backlog schedule.Backlog // as told for this slot
	serving []*queue         // the best first
	spare   []*queue         // likewise
	ticker  *loop.Timer

	awaiting bool // the controller's schedule for this slot
	overdue  *loop.Timer
	alone    bool // the controller has been late, and is not waited for

	arrivals uint64 // counts the packets that have been queued
}

func newEngine(node *transport.Node) transport.Engine {
	n := engineWith(node, spec.Find[*schedule.Scheduling](node.Plan.Sections))
	for i := range node.Plan.Flows {
		if flow := &node.Plan.Flows[i]; flow.Transport.Name == schedule.Transport && !flow.Measured {
			n.listenFor(flow)
		}
	}
	return n
}

// NewPlainEngine returns an engine that only forwards, first in, first out.
func NewPlainEngine(node *transport.Node) transport.Engine {
	return engineWith(node, schedule.Plain(len(node.Plan.Flows)))
}

func engineWith(node *transport.Node, scheduling *schedule.Scheduling) *engine {
	n := &engine{
		Node:       node,
		Scheduling: scheduling,
		decider:    schedule.NewDecider(node.Plan.Flows, scheduling),
		gauges:     map[int]*transport.Gauge{},
	}
	n.ticker = node.Clock.NewTimer(n.tick)
	n.overdue = node.Clock.NewTimer(n.goAlone)
	return n
}

// listenFor subscribes to the backlogs of the node's children in a flow's tree. It does so in both
// placements, so as to be ready when the controller is late.
func (n *engine) listenFor(flow *spec.Flow) {
	for _, hop := range flow.Tree {
		if n.FIFO || hop.From != n.Self || slices.Contains(n.heard, hop.To) {
			continue
		}
		n.listenTo(hop.To)
		if n.Central && n.heard == nil {
			n.cancels = append(n.cancels, n.Bus.Subscribe(n.Topic(schedule.Topic, n.Self), n.takeSchedule))
		}
		n.heard = append(n.heard, hop.To)
	}
}

func (n *engine) listenTo(child int) {
	cancel := n.Bus.Subscribe(n.Topic(schedule.BacklogTopic, child), func(topic string, text []byte) {
		backlog := new(schedule.Backlog)
		if n.Drops.Decode(topic, text, backlog) {
			n.decider.Hear(child, backlog)
		}
	})
	n.cancels = append(n.cancels, cancel)
}

// gaugeOf returns that of the radio link to a neighbour, which all flows share.
func (n *engine) gaugeOf(neighbour int) *transport.Gauge {
	if n.gauges[neighbour] == nil {
		n.gauges[neighbour] = new(transport.Gauge)
	}
	return n.gauges[neighbour]
}

// Open implements [transport.Engine].
func (n *engine) Open(place *transport.Place) transport.Endpoint {
	e := newEndpoint(n, place)
	n.admit(e)
	return e
}

// admit gives an endpoint a part in the slots, once it has something to do in them.
func (n *engine) admit(e *endpoint) {
	n.listenFor(e.Flow)
	if (e.children != nil || e.Sink != nil) && !slices.Contains(n.endpoints, e) {
		n.endpoints = append(n.endpoints, e)
		n.ticker.NoLaterThan(n.Clock.Now())
	}
}

// Close implements [transport.Engine].
func (n *engine) Close() {
	for _, cancel := range n.cancels {
		cancel()
	}
	n.ticker.Stop()
	n.overdue.Stop()
}

// tick ends a slot and begins the next.
func (n *engine) tick() {
	if len(n.endpoints) == 0 {
		return
	}
	n.ticker.After(n.Slot)
	n.settle()
	n.slot++
	n.backlog = schedule.Backlog{Run: n.Run, Slot: n.slot}
	for _, e := range n.endpoints {
		e.endSlot(&n.backlog)
	}
	if n.FIFO {
		return
	}
	n.Bus.Publish(n.Topic(schedule.BacklogTopic, n.Self), protocol.Encode(&n.backlog))
	n.awaiting = n.Central && n.backlog.Queues != nil
	if n.awaiting && !n.alone {
		// Until it comes, the last slot's order stands.
		n.overdue.After(n.Slot / 2)
		n.wakeAll()
		return
	}
	n.decide()
}

func (n *engine) goAlone() {
	n.alone = true
	n.decide()
}

func (n *engine) decide() {
	if n.awaiting {
		for _, e := range n.endpoints {
			// The order is of no account to queues that have their own turns.
			if e.children == nil || slices.ContainsFunc(e.children, func(c *child) bool { return !c.takesTurns() }) {
				e.unscheduled++
			}
		}
	}
	n.serve(n.decider.Decide(&n.backlog))
}

func (n *engine) takeSchedule(topic string, text []byte) {
	var s schedule.Schedule
	if !n.Drops.Decode(topic, text, &s) || s.Run != n.Run || s.Slot != n.slot || !n.awaiting {
		return
	}
	// One that comes in the slot's second half is used, but not yet relied on.
	n.awaiting = false
	n.alone = n.ticker.Remaining() < n.Slot/2
	n.overdue.Stop()
	n.serve(s.Order)
}

func (n *engine) serve(order schedule.Order) {
	n.serving = n.find(order.Serve)
	n.spare = n.find(order.Spare)
	n.wakeAll()
}

// find leaves out the queues that do not exist.
func (n *engine) find(ids []schedule.QueueID) (queues []*queue) {
	for _, id := range ids {
		for _, e := range n.endpoints {
			if e.Index != id.Flow {
				continue
			}
			at := slices.IndexFunc(e.children, func(c *child) bool { return c.to == id.To && c.queue != nil })
			if at >= 0 {
				queues = append(queues, e.children[at].queue)
			}
		}
	}
	return queues
}

func (n *engine) wakeAll() {
	for _, q := range slices.Concat(n.serving, n.spare) {
		n.Wake(q.port)
	}
}

// next returns the queue to send from on a port, or nil, and whether the policy chose it.
// Any other only takes time that nobody else wants. Its counter does not
// notice, and so goes on telling those upstream what lies beyond.
func (n *engine) next(port transport.Port) (_ *queue, chosen bool) {
	if n.FIFO {
		return n.longestWaiting(port), true
	}
	for _, q := range n.serving {
		// A link's turns limit its bursts by themselves.
		mayGoOn := q.served < q.owner.Burst || q.takesTurns()
		if q.port == port && q.packets.Len() > 0 && mayGoOn && q.inTurn() {
			return q, true
		}
	}
	// Within a cycle a lead comes and goes with the turns. The link was given this one for the mean.
	for q := range n.queuesOn(port) {
		if q.takesTurns() && q.packets.Len() > 0 && q.inTurn() {
			return q, true
		}
	}
	for _, q := range n.spare {
		if q.port == port && q.packets.Len() > 0 && q.inTurn() {
			return q, false
		}
	}
	return nil, false
}

// settle charges each counter for the part of its turn that it had no real
// packets for, as the paper's [Q − μ]⁺ would. Otherwise packets that a short
// buffer has lost would be counted for ever, and signal congestion that is not there.
func (n *engine) settle() {
	used := map[transport.Port]float64{} // the part of the slot
	for _, q := range n.serving {
		if q.takesTurns() {
			continue // The scheduler of the air adjusts its counter.
		}
		inSlot := q.capacity() * n.Slot.Seconds()
		turn := min((1-used[q.port])*inSlot, q.owner.Burst)
		if q.packets.Len() == 0 {
			q.Backlog = max(0, q.Backlog-max(0, turn-q.served))
		}
		used[q.port] = min(1, used[q.port]+max(turn, q.served)/inSlot)
	}
}

func (n *engine) forget(q *queue) {
	this := func(other *queue) bool { return other == q }
	n.serving = slices.DeleteFunc(n.serving, this)
	n.spare = slices.DeleteFunc(n.spare, this)
}
