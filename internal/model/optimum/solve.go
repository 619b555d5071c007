package optimum

import (
	"cmp"
	"math"
	"slices"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/coded"
	"github.com/airloop/airloop/internal/transport/multirate"
)

// A solution is the optimum of an experiment in which nothing changes.
type solution struct {
	// rates are by flow and receiver.
	rates [][]float64
	// Only the turn-taking optimum has a kind, and beside it what the source alone would deliver.
	kind  results.OptimumKind
	alone [][]float64
}

// solve chooses the mathematics for an experiment's flows. It knows no optimum for a mixture of
// kinds, nor where the model would be only a guide.
func solve(e *spec.Experiment) (found solution, known bool) {
	if len(e.Flows) == 0 {
		return solution{}, true
	}
	modelsUnicast := e.Medium.Model != spec.CSMA
	finite := slices.ContainsFunc(e.Flows, func(f spec.Flow) bool { return f.Packets > 0 })
	switch {
	case allUse(e, &multirate.Descriptor) && modelsUnicast:
		found.rates = multirateRates(e)
	case allPriced(e) && modelsUnicast:
		found.rates = pricedRates(e)
	case takesTurns(e) && !finite:
		found = turnTakingSolution(e)
	case allUse(e, &coded.Descriptor) && !finite && !ignoresFreeRates(e):
		if p := New(e); p != nil && p.searchable() {
			found.rates = p.Rates()
		}
	}
	return found, found.rates != nil
}

// turnTakingSolution has no rates if the solver fails.
func turnTakingSolution(e *spec.Experiment) solution {
	turns, err := SolveTurns(e)
	if err != nil {
		return solution{}
	}
	return solution{rates: turns.sharedRates(e), kind: turns.kind(), alone: turns.aloneRates(e)}
}

func uses(f *spec.Flow, d *transport.Descriptor) bool { return f.Transport.Name == d.Name }

// allUse reports whether every flow has one transport, and a load that the file tells. That
// of a flow which carries outside datagrams is not known.
func allUse(e *spec.Experiment, d *transport.Descriptor) bool {
	return !slices.ContainsFunc(e.Flows, func(f spec.Flow) bool { return !uses(&f, d) || f.UDPIn != "" })
}

// allPriced is allUse for the transports with prices, which may be mixed.
func allPriced(e *spec.Experiment) bool {
	return !slices.ContainsFunc(e.Flows, func(f spec.Flow) bool { return !f.Transport.Priced || f.UDPIn != "" })
}

// ignoresFreeRates reports whether the allocator may choose bit rates that a [Problem]
// holds at the file's. In the csma medium they make no difference.
func ignoresFreeRates(e *spec.Experiment) bool {
	return e.Allocator.AdjustRate && e.Medium.Model != spec.CSMA
}

// orUnlimited takes a limit from the file, where 0 stands for none.
func orUnlimited(limit float64) float64 { return cmp.Or(limit, math.Inf(1)) }
