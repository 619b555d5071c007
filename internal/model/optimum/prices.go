package optimum

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/convex"
	"github.com/airloop/airloop/internal/transport/elastic"
	"github.com/airloop/airloop/internal/transport/layered"
	"github.com/airloop/airloop/internal/transport/market"
	"github.com/airloop/airloop/internal/transport/multipath"
	"github.com/airloop/airloop/internal/transport/multirate/schedule"
	"github.com/airloop/airloop/mac/mmu"
)

const (
	maxPricedVariables = 500
	// dead is a delivery at which a link is of no use.
	dead = 0.05
)

// A pricedProblem is the one that prices solve: Low (1) and (2), Kar's relaxed
// problem, and Chen's P1, P2 and PW, on links that may be filled to their target.
type pricedProblem struct {
	convex.Problem
	e      *spec.Experiment
	truth  *emulator.Truth
	shares map[int][]convex.Term // of each resource's time
	// small is a rate with which every flow can start, and usual one of the size that they will get.
	small, usual float64
	steepest     float64
	gap          float64
	// onlyNeeds leaves out the utilities.
	onlyNeeds bool
	needs     []need
	outcomes  [][]convex.Term // by flow and receiver; Times is 0 for one that gets nothing
}

// A need is a required rate, and the variable that says how much of it is met.
type need struct {
	variable int
	rate     float64
}

func allPriced(e *spec.Experiment) bool {
	return !slices.ContainsFunc(e.Flows, func(f spec.Flow) bool { return !f.Transport.Priced || f.UDPIn != "" })
}

// priced returns what each receiver gets at the optimum, or nil if the problem is too large
// or the solver fails.
func priced(e *spec.Experiment) [][]float64 {
	p := newPricedProblem(e, false)
	if p == nil {
		return nil
	}
	solution, err := p.Solve(p.gap)
	if err != nil {
		return nil
	}
	rates := make([][]float64, len(e.Flows))
	for i, outcomes := range p.outcomes {
		for _, o := range outcomes {
			if rates[i] = append(rates[i], 0); o.Times > 0 {
				rates[i][len(rates[i])-1] = o.Times * solution[o.Variable]
			}
		}
	}
	return rates
}

func newPricedProblem(e *spec.Experiment, onlyNeeds bool) *pricedProblem {
	p := &pricedProblem{e: e, truth: emulator.NewTruth(e), shares: map[int][]convex.Term{}, onlyNeeds: onlyNeeds, usual: math.Inf(1), gap: math.Inf(1)}
	arcs, variables := make([][]arc, len(e.Flows)), 0
	for i := range e.Flows {
		f := &e.Flows[i]
		if arcs[i] = p.arcs(f); market.Roams(f) {
			variables += len(arcs[i]) * len(f.Receivers)
		} else if f.Transport != elastic.Descriptor.Transport {
			variables += len(arcs[i])
		}
		if variables++; variables > 2*maxPricedVariables {
			return nil
		}
		for _, a := range arcs[i] {
			p.usual = min(p.usual, a.capacity*a.delivery, cmp.Or(f.Rate, p.usual))
		}
	}
	p.usual = min(p.usual, 1e8)
	p.small = p.usual * market.PricingOf(e.Sections).Target * 1e-8
	for _, f := range e.Flows {
		for _, r := range f.Receivers {
			if slope := r.Utility.Slope(p.usual); slope > 0 {
				p.steepest, p.gap = max(p.steepest, r.Utility.Slope(p.usual/10)), min(p.gap, 1e-7*slope*p.usual)
			}
		}
	}
	for i := range e.Flows {
		f := &e.Flows[i]
		add := map[spec.Transport]func(*spec.Flow, []arc) []convex.Term{elastic.Descriptor.Transport: p.addElastic, layered.Descriptor.Transport: p.addLayered, multipath.Descriptor.Transport: p.addMultipath}
		p.outcomes = append(p.outcomes, add[f.Transport](f, arcs[i]))
	}
	if p.gap = min(p.gap, 1); !p.limitResources() || p.Size() > maxPricedVariables {
		return nil
	}
	return p
}

// An arc is a hop that works, with the packets a second that its resource could send.
type arc struct {
	from, to, resource int
	capacity, delivery float64
}

func (p *pricedProblem) arcs(f *spec.Flow) (arcs []arc) {
	hops := *f
	if hops.Tree = f.Hops(); market.Roams(f) {
		for _, w := range p.e.Wires {
			hops.Tree = append(hops.Tree, spec.Hop{From: w.Between[0], To: w.Between[1]}, spec.Hop{From: w.Between[1], To: w.Between[0]})
		}
		arcs = p.broadcasts(f)
	}
	for _, l := range schedule.Links(p.e, &hops, p.truth.Attempt) {
		a := arc{l.From, l.To, l.Resource, l.Capacity, l.Delivery}
		if !l.Wired && f.Transport != multipath.Descriptor.Transport {
			a.capacity *= a.delivery // as a radio measures it
		}
		if a.delivery > dead && findArc(arcs, l.Hop) < 0 {
			arcs = append(arcs, a)
		}
	}
	return arcs
}

