package core

import (
	"cmp"
	"slices"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport/multirate/schedule"
)

// prepare works out what every node is told when it joins.
func (r *Run) prepare() {
	e := r.Experiment
	r.join = protocol.Join{
		Seed: e.Seed, Duration: e.Duration,
		Flows: slices.Clone(e.Flows), Links: e.Links, Wires: slices.Clone(e.Wires), Scheduling: schedule.Plan(e), Pricing: e.Pricing, Congestion: e.Congestion,
	}
	for _, m := range r.nodes {
		r.join.Nodes = append(r.join.Nodes, m.agent)
	}
	r.leaveOutAbsent()
	r.warnOfFlooding()
	r.suitAgents()
	r.forwarder = newForwarder(r)
	r.rounds.choosePolicy()
	if r.rounds.replicated {
		r.join.Allocator = &protocol.Allocator{Method: e.Allocator.Method, Step: e.Allocator.Step}
	}
	for i, f := range e.Flows {
		if f.Transport == spec.Multirate {
			r.join.Flows[i].Rate = schedule.Offered(e, &f)
		}
	}
	if s := r.join.Scheduling; slices.ContainsFunc(e.Flows, routed) || len(e.Wires) > 0 {
		for _, m := range r.nodes {
			r.join.Addresses = append(r.join.Addresses, protocol.Address{Radio: m.can.Address, Wire: cmp.Or(m.presence, new(protocol.Presence)).WireAddress})
		}
		if s != nil && s.Central {
			r.unsubscribe = r.bus.Subscribe(r.prefix.Backlog(protocol.Any, r.ID), r.scheduler(schedule.NewDecider(e.Flows, s)))
		}
	}
	if e.Congestion != nil {
		r.directory = newDirectory(r)
	}
	if e.Pricing != nil && e.Pricing.Scheduled {
		r.slots = newSlots(r)
	}
	r.join.Pack()
}

func routed(f spec.Flow) bool { return !f.Transport.Floods() }

// leaveOutAbsent keeps flows from waiting for nodes that did not come, and frames from being sent to them.
func (r *Run) leaveOutAbsent() {
	for i := range r.join.Flows {
		if f := &r.join.Flows[i]; f.Tree == nil {
			f.Receivers = slices.DeleteFunc(slices.Clone(f.Receivers), func(receiver spec.Receiver) bool { return r.nodes[receiver.Node].absent })
		}
	}
	for i, w := range r.join.Wires {
		if r.nodes[w.Between[0]].absent || r.nodes[w.Between[1]].absent {
			r.join.Wires[i].Loss, r.wires[i].Loss = 1, 1
		}
	}
}

// scheduler answers each backlog at once, from the latest of the others. Nodes
// keep their own slots, so waiting for all would only make each staler.
func (r *Run) scheduler(decider *schedule.Decider) func(string, []byte) {
	return func(topic string, payload []byte) {
		name, backlog := r.prefix.Node(topic), new(protocol.Backlog)
		node, known := r.index[name]
		if !known || !r.decode(topic, payload, backlog) {
			return
		}
		if decider.Hear(node, backlog); backlog.Queues != nil {
			r.bus.Publish(r.prefix.Schedule(name), protocol.Encode(&protocol.Schedule{Run: r.ID, Slot: backlog.Slot, Order: decider.Decide(backlog)}))
		}
	}
}
