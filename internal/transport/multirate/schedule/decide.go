// Package schedule applies the policies of package mmu to an experiment. The
// controller and the agents decide with this same code.
package schedule

import (
	"slices"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/mac/mmu"
)

// A Decider remembers the nodes' latest loads.
type Decider struct {
	flows      []spec.Flow
	scheduling *Scheduling
	loads      map[int][]FlowLoad
}

// NewDecider has heard from nobody.
func NewDecider(flows []spec.Flow, s *Scheduling) *Decider {
	return &Decider{flows: flows, scheduling: s, loads: map[int][]FlowLoad{}}
}

// Hear takes a node's backlog.
func (d *Decider) Hear(node int, b *Backlog) { d.loads[node] = b.Loads }

// Decide ranks the queues of a backlog.
func (d *Decider) Decide(b *Backlog) Order {
	queues := slices.DeleteFunc(slices.Clone(b.Queues), func(q QueueState) bool { return d.receiversBehind(q) <= 0 })
	candidates := make([]mmu.Candidate, len(queues))
	for i, q := range queues {
		candidates[i] = d.candidate(q)
	}
	order := Order{Serve: []QueueID{}}
	ranked := mmu.Rank(candidates)
	for _, i := range ranked {
		order.Serve = append(order.Serve, queues[i].QueueID)
		if d.maySendOutOfTurn(queues[i]) {
			order.Spare = append(order.Spare, queues[i].QueueID)
		}
	}
	for i, q := range queues {
		if d.maySendOutOfTurn(q) && !slices.Contains(ranked, i) {
			order.Spare = append(order.Spare, q.QueueID)
		}
	}
	return order
}

// receiversBehind is 0 for a queue whose name, which came over the network, is of none.
func (d *Decider) receiversBehind(q QueueState) int {
	if q.Flow < 0 || q.Flow >= len(d.flows) || d.scheduling.Flows[q.Flow].V == 0 {
		return 0
	}
	flow := &d.flows[q.Flow]
	if flow.Measured && q.Receivers > 0 {
		return q.Receivers
	}
	if at := flow.HopTo(q.To); at >= 0 {
		return flow.Tree[at].Receivers
	}
	return 0
}

// LoadBeyond is what the queue's far end last told, or zero.
func (d *Decider) LoadBeyond(id QueueID) FlowLoad {
	for _, load := range d.loads[id.To] {
		if load.Flow == id.Flow {
			return load
		}
	}
	return FlowLoad{}
}

// KnowsBeyond reports whether the queue's far end has told its load.
func (d *Decider) KnowsBeyond(id QueueID) bool {
	return slices.ContainsFunc(d.loads[id.To], func(load FlowLoad) bool { return load.Flow == id.Flow })
}

func (d *Decider) candidate(q QueueState) mmu.Candidate {
	return mmu.Candidate{
		Params:    &d.scheduling.Flows[q.Flow].Params,
		Receivers: d.receiversBehind(q),
		Backlog:   q.Backlog,
		Beyond:    d.LoadBeyond(q.QueueID).Load,
		Capacity:  q.Capacity,
		Loss:      q.Loss,
	}
}

// maySendOutOfTurn is careful with radios: air that one wastes is taken from its neighbours.
func (d *Decider) maySendOutOfTurn(q QueueState) bool {
	return !d.scheduling.LongBuffers && (q.Wired || d.LoadBeyond(q.QueueID).Hungry)
}
