package forwarding

import (
	"math"
	"slices"

	"github.com/airloop/airloop/internal/model/turntaking"
)

// A role is what one sender does for its flow.
type role struct {
	turntaking.Sender
	credit float64
	feeds  []int
}

// inflow is how many of the sender's frames a node hears, for each packet that is delivered.
func (r role) inflow(node int) float64 { return r.Frames * r.Delivery[node] }

// rolesOf returns a plan's senders in the order in which packets reach them.
func rolesOf(source int, plan turntaking.Plan) []role {
	// A sender that gives a node less than this does not repair for it, unless none gives more.
	const leastInflow = 0.1
	roles := inOrder(source, plan.Senders)
	listeners := slices.Concat(plan.Reached, plan.Nodes())
	slices.Sort(listeners)
	for _, listener := range slices.Compact(listeners) {
		if listener == source {
			continue
		}
		main := mainFeeder(roles, listener)
		for i := range roles {
			if i == main || roles[i].inflow(listener) >= leastInflow {
				roles[i].feeds = append(roles[i].feeds, listener)
			}
		}
	}
	for i := range roles {
		r := &roles[i]
		r.credit = r.Frames
		if r.Node != source {
			// One that hears only a part of each generation sends more for each packet of it.
			r.credit /= min(1, max(leastInflow, turntaking.MinCut(plan.Senders, source, r.Node)))
		}
	}
	return roles
}

// inOrder starts from the source, and goes on with whoever hears the most from those so far.
func inOrder(source int, senders []turntaking.Sender) (roles []role) {
	heard := func(s turntaking.Sender) (inflow float64) {
		if s.Node == source {
			return math.Inf(1)
		}
		for _, r := range roles {
			inflow += r.inflow(s.Node)
		}
		// Beyond everything, more makes no difference, and the order stays as it was.
		return min(1, inflow)
	}
	rest := slices.Clone(senders)
	for len(rest) > 0 {
		next := 0
		for i := range rest {
			if heard(rest[i]) > heard(rest[next]) {
				next = i
			}
		}
		roles = append(roles, role{Sender: rest[next]})
		rest = slices.Delete(rest, next, next+1)
	}
	return roles
}

// mainFeeder is the sender before a node that it hears the most from. Those
// make a chain back to the source, so a repair can always be passed down.
func mainFeeder(roles []role, node int) (main int) {
	for i, r := range roles {
		if r.Node == node {
			break
		}
		if r.inflow(node) > roles[main].inflow(node) {
			main = i
		}
	}
	return main
}
