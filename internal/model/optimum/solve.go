package optimum

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/coded"
	"github.com/airloop/airloop/internal/transport/multirate"
	"github.com/airloop/airloop/internal/transport/unicast"
	"github.com/airloop/airloop/mac/mmu"
)

// A solution is the optimum of an experiment in which nothing changes.
type solution struct {
	// rates are by flow and receiver.
	rates [][]float64
	// Only the turn-taking optimum has a kind, and beside it what the source alone would deliver.
	kind  results.OptimumKind
	alone [][]float64
}

// errNoModel is for flows of a kind that has no optimum. A summary does not explain its absence.
var errNoModel = errors.New("there is no model of these flows")

// solve chooses the mathematics for the flows of a snapshot, which have their trees. It knows no optimum
// for a mixture of kinds, nor where the model would be only a guide.
func solve(e *spec.Experiment) (found solution, err error) {
	finite := slices.ContainsFunc(e.Flows, func(f spec.Flow) bool { return f.Packets > 0 })
	switch {
	case len(e.Flows) == 0:
		return solution{}, nil
	case slices.ContainsFunc(e.Flows, isStream) && e.Medium.Model == spec.CSMA:
		return solution{}, errors.New("the csma medium has no model of acknowledged frames")
	case slices.ContainsFunc(e.Flows, isStream):
		found.rates, err = streamRates(e)
		return found, err
	case takesTurns(e) && !finite:
		found = turnTakingSolution(e)
	case allUse(e, &coded.Descriptor) && !finite && !ignoresFreeRates(e):
		if p := New(e); p != nil && p.searchable() {
			found.rates = p.Rates()
		}
	}
	if found.rates == nil {
		return solution{}, errNoModel
	}
	return found, nil
}

// isStream reports whether a flow is one of those whose optimum is a convex program's.
func isStream(f spec.Flow) bool {
	return f.Transport.Priced || uses(&f, &multirate.Descriptor) || uses(&f, &unicast.Descriptor)
}

// streamRates returns what each receiver gets at the optimum, by flow and receiver.
func streamRates(e *spec.Experiment) ([][]float64, error) {
	switch {
	case slices.ContainsFunc(e.Flows, func(f spec.Flow) bool { return f.UDPIn != "" }):
		return nil, errors.New("the file does not say how many datagrams will come to udp_in")
	case allUse(e, &multirate.Descriptor):
		return multirateRates(e)
	case allUse(e, &unicast.Descriptor):
		return plainRates(e)
	case allPriced(e):
		return pricedRates(e)
	}
	return nil, errors.New("the flows' transports have different aims: " +
		"there is a model only for flows that are all coded, all multirate or all priced, and for a lone unicast flow")
}

// utility is what a solution is worth to the receivers of a snapshot's flows. One without a utility counts its packets.
func (s solution) utility(e *spec.Experiment) (sum float64) {
	for i, f := range e.Flows {
		for r, receiver := range f.Receivers {
			rate := s.rates[i][r]
			utility := cmp.Or(receiver.Utility, mmu.Utility{Weight: 1})
			lacking := max(0, receiver.Require-toTenths(rate))
			sum += utility.Value(rate) - requirementWeight*lacking
		}
	}
	return sum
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
