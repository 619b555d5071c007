package core

import (
	"slices"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport"
)

// prepare works out what every node is told when it joins, and starts the transports' halves.
func (r *Run) prepare() error {
	plan := r.newPlan()
	r.leaveOutAbsent(plan)
	r.airspace = newAirspace(r, plan)
	r.startTransports(plan)
	r.rounds.choosePolicy()
	join, err := plan.Join()
	if err != nil {
		return err
	}
	r.join = join
	r.join.TellDelays = r.Experiment.Figures.Distributions
	if r.rounds.replicated {
		policy := r.Experiment.Allocator
		r.join.Allocator = &protocol.Allocator{Method: string(policy.Method), Step: policy.Step}
	}
	return r.checkJoinSize()
}

func (r *Run) newPlan() *transport.Plan {
	e := r.Experiment
	plan := &transport.Plan{
		Seed:     e.Seed,
		Duration: e.Duration,
		Flows:    slices.Clone(e.Flows),
		Links:    e.Links,
		Wires:    slices.Clone(e.Wires),
	}
	routed := slices.ContainsFunc(e.Flows, func(f spec.Flow) bool { return !f.Transport.Floods })
	for _, m := range r.nodes {
		plan.Nodes = append(plan.Nodes, m.agent)
		if routed || len(e.Wires) > 0 {
			plan.Addresses = append(plan.Addresses, m.address())
		}
	}
	return plan
}

func (m *member) address() protocol.Address {
	address := protocol.Address{Radio: m.radio.can.Address}
	if m.presence != nil {
		address.Wire = m.presence.WireAddress
	}
	return address
}

// leaveOutAbsent keeps flows from waiting for nodes that did not come, and frames from being sent to them.
func (r *Run) leaveOutAbsent(plan *transport.Plan) {
	absent := func(receiver spec.Receiver) bool { return r.nodes[receiver.Node].absent }
	for i := range plan.Flows {
		if flow := &plan.Flows[i]; flow.Tree == nil {
			flow.Receivers = slices.DeleteFunc(slices.Clone(flow.Receivers), absent)
		}
	}
	for i, wire := range plan.Wires {
		if r.nodes[wire.Between[0]].absent || r.nodes[wire.Between[1]].absent {
			plan.Wires[i].Loss = 1
			r.timeline.wires[i].Loss = 1
		}
	}
}