func findArc(arcs []arc, hop spec.Hop) int {
	return slices.IndexFunc(arcs, func(a arc) bool { return a.from == hop.From && a.to == hop.To })
}

// along returns the arcs of some hops, or nil if one of them is dead.
func along(arcs []arc, hops []spec.Hop) (found []arc) {
	for _, hop := range hops {
		at := findArc(arcs, hop)
		if at < 0 {
			return nil
		}
		found = append(found, arcs[at])
	}
	return found
}

func (p *pricedProblem) use(a arc, variable int) {
	p.shares[a.resource] = append(p.shares[a.resource], convex.Term{Variable: variable, Times: 1 / a.capacity})
}

// rate adds a variable with a utility, and with any minimum and maximum.
func (p *pricedProblem) rate(start float64, u mmu.Utility, least, most float64) int {
	var utility convex.Utility
	if u.Weight > 0 && !p.onlyNeeds {
		utility = u
	}
	x := p.Variable(start, utility)
	if most > 0 {
		p.AtMost(most, plus(x))
	}
	if least > 0 {
		met := p.Variable(min(start, least)/2, mmu.Utility{Weight: penalty * p.steepest})
		p.AtMost(least, plus(met))
		p.AtMost(0, plus(met), minus(x))
		p.needs = append(p.needs, need{met, least})
	}
	return x
}

func plus(variable int) convex.Term  { return convex.Term{Variable: variable, Times: 1} }
func minus(variable int) convex.Term { return convex.Term{Variable: variable, Times: -1} }

func delivered(variable int, path []arc) convex.Term {
	t := plus(variable)
	for _, a := range path {
		t.Times *= a.delivery
	}
	return t
}

func (p *pricedProblem) addElastic(f *spec.Flow, arcs []arc) []convex.Term {
	path := along(arcs, f.Tree)
	if path == nil {
		return []convex.Term{{}}
	}
	x := p.rate(p.small, f.Receivers[0].Utility, f.Least(), f.Rate)
	for _, a := range path {
		p.use(a, x)
	}
	return []convex.Term{delivered(x, path)}
}

func (p *pricedProblem) addLayered(f *spec.Flow, arcs []arc) []convex.Term {
	outcomes, rates := make([]convex.Term, len(f.Receivers)), map[int]int{}
	for _, hop := range f.Tree {
		path := along(arcs, f.Tree.Path(hop.To))
		if path == nil {
			continue
		}
		at, r := f.ReceiverAt(hop.To), spec.Receiver{}
		if at >= 0 {
			r = f.Receivers[at]
		}
		x := p.levels(p.small/float64(len(path)), f, r)
		if rates[hop.To] = x; hop.From != f.Source {
			p.AtMost(0, plus(x), minus(rates[hop.From]))
		}
		if p.use(path[0], x); r.Utility.Weight > 0 {
			outcomes[at] = delivered(x, path)
		}
	}
	return outcomes
}

// levels adds a receiver's rate. Between two levels its utility is a straight line, as a mix
// of the two is worth (Kar 9), unless so many variables would be too slow.
func (p *pricedProblem) levels(start float64, f *spec.Flow, r spec.Receiver) int {
	layers := 0
	for _, other := range p.e.Flows {
		layers += len(other.Layers) * len(other.Receivers)
	}
	if layers > maxPricedVariables/2 || r.Utility.Weight == 0 || p.onlyNeeds {
		return p.rate(start, r.Utility, r.Require, f.Rate)
	}
	x, below := p.rate(start, mmu.Utility{}, r.Require, f.Rate), 0.0
	sum := []convex.Term{minus(x)}
	for _, layer := range f.Layers {
		part := p.Variable(min(start, layer)/float64(2*len(f.Layers)), mmu.Utility{Weight: (r.Utility.Value(below+layer) - r.Utility.Value(below)) / layer})
		p.AtMost(layer, plus(part))
		sum, below = append(sum, plus(part)), below+layer
	}
	p.AtMost(0, sum...)
	return x
}

// limitResources reports false if the radios have too many schedules.
func (p *pricedProblem) limitResources() bool {
	var radios []int
	for _, resource := range slices.Sorted(maps.Keys(p.shares)) {
		terms := p.shares[resource]
		if resource < len(p.e.Nodes) && market.PricingOf(p.e.Sections).Scheduled {
			radios = append(radios, resource)
			continue
		} else if resource < len(p.e.Nodes) {
			terms = sharedAir(p.truth, p.shares, resource)
		}
		p.AtMost(market.PricingOf(p.e.Sections).Target, terms...)
	}
	return radios == nil || p.scheduleRadios(radios)
}
