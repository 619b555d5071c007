package optimum

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/lattice"
)

// searchable reports whether the best settings can be looked for in a second or so.
func (p *Problem) searchable() bool {
	return len(p.experiment.Nodes) <= maxSearchedNodes || p.experiment.Medium.Model == spec.Table
}

// Rates is the best found for each receiver of each flow.
func (p *Problem) Rates() [][]float64 {
	_, rates := p.Best()
	return rates
}

// Best returns the best point found, which is always the same, and its rates. A
// multicast goes at the pace of its worst receiver, so all get that one's min
// cut, save those that cannot be reached at all.
func (p *Problem) Best() (point []int, rates [][]float64) {
	served := p.newReceiverSet(true)
	point = p.search(served)
	if p.dropUnreachable(served, point) {
		point = p.search(served)
	}
	for flow, cuts := range p.Cuts(point) {
		flowRates := make([]float64, len(cuts))
		for i := range flowRates {
			if served[flow][i] {
				flowRates[i] = served.worst(flow, cuts)
			}
		}
		rates = append(rates, flowRates)
	}
	return point, rates
}

// A receiverSet says, by flow and receiver, which ones a search is to serve.
type receiverSet [][]bool

func (p *Problem) newReceiverSet(all bool) receiverSet {
	var set receiverSet
	for _, f := range p.experiment.Flows {
		set = append(set, slices.Repeat([]bool{all}, len(f.Receivers)))
	}
	return set
}

// worst is the least of a flow's rates among its receivers in the set. With none it is infinite.
func (set receiverSet) worst(flow int, rates []float64) float64 {
	worst := math.Inf(1)
	for i, rate := range rates {
		if set[flow][i] {
			worst = min(worst, rate)
		}
	}
	return worst
}

// dropUnreachable takes out the receivers that get nothing at a point, nor from a search on
// their behalf alone. It reports whether there were any.
func (p *Problem) dropUnreachable(served receiverSet, point []int) (dropped bool) {
	for flow, cuts := range p.Cuts(point) {
		for i, cut := range cuts {
			if cut >= unreachable {
				continue
			}
			alone := p.newReceiverSet(false)
			alone[flow][i] = true
			if p.Cuts(p.search(alone))[flow][i] < unreachable {
				served[flow][i] = false
				dropped = true
			}
		}
	}
	return dropped
}

// logShare is the logarithm of a share of a ceiling. It stays finite for a share of 0.
func logShare(share float64) float64 { return math.Log(max(share, 1e-30)) }

// fixedRandom makes every search repeatable.
func fixedRandom() *rand.Rand { return rand.New(rand.NewPCG(1, 1)) }

// search looks for the point that gives the worst receiver the largest share of its flow's ceiling.
func (p *Problem) search(served receiverSet) []int {
	if p.experiment.Medium.Model == spec.Table {
		return p.Highest // Its radios do not disturb each other.
	}
	annealing := lattice.Search{
		Box:    p.box(),
		Tries:  2500,
		Heat:   0.5,
		Enough: new(logShare(0.9999)),
		Value: func(point []int) float64 {
			worst := 1.0
			for flow, cuts := range p.guidedCuts(Settings(p, point)) {
				worst = min(worst, served.worst(flow, cuts)/p.ceiling(flow))
			}
			return logShare(worst)
		},
	}
	restarts := 9
	if p.experiment.Medium.Contended() {
		// Each try costs more, and there are fewer peaks.
		restarts = 1
		annealing.Heat = 0.1
	}

	random := fixedRandom()
	best, bestValue := annealing.From(p.Start, random)
	for range restarts {
		if bestValue >= *annealing.Enough || len(annealing.Free()) == 0 {
			break
		}
		point, value := annealing.From(annealing.Random(random), random)
		if value > bestValue {
			best = point
			bestValue = value
		}
	}
	return best
}
