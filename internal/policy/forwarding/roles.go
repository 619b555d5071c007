package forwarding

import (
	"math"
	"slices"

	"github.com/airloop/airloop/internal/model/turntaking"
)

// A role is what one sender does for its flow.
type role struct {
	turntaking.Sender
	hears float64 // as in [Turn]
	feeds []int   // as in [Turn]
}

// inflow is how many of the sender's frames a node hears, for each packet that is delivered.
func (r role) inflow(node int) float64 { return r.Frames * r.Delivery[node] }

// rolesOf returns a plan's senders in the order in which packets reach them.
func rolesOf(source int, plan turntaking.Plan) []role {
	// leastHeard keeps a relay that only later senders feed from seeming to hear nothing.
	const leastHeard = 0.05
	roles := inOrder(source, plan.Senders)
	var earlier []turntaking.Sender
	for i := range roles {
		r := &roles[i]
		r.hears = 1
		if r.Node != source {
			heard := max(leastHeard, turntaking.MinCut(earlier, source, r.Node))
			r.hears = min(1, heard)
			feed(roles[:i], r.Node, mainFeeder(roles, r.Node))
		}
		earlier = append(earlier, r.Sender)
	}
	for _, receiver := range plan.Reached {
		feed(roles, receiver, mainFeeder(roles, receiver))
	}
	return roles
}

// feed has a node depend on its main feeder, and on the others that it hears well or often.
func feed(roles []role, node, main int) {
	const (
		wellHeard  = 0.2 // a share of its frames
		oftenHeard = 0.1 // frames for each packet
	)
	for i := range roles {
		r := &roles[i]
		heard := r.Delivery[node] >= wellHeard || r.inflow(node) >= oftenHeard
		if (heard || i == main) && !slices.Contains(r.feeds, node) {
			r.feeds = append(r.feeds, node)
		}
	}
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
		// Nodes that hear every packet count as equal, and so keep their order.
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
