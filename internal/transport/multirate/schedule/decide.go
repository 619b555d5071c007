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
	var queues []QueueID
	var harmless []bool
	var candidates []mmu.Candidate
	for _, q := range b.Queues {
		if q.Flow < 0 || q.Flow >= len(d.flows) || d.flows[q.Flow].HopTo(q.To) < 0 {
			continue
		}
		f := &d.flows[q.Flow]
		c := mmu.Candidate{Params: &d.scheduling.Flows[q.Flow].Params, Receivers: f.Tree[f.HopTo(q.To)].Receivers, Backlog: q.Backlog, Capacity: q.Capacity, Loss: q.Loss}
		hungry := false
		for _, load := range d.loads[q.To] {
			if load.Flow == q.Flow {
				c.Beyond, hungry = load.Load, load.Hungry
			}
		}
		// Air that one radio wastes is taken from its neighbours.
		harmless = append(harmless, !d.scheduling.LongBuffers && (q.Wired || hungry))
		queues, candidates = append(queues, q.QueueID), append(candidates, c)
	}
	order, ranked := Order{Serve: []QueueID{}}, mmu.Rank(candidates)
	for _, i := range ranked {
		if order.Serve = append(order.Serve, queues[i]); harmless[i] {
			order.Spare = append(order.Spare, queues[i])
		}
	}
	for i, q := range queues {
		if harmless[i] && !slices.Contains(ranked, i) {
			order.Spare = append(order.Spare, q)
		}
	}
	return order
}
