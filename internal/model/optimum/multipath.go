package optimum

import (
	"maps"
	"slices"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/internal/model/convex"
	"github.com/airloop/airloop/internal/policy/pricing"
	"github.com/airloop/airloop/internal/transport/market"
	"github.com/airloop/airloop/mac"
)

// A coding is the packets of one flow on each of its links. They must be enough for each destination alone.
type coding struct {
	*pricedProblem
	// needs are by link and destination. A hyperarc is a link with no far end.
	needs map[[3]int][]convex.Term
	links map[[2]int]arc
	start float64 // above the sum of all that the needs start from
}

func (c *coding) need(a arc, hyperarc bool, destination, variable int, start float64) {
	link := [2]int{a.from, a.to}
	if hyperarc {
		link[1] = -1
	}
	key := [3]int{link[0], link[1], destination}
	c.links[link], c.needs[key] = a, append(c.needs[key], convex.Term{Variable: variable, Times: 1 / a.delivery})
	c.start += 2 * start / a.delivery
}

func (p *pricedProblem) addMultipath(f *spec.Flow, arcs []arc) []convex.Term {
	c, x, reached := &coding{pricedProblem: p, needs: map[[3]int][]convex.Term{}, links: map[[2]int]arc{}}, 0, false
	if market.Roams(f) {
		x, reached = c.roam(f, arcs)
	} else {
		x, reached = c.follow(f, arcs)
	}
	if !reached {
		return make([]convex.Term, len(f.Receivers))
	}
	for _, link := range slices.SortedFunc(maps.Keys(c.links), func(a, b [2]int) int { return slices.Compare(a[:], b[:]) }) {
		packets := p.Variable(c.start, nil)
		p.use(c.links[link], packets)
		for d := range f.Receivers {
			if terms := c.needs[[3]int{link[0], link[1], d}]; terms != nil {
				p.AtMost(0, append(terms, minus(packets))...)
			}
		}
	}
	return slices.Repeat([]convex.Term{plus(x)}, len(f.Receivers))
}

// follow is Chen's P1. Trees that serve one destination on a link add up there.
func (c *coding) follow(f *spec.Flow, arcs []arc) (rate int, reached bool) {
	var sum []convex.Term
	for _, tree := range f.Trees {
		if along(arcs, tree) == nil {
			continue
		}
		x := c.Variable(c.small, nil)
		sum = append(sum, minus(x))
		for d, r := range f.Receivers {
			for _, a := range along(arcs, tree.Path(r.Node)) {
				c.need(a, false, d, x, c.small)
			}
		}
	}
	if sum == nil {
		return 0, false
	}
	rate = c.rate(c.small/2, f.Receivers[0].Utility, f.Least(), f.Rate)
	c.AtMost(0, append(sum, plus(rate))...)
	return rate, true
}

// roam is P2 and PW: for each destination, at least as much leaves a node as comes to it.
func (c *coding) roam(f *spec.Flow, arcs []arc) (rate int, reached bool) {
	ways := make([][]int, len(f.Receivers))
	for d, r := range f.Receivers {
		if ways[d] = towards(arcs, r.Node); !slices.ContainsFunc(ways[d], func(at int) bool { return arcs[at].from == f.Source }) {
			return 0, false
		}
	}
	tiny := c.small / float64(len(arcs))
	rate = c.rate(tiny, f.Receivers[0].Utility, f.Least(), f.Rate)
	for d, r := range f.Receivers {
		leads := func(node int) bool {
			return node == r.Node || slices.ContainsFunc(ways[d], func(at int) bool { return arcs[at].from == node })
		}
		// The start has a little on every arc, and all that comes to a node goes on by its shortest way.
		starts, arriving := make([]float64, len(arcs)), map[int]float64{f.Source: tiny}
		for i, a := range arcs {
			if a.from != r.Node && a.to != f.Source && leads(a.from) && leads(a.to) || slices.Contains(ways[d], i) {
				starts[i], arriving[a.to] = tiny, arriving[a.to]+tiny
			}
		}
		for _, at := range slices.Backward(ways[d]) {
			a := arcs[at]
			starts[at], arriving[a.to] = starts[at]+arriving[a.from], arriving[a.to]+arriving[a.from]
		}
		balance := map[int][]convex.Term{f.Source: {plus(rate)}}
		for i, a := range arcs {
			if starts[i] > 0 {
				g := c.Variable(starts[i], nil)
				balance[a.from], balance[a.to] = append(balance[a.from], minus(g)), append(balance[a.to], plus(g))
				c.need(a, a.resource < len(c.e.Nodes), d, g, starts[i])
			}
		}
		for _, at := range ways[d] {
			c.AtMost(0, balance[arcs[at].from]...)
		}
	}
	return rate, true
}

