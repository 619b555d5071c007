package routing

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
)

const (
	// A tree in use is given up for a new one once it has cost worthChanging times as much for
	// patience. Measurements waver, and each change loses what waits on the old hops.
	worthChanging = 1.15
	patience      = time.Second
	// It is given up at once if it costs farWorse times as much.
	farWorse = 1.6
)

// A Route is one tree of a flow, which follows the links without flapping.
type Route struct {
	// Tree is the one in use.
	Tree spec.Tree

	flow  *spec.Flow
	given spec.Tree
	// worseSince is when the tree was first found to be worth changing, or nil while it is not.
	worseSince *time.Duration
}

// NewRoute has no tree until its first Update. It always keeps to the given hops.
func NewRoute(flow *spec.Flow, given spec.Tree) *Route { return &Route{flow: flow, given: given} }

// Update reports whether the tree has changed.
func (r *Route) Update(nodes int, costs Costs, now time.Duration) (changed bool) {
	best := Tree(nodes, costs, r.flow, r.given)
	if slices.Equal(best, r.Tree) {
		r.worseSince = nil
		return false
	}
	if r.reachesAsMany(best) && !r.isOutdone(r.cost(r.Tree, costs)/r.cost(best, costs), now) {
		return false
	}
	r.Tree = best
	r.worseSince = nil
	return true
}

func (r *Route) reachesAsMany(other spec.Tree) bool {
	return !slices.ContainsFunc(r.flow.Receivers, func(receiver spec.Receiver) bool {
		return other.HopTo(receiver.Node) >= 0 && r.Tree.HopTo(receiver.Node) < 0
	})
}

// isOutdone takes the cost of the tree in use over that of the best.
func (r *Route) isOutdone(ratio float64, now time.Duration) bool {
	if ratio < worthChanging {
		r.worseSince = nil
		return false
	}
	if r.worseSince == nil {
		r.worseSince = &now
	}
	return ratio >= farWorse || now-*r.worseSince >= patience
}

// cost is the time that a tree takes to bring one packet to all, less that of the given hops.
func (r *Route) cost(tree spec.Tree, costs Costs) (seconds float64) {
	cutOff := map[int]bool{} // the nodes behind a given hop that has failed
	for _, hop := range tree {
		switch {
		case r.given.HopTo(hop.To) >= 0:
			cutOff[hop.To] = cutOff[hop.From] || costs(hop.From, hop.To) == Unusable
		case cutOff[hop.From]:
			return Unusable
		default:
			seconds += costs(hop.From, hop.To)
		}
	}
	return seconds
}
