package chunked

import (
	"math"
	"slices"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
)

const (
	// A hop counts as good while it takes less than goodOverBest times as long as the best radio hop.
	goodOverBest = 1.15
	// The nodes are told a hop's new cost only once it differs by worthTelling, so that routes do not flap.
	worthTelling = 1.3
)

// AirMeasured implements [transport.SelfRouter].
func (c *controller) AirMeasured(costs [][]float64) { c.resolver.takeMeasured(costs) }

// takeMeasured keeps each radio hop's expected transmission time, as a multiple of the best one's.
func (r *resolver) takeMeasured(seconds [][]float64) {
	best := math.Inf(1)
	for _, row := range seconds {
		best = min(best, slices.Min(row))
	}
	if r.airCosts == nil {
		r.airCosts = map[hop]float64{}
	}
	for from, row := range seconds {
		for to, ett := range row {
			h := hop{from: from, to: to}
			told, known := r.airCosts[h]
			cost := float64(brokenCost)
			switch {
			case ett < goodOverBest*best:
				cost = goodCost
			case !math.IsInf(ett, 1):
				cost = results.Rounded(goodCost * ett / best)
			case !known:
				continue // it has never led anywhere
			}
			if !known || max(cost/told, told/cost) > worthTelling {
				r.airCosts[h] = cost
				r.timer.NoLaterThan(r.run.Clock.Now())
			}
		}
	}
}

// withMeasured adds the radio hops to a node to what that has said of its wires.
func (r *resolver) withMeasured(to int) Whereabouts {
	w := r.nodes[to]
	w.Good = slices.Clone(w.Good)
	w.Lost = slices.Clone(w.Lost)
	for from := range r.nodes {
		cost, known := r.airCosts[hop{from: from, to: to}]
		switch {
		case !known || spec.WireBetween(r.run.Plan.Wires, from, to) >= 0:
		case cost == goodCost:
			w.Good = append(w.Good, from)
		case cost == brokenCost:
			w.Lost = append(w.Lost, from)
		default:
			w.Measured = append(w.Measured, MeasuredHop{From: from, Cost: cost})
		}
	}
	return w
}

// isMeasured reports whether the controller measures the radio links for a plan's chunked flows.
func isMeasured(flows []spec.Flow) bool {
	return slices.ContainsFunc(flows, func(f spec.Flow) bool { return ChunkingOf(&f) != nil && f.Measured })
}
