package optimum

import (
	"math"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/convex"
	"github.com/airloop/airloop/internal/transport/multirate/schedule"
	"github.com/airloop/airloop/mac/mmu"
)

// maxMultirateVariables keeps the solver within a second or so.
const maxMultirateVariables = 300

// A multirateProgram is Paschos (7), (20) and (29). A variable is the rate that arrives over one link.
type multirateProgram struct {
	rateProgram
	// onlyThroughput is for the policy MMT, which ignores utilities and requirements.
	onlyThroughput bool
}

// multirateRates returns what each receiver gets at the optimum, or nil if the program is
// too large or the solver fails.
func multirateRates(e *spec.Experiment) [][]float64 {
	const relativeGap = 1e-6
	p := multirateProgram{rateProgram: newRateProgram(e), onlyThroughput: schedule.SchedulerOf(e).Policy == mmu.MMT}
	leastOffered := math.Inf(1)
	for _, f := range e.Flows {
		offered := schedule.Offered(e, &f)
		leastOffered = min(leastOffered, offered)
		for _, receiver := range f.Receivers {
			p.allowForSlope(receiver.Utility, offered)
		}
	}
	arrivals := make([][]int, len(e.Flows))
	for i := range e.Flows {
		arrivals[i] = p.addFlow(&e.Flows[i])
	}
	for _, resource := range p.usedResources() {
		p.limit(resource, 1)
	}
	if p.Size() > maxMultirateVariables {
		return nil
	}

	solution, err := p.Solve(relativeGap * p.steepest * leastOffered)
	if err != nil {
		return nil
	}
	rates := make([][]float64, len(e.Flows))
	for i, f := range e.Flows {
		for _, receiver := range f.Receivers {
			rates[i] = append(rates[i], solution[arrivals[i][f.HopTo(receiver.Node)]])
		}
	}
	return rates
}

// addFlow returns the variable of each hop of a flow's tree.
func (p *multirateProgram) addFlow(f *spec.Flow) []int {
	const (
		// leastDelivery leaves a dead link some room, as the solver needs.
		leastDelivery = 1e-6
		// startingShare keeps a starting value clear of its constraints.
		startingShare = 0.9
	)
	links := schedule.Links(p.experiment, f, p.truth.Attempt)
	offered := schedule.Offered(p.experiment, f)
	arrivals := make([]int, len(links))
	starts := make([]float64, len(links))
	for i, link := range links {
		delivery := max(link.Delivery, leastDelivery)
		available := offered
		if link.Parent >= 0 {
			available = starts[link.Parent]
		}
		starts[i] = startingShare * delivery * min(available, link.Capacity/maxMultirateVariables)
		arrivals[i] = p.Variable(starts[i], p.utilityOf(link.Receiver))
		p.load(link.Resource, arrivals[i], delivery*link.Capacity)

		// A node cannot send more than it has.
		sent := times(1/delivery, arrivals[i])
		if link.Parent >= 0 {
			p.AtMost(0, sent, minus(arrivals[link.Parent]))
		} else {
			p.AtMost(offered, sent)
		}
		if link.Receiver != nil && link.Receiver.Require > 0 && !p.onlyThroughput {
			p.require(arrivals[i], starts[i], link.Receiver.Require)
		}
	}
	return arrivals
}

// utilityOf takes nil for a node that only relays.
func (p *multirateProgram) utilityOf(receiver *spec.Receiver) convex.Utility {
	switch {
	case receiver == nil:
		return nil
	case p.onlyThroughput:
		return mmu.Utility{Weight: p.steepest}
	}
	return receiver.Utility
}
