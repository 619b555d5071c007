package optimum

import (
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/convex"
	"github.com/airloop/airloop/internal/transport/elastic"
	"github.com/airloop/airloop/internal/transport/layered"
	"github.com/airloop/airloop/internal/transport/market"
	"github.com/airloop/airloop/mac/mmu"
)

// maxPricedVariables keeps the solver within a few seconds.
const maxPricedVariables = 500

// A pricedProgram is the one that prices solve: Low (1) and (2), Kar's relaxed
// problem, and Chen's P1, P2 and PW, on links that may be filled to their target.
type pricedProgram struct {
	rateProgram
	pricing *market.Pricing
	goal    goal
	// typicalRate is of the size that the flows will get. Every flow can start with startingRate.
	typicalRate  float64
	startingRate float64
	// gap is how near to the best utility a solution must be.
	gap float64
	// deliveries are by flow and receiver. The term is zero for one that gets nothing.
	deliveries [][]convex.Term
}

// A goal is what a pricedProgram maximises.
type goal int

const (
	requirementsAndUtility goal = iota
	requirementsOnly
)

// pricedRates returns what each receiver gets at the optimum.
func pricedRates(e *spec.Experiment) ([][]float64, error) {
	p := newPricedProgram(e, requirementsAndUtility)
	if p == nil {
		return nil, tooLarge(maxPricedVariables)
	}
	solution, err := p.solve(p.pricing.Target, p.gap)
	if err != nil {
		return nil, err
	}
	rates := make([][]float64, len(e.Flows))
	for flow, deliveries := range p.deliveries {
		rates[flow] = make([]float64, len(deliveries))
		for i, delivered := range deliveries {
			if delivered.Times > 0 {
				rates[flow][i] = delivered.Times * solution[delivered.Variable]
			}
		}
	}
	return rates, nil
}

// newPricedProgram returns nil if it would be too large.
func newPricedProgram(e *spec.Experiment, goal goal) *pricedProgram {
	p := &pricedProgram{rateProgram: newRateProgram(e), pricing: market.PricingOf(e.Sections), goal: goal}
	arcs := make([][]arc, len(e.Flows))
	variables := 0
	for i := range e.Flows {
		arcs[i] = p.arcsOf(&e.Flows[i])
		variables += roughVariables(&e.Flows[i], arcs[i])
		if variables > 2*maxPricedVariables {
			return nil // It is not worth building.
		}
	}
	p.chooseScales(arcs)
	for i := range e.Flows {
		p.deliveries = append(p.deliveries, p.addFlow(&e.Flows[i], arcs[i]))
	}
	if p.Size() > maxPricedVariables {
		return nil
	}
	return p
}

// roughVariables estimates how many a flow will add.
func roughVariables(f *spec.Flow, arcs []arc) int {
	switch {
	case market.Roams(f):
		return 1 + len(arcs)*len(f.Receivers)
	case uses(f, &elastic.Descriptor):
		return 1
	}
	return 1 + len(arcs)
}

// chooseScales fits the starting values and the gap to the rates at hand, which may be of any size.
func (p *pricedProgram) chooseScales(arcs [][]arc) {
	const (
		highestRate   = 1e8
		startingShare = 1e-8
		relativeGap   = 1e-7
		widestGap     = 1
	)
	p.typicalRate = highestRate
	for i, f := range p.experiment.Flows {
		for _, a := range arcs[i] {
			p.typicalRate = min(p.typicalRate, a.capacity*a.delivery, orUnlimited(f.Rate))
		}
	}
	p.startingRate = p.typicalRate * p.pricing.Target * startingShare
	p.gap = widestGap
	for _, f := range p.experiment.Flows {
		for _, receiver := range f.Receivers {
			if slope := receiver.Utility.Slope(p.typicalRate); slope > 0 {
				p.allowForSlope(receiver.Utility, p.typicalRate)
				p.gap = min(p.gap, relativeGap*slope*p.typicalRate)
			}
		}
	}
}

// addFlow returns what each of a flow's receivers is delivered.
func (p *pricedProgram) addFlow(f *spec.Flow, arcs []arc) []convex.Term {
	switch {
	case uses(f, &elastic.Descriptor):
		return p.addElastic(f, arcs)
	case uses(f, &layered.Descriptor):
		return p.addLayered(f, arcs)
	}
	return p.addMultipath(f, arcs)
}

// addRate adds a variable with a utility, and with a required and an offered rate unless those are 0.
func (p *pricedProgram) addRate(start float64, u mmu.Utility, required, offered float64) int {
	var utility convex.Utility
	if u.Weight > 0 && p.goal != requirementsOnly {
		utility = u
	}
	rate := p.Variable(start, utility)
	if offered > 0 {
		p.AtMost(offered, plus(rate))
	}
	if required > 0 {
		p.require(rate, start, required)
	}
	return rate
}

// addSourceRate adds the rate of a flow that has one for all of its receivers.
func (p *pricedProgram) addSourceRate(start float64, f *spec.Flow) int {
	return p.addRate(start, f.Receivers[0].Utility, f.Least(), f.Rate)
}

func (p *pricedProgram) addElastic(f *spec.Flow, arcs []arc) []convex.Term {
	path := arcsAlong(arcs, f.Tree)
	if path == nil {
		return make([]convex.Term, len(f.Receivers))
	}
	rate := p.addSourceRate(p.startingRate, f)
	for _, a := range path {
		p.load(f, a, rate)
	}
	return []convex.Term{times(deliveryOver(path), rate)}
}
