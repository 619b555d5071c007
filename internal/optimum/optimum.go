// Package optimum judges a run against the truth of its emulated medium.
package optimum

import (
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/results"
	"github.com/airloop/airloop/internal/schedule"
	"github.com/airloop/airloop/internal/spec"
)

// The most stretches between changes that are solved: a search for powers is slow.
const maxStretches, maxSearches = 100, 6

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
		if f.Transport == spec.Multirate {
			e.Flows[i].Rate = schedule.Offered(whole, &f)
		}
	}
	changes := e.Changes()
	if len(changes) > maxStretches || len(changes) > maxSearches && slices.ContainsFunc(e.Flows, func(f spec.Flow) bool { return f.Generation > 0 }) {
		return
	}
	steps := map[*results.Receiver][]results.Step{}
	for _, at := range changes {
		now := e.Snapshot(at)
		rates, known := solve(now)
		if !known {
			return
		}
		for _, f := range e.Flows {
			running := slices.IndexFunc(now.Flows, func(other spec.Flow) bool { return other.Name == f.Name })
			for j, receiver := range f.Receivers {
				step, r := results.Step{From: at.Seconds()}, s.Flows[f.Name].Receivers[e.Nodes[receiver.Node].Name]
				if running >= 0 {
					step.Packets = rounded(rates[running][j])
				}
				steps[r] = append(steps[r], step)
			}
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

// solve leaves out the media for which the model is only a guide.
func solve(e *spec.Experiment) (rates [][]float64, known bool) {
	finite := slices.ContainsFunc(e.Flows, func(f spec.Flow) bool { return f.Packets > 0 })
	if len(e.Flows) == 0 {
		return nil, true
	} else if allOf(e, spec.Multirate) && e.Medium.Model != spec.CSMA {
		rates = trees(e)
	} else if allPriced(e) && e.Medium.Model != spec.CSMA {
		rates = priced(e)
	} else if p := New(e); allOf(e, spec.Coded) && p != nil && p.searchable() && !finite && e.Medium.Model != spec.WiFi {
		rates = p.Rates()
	}
	return rates, rates != nil
}
