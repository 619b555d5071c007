// Package schedule applies the policies of package mmu to an experiment. The
// controller and the agents decide with this same code.
package schedule

import (
	"github.com/airloop/airloop/internal/spec"
	"github.com/airloop/airloop/internal/wire"
	"github.com/airloop/airloop/mac/mmu"
)

// A Decider remembers the nodes' latest loads.
type Decider struct {
	flows      []spec.Flow
	scheduling *wire.Scheduling
	loads      map[int][]wire.FlowLoad
}

// NewDecider has heard from nobody.
func NewDecider(flows []spec.Flow, s *wire.Scheduling) *Decider {
	return &Decider{flows: flows, scheduling: s, loads: map[int][]wire.FlowLoad{}}
}

// Hear takes a node's backlog.
func (d *Decider) Hear(node int, b *wire.Backlog) { d.loads[node] = b.Loads }

// Decide ranks the queues of a backlog.
func (d *Decider) Decide(b *wire.Backlog) []wire.QueueID {
	var queues []wire.QueueID
	var candidates []mmu.Candidate
	for _, q := range b.Queues {
		if q.Flow < 0 || q.Flow >= len(d.flows) || d.flows[q.Flow].HopTo(q.To) < 0 {
			continue
		}
		f := &d.flows[q.Flow]
		c := mmu.Candidate{Params: &d.scheduling.Flows[q.Flow].Params, Receivers: f.Tree[f.HopTo(q.To)].Receivers, Backlog: q.Backlog, Capacity: q.Capacity}
		for _, load := range d.loads[q.To] {
			if load.Flow == q.Flow {
				c.Beyond = load.Load
			}
		}
		queues, candidates = append(queues, q.QueueID), append(candidates, c)
	}
	serve := []wire.QueueID{}
	for _, i := range mmu.Rank(candidates) {
		serve = append(serve, queues[i])
	}
	return serve
}
