// Package optimum judges a run against the truth of its emulated medium.
package optimum

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport/coded"
	"github.com/airloop/airloop/internal/transport/multirate"
	"github.com/airloop/airloop/internal/transport/multirate/schedule"
)

// The most stretches between changes that are solved: a search for powers is slow.
const maxStretches, maxSearches = 100, 6

// fewTurnTakers is a network in which the turn-taking optimum takes no time to speak of.
const fewTurnTakers = 20

// Add gives each receiver its optimum in each stretch of the run, and the mean
// over the measured time. It does nothing if some stretch has none.
func Add(e *spec.Experiment, s *results.Summary) {
	if len(e.Flows) == 0 {
		return
	}
	for _, event := range s.Events {
		if event.Trigger != nil && *event.Trigger >= 0 && *event.Trigger < len(e.Triggers) {
			e = e.Fired(*event.Trigger, time.Duration(event.Time*float64(time.Second)))
		}
	}
	// A flow without a rate offers the same throughout.
	whole := e
	e = new(*whole)
	e.Flows = slices.Clone(e.Flows)
	for i, f := range e.Flows {
		if f.Transport == multirate.Descriptor.Transport {
			e.Flows[i].Rate = schedule.Offered(whole, &f)
		}
	}
	changes := e.Changes()
	slow := slices.ContainsFunc(e.Flows, func(f spec.Flow) bool { return f.Transport.Coded }) && !(takesTurns(e) && len(e.Nodes) <= fewTurnTakers)
	if len(changes) > maxStretches || len(changes) > maxSearches && slow {
		return
	}
	steps, aloneSteps := map[*results.Receiver][]results.Step{}, map[*results.Receiver][]results.Step{}
	var kind results.OptimumKind
	for _, at := range changes {
		now := e.Snapshot(at)
		found, known := solve(now)
		if !known {
			return
		}
		addSteps(steps, found.rates, at, e, now, s)
		addSteps(aloneSteps, found.alone, at, e, now, s)
		if kind != results.TurnTakingFound {
			kind = cmp.Or(found.kind, kind)
		}
	}
	end := s.Elapsed
	if end <= s.MeasureFrom {
		end = e.Duration.Seconds()
	}
	for r, steps := range steps {
		r.Optimum = new(rounded(mean(steps, s.MeasureFrom, end)))
		if steps = slices.CompactFunc(steps, func(a, b results.Step) bool { return a.Packets == b.Packets }); len(steps) > 1 {
			r.OptimumSteps = steps
		}
		if kind != "" {
			r.SourceAlone = new(rounded(mean(aloneSteps[r], s.MeasureFrom, end)))
		}
	}
	for _, flow := range s.Flows {
		flow.OptimumKind = kind
	}
}

// addSteps gives each receiver its rate from some time on. The rates are of the flows that are running now.
func addSteps(steps map[*results.Receiver][]results.Step, rates [][]float64, at time.Duration, e, now *spec.Experiment, s *results.Summary) {
	for _, f := range e.Flows {
		running := slices.IndexFunc(now.Flows, func(other spec.Flow) bool { return other.Name == f.Name })
		for i, receiver := range f.Receivers {
			step := results.Step{From: at.Seconds()}
			if running >= 0 && rates != nil {
				step.Packets = rounded(rates[running][i])
			}
			r := s.Flows[f.Name].Receivers[e.Nodes[receiver.Node].Name]
			steps[r] = append(steps[r], step)
		}
	}
}

func rounded(rate float64) float64 { return math.Round(10*rate) / 10 }

func mean(steps []results.Step, from, to float64) (mean float64) {
	until := to
	for _, step := range slices.Backward(steps) {
		mean += step.Packets * max(0, until-max(from, step.From)) / (to - from)
		until = min(until, step.From)
	}
	return mean
}

func allOf(e *spec.Experiment, t spec.Transport) bool {
	return !slices.ContainsFunc(e.Flows, func(f spec.Flow) bool { return f.Transport != t || f.UDPIn != "" })
}

// A solution has packets a second, by flow and receiver.
type solution struct {
	rates [][]float64
	// Only the turn-taking optimum has a kind, and the source alone beside it.
	kind  results.OptimumKind
	alone [][]float64
}

// solve leaves out the media for which the model is only a guide.
func solve(e *spec.Experiment) (found solution, known bool) {
	finite := slices.ContainsFunc(e.Flows, func(f spec.Flow) bool { return f.Packets > 0 })
	switch {
	case len(e.Flows) == 0:
		return found, true
	case allOf(e, multirate.Descriptor.Transport) && e.Medium.Model != spec.CSMA:
		found.rates = trees(e)
	case allPriced(e) && e.Medium.Model != spec.CSMA:
		found.rates = priced(e)
	case !allOf(e, coded.Descriptor.Transport) || finite:
	case takesTurns(e):
		turns, err := SolveTurns(e)
		if err != nil {
			return found, false
		}
		found.kind = turns.kind()
		found.rates = turns.rates(e, func(f FlowTurns) float64 { return f.Shared })
		found.alone = turns.rates(e, func(f FlowTurns) float64 { return f.Alone })
	case ignoresFreeRates(e):
	default:
		if p := New(e); p != nil && p.searchable() {
			found.rates = p.Rates()
		}
	}
	return found, found.rates != nil
}

// ignoresFreeRates reports whether the allocator may choose bit rates that a [Problem]
// holds at the file's. In the csma medium they make no difference.
func ignoresFreeRates(e *spec.Experiment) bool {
	return e.Allocator.AdjustRate && e.Medium.Model != spec.CSMA
}
