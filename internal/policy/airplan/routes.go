package airplan

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/policy/routing"
)

// reviewPeriod is how often the routes are worked out anew while nothing is known to have changed.
const reviewPeriod = time.Second

// routes are those of the flows that are routed by measured links.
type routes struct {
	byFlow     map[int][]*routing.Route
	gaps       []Gap
	reviewedAt time.Duration
	// These are what the last review went by.
	nodes []Node
	wires []spec.Wire
}

func newRoutes() *routes { return &routes{byFlow: map[int][]*routing.Route{}} }

// update fills in a decision's routes and gaps.
func (r *routes) update(n measured, decision *Decision) {
	if r.isDue(n) {
		r.review(n, decision)
	}
	decision.Gaps = r.gaps
}

func (r *routes) isDue(n measured) bool {
	alike := func(a, b Node) bool {
		a.Round, b.Round = nil, nil
		return a == b
	}
	unchanged := slices.EqualFunc(n.Nodes, r.nodes, alike) && slices.Equal(n.Wires, r.wires)
	return !unchanged || n.Remeasured || n.Now-r.reviewedAt >= reviewPeriod
}

func (r *routes) review(n measured, decision *Decision) {
	r.reviewedAt = n.Now
	r.nodes = n.Nodes
	r.wires = n.Wires
	r.gaps = nil
	for i, f := range n.Flows {
		if !f.Measured {
			if f.Access != spec.Contends && f.AllTrees() == nil && len(n.Links) == 0 {
				r.gaps = append(r.gaps, gapsOf(n, i, nil)...) // It finds its own ways, over any links.
			}
			continue
		}
		if f.AllTrees() == nil {
			if decision.AirCosts == nil {
				decision.AirCosts = tabulate(len(n.Nodes), n.airCosts(f.Flow.FrameSize()))
			}
			r.gaps = append(r.gaps, gapsOf(n, i, nil)...)
			continue
		}
		changed := r.reroute(n, i)
		if changed {
			if decision.Trees == nil {
				decision.Trees = map[int][]spec.Tree{}
			}
			decision.Trees[i] = r.trees(n, i)
		}
		r.gaps = append(r.gaps, gapsOf(n, i, r.trees(n, i))...)
	}
}

// reroute reports whether any of a flow's trees has changed. The first ones count as a change.
func (r *routes) reroute(n measured, index int) (changed bool) {
	f := n.Flows[index].Flow
	if r.byFlow[index] == nil {
		changed = true
		for _, given := range f.Given {
			r.byFlow[index] = append(r.byFlow[index], routing.NewRoute(f, given))
		}
	}
	costs := n.costs(f)
	for _, route := range r.byFlow[index] {
		if route.Update(len(n.Nodes), costs, n.Now) {
			changed = true
		}
	}
	return changed
}

// trees are those that a flow uses now.
func (r *routes) trees(n measured, index int) []spec.Tree {
	if r.byFlow[index] == nil {
		return n.Flows[index].AllTrees()
	}
	var trees []spec.Tree
	for _, route := range r.byFlow[index] {
		trees = append(trees, route.Tree)
	}
	return trees
}

// airHops are those of a flow's trees that take no wire.
func (r *routes) airHops(n measured, index int) []spec.Hop {
	isWired := func(hop spec.Hop) bool { return spec.WireBetween(n.Wires, hop.From, hop.To) >= 0 }
	return slices.DeleteFunc(slices.Concat(r.trees(n, index)...), isWired)
}

func tabulate(nodes int, costs routing.Costs) [][]float64 {
	table := make([][]float64, nodes)
	for from := range table {
		table[from] = make([]float64, nodes)
		for to := range nodes {
			table[from][to] = costs(from, to)
		}
	}
	return table
}
