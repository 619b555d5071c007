package optimum

import (
	"errors"
	"fmt"
	"math"
	"slices"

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

// multirateRates returns what each receiver gets at the optimum.
func multirateRates(e *spec.Experiment) ([][]float64, error) {
	const relativeGap = 1e-6
	p := multirateProgram{rateProgram: newRateProgram(e), onlyThroughput: schedule.SchedulerOf(e).Policy == mmu.MMT}
	leastOffered := math.Inf(1)
	for _, f := range e.Flows {
		offered := schedule.Offered(e, &f)
		leastOffered = min(leastOffered, max(offered, spec.MinPacketRate))
		for _, receiver := range f.Receivers {
			p.allowForSlope(receiver.Utility, offered)
		}
	}
	arrivals := make([][]int, len(e.Flows))
	for i := range e.Flows {
		arrivals[i] = p.addFlow(&e.Flows[i])
	}
	if p.Size() > maxMultirateVariables {
		return nil, tooLarge(maxMultirateVariables)
	}
	solution, err := p.solve(1, relativeGap*p.steepest*leastOffered)
	if err != nil {
		return nil, err
	}
	rates := make([][]float64, len(e.Flows))
	for i, f := range e.Flows {
		rates[i] = make([]float64, len(f.Receivers))
		for r, receiver := range f.Receivers {
			if hop := f.HopTo(receiver.Node); hop >= 0 {
				rates[i][r] = solution[arrivals[i][hop]]
			}
		}
	}
	return rates, nil
}

func tooLarge(maxVariables int) error {
	return fmt.Errorf("the problem is too large: it has more than %d rates to find, on the flows' hops", maxVariables)
}

// plainRates is for one unicast flow with one receiver, which can at best get what a multirate flow would.
func plainRates(e *spec.Experiment) ([][]float64, error) {
	if len(e.Flows) > 1 || len(e.Flows[0].Receivers) > 1 {
		return nil, errors.New("unicast flows have no utilities, so no way to share among their receivers is the best: " +
			"the same flows as multirate have an optimum")
	}
	alike := *e
	alike.Flows = slices.Clone(e.Flows)
	alike.Flows[0].Receivers = []spec.Receiver{{Node: e.Flows[0].Receivers[0].Node, Utility: mmu.Utility{Weight: 1}}}
	return multirateRates(&alike)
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
		p.load(f, arc{from: link.From, to: link.To, resource: link.Resource, capacity: delivery * link.Capacity}, arrivals[i])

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