// towards lists each node's first arc on a shortest way to a destination, the nearest node's first.
func towards(arcs []arc, destination int) (ways []int) {
	found := map[int]bool{destination: true}
	for next := []int{destination}; len(next) > 0; next = next[1:] {
		for i, a := range arcs {
			if a.to == next[0] && !found[a.from] {
				found[a.from], ways, next = true, append(ways, i), append(next, a.from)
			}
		}
	}
	return ways
}

func (p *pricedProblem) hearing(f *spec.Flow) [][]float64 {
	delivery := channel.Square(len(p.e.Nodes))
	if market.PricingOf(p.e.Sections).Scheduled {
		p.truth.Delivery(delivery, emulator.StartingSettings(p.e), f)
	}
	return delivery
}

func (p *pricedProblem) broadcasts(f *spec.Flow) (arcs []arc) {
	for from, row := range p.hearing(f) {
		r := p.e.Nodes[from].Radio
		backoff := r.MeanBackoff()
		capacity := 1 / mac.BroadcastTime(protocol.HeaderSize+f.BodySize(), r.BitRate(), backoff).Seconds()
		for to, delivery := range row {
			if delivery > dead && spec.MayUse(p.e.Links, from, to) && spec.WireBetween(p.e.Wires, from, to) < 0 {
				arcs = append(arcs, arc{from, to, from, capacity, delivery})
			}
		}
	}
	return arcs
}

// scheduleRadios shares the time among the largest sets of radios that may send together (Π).
func (p *pricedProblem) scheduleRadios(radios []int) bool {
	const mostSets = 200
	heard := make([][]int, len(p.e.Nodes))
	// As the nodes do, by probes at the lowest bit rate unless they broadcast their packets.
	probed := *p
	if !market.AnyRoams(p.e.Flows) {
		probed.e = new(*p.e)
		probed.e.Nodes = slices.Clone(p.e.Nodes)
		for i := range probed.e.Nodes {
			r := &probed.e.Nodes[i].Radio
			r.Settings = r.Settings.Then(setting.Rate.To(mac.Rates[0]))
		}
		probed.truth = emulator.NewTruth(probed.e)
	}
	for from, row := range probed.hearing(&p.e.Flows[0]) {
		for to, delivery := range row {
			if delivery > dead {
				heard[to] = append(heard[to], from)
			}
		}
	}
	conflicts := pricing.Conflicts(heard)
	var sets [][]int
	// Bron and Kerbosch, on the graph of those that do not conflict.
	var grow func(set, open, passed []int)
	grow = func(set, open, passed []int) {
		if len(open)+len(passed) == 0 {
			sets = append(sets, slices.Clone(set))
		}
		for i := 0; i < len(open) && len(sets) <= mostSets; i++ {
			clashes := func(other int) bool { return conflicts[open[i]][other] }
			grow(append(set, open[i]), slices.DeleteFunc(slices.Clone(open[i+1:]), clashes), slices.DeleteFunc(slices.Concat(passed, open[:i]), clashes))
		}
	}
	if len(radios) > pricing.MaxExact {
		return false
	} else if grow(nil, radios, nil); len(sets) > mostSets {
		return false
	}
	var all []convex.Term
	for _, set := range sets {
		share := p.Variable(market.PricingOf(p.e.Sections).Target/float64(2*len(sets)), nil)
		all = append(all, plus(share))
		for _, radio := range set {
			p.shares[radio] = append(p.shares[radio], minus(share))
		}
	}
	for _, radio := range radios {
		p.AtMost(0, p.shares[radio]...)
	}
	p.AtMost(market.PricingOf(p.e.Sections).Target, all...)
	return true
}
