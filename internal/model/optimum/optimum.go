// Package optimum judges a run against the truth of its emulated medium. It also predicts a run
// ([NewPlan]), finds requirements that cannot be met ([Shortfalls]), and sets radios from the
// model alone ([NewPolicy]).
//
// Each kind of flow has its own mathematics. Coded flows have the min cut at the best settings
// ([Problem]), or in the wifi medium the turn-taking optimum ([SolveTurns]). Multirate flows and
// flows with prices each have a convex program. Rates are in packets a second throughout.
package optimum

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport/multirate"
	"github.com/airloop/airloop/internal/transport/multirate/schedule"
)

// A stretch is the time between two changes to an experiment, and each is solved by itself.
const (
	maxStretches = 100
	// maxSlowStretches is the most if each needs a search, or a large program.
	maxSlowStretches = 6
	// maxQuickTurnNodes is the largest network whose turn-taking optimum is not slow.
	maxQuickTurnNodes = 20
)

// Add gives each receiver its optimum in each stretch of the run, and the mean
// over the measured time. If some stretch has none, it says why instead. It also names the hidden
// terminals of a run that has not measured them.
func Add(e *spec.Experiment, s *results.Summary) {
	if len(e.Flows) == 0 {
		return
	}
	e = withOfferedRates(withFiredTriggers(e, s.Events))
	end := s.Elapsed
	if end <= s.MeasureFrom {
		end = e.Duration.Seconds() // The run stopped before the measured time.
	}
	addHiddenTerminals(e, s)
	if at := slices.IndexFunc(e.Nodes, func(n spec.Node) bool { return n.Radio.Faults.ChangeTraffic() }); at >= 0 {
		s.NoOptimum = e.Nodes[at].Name + "'s emulated card has a fault that the models do not allow for"
		return
	}
	if err := outOfScope(e); err != nil {
		s.NoOptimum = err.Error()
		return
	}
	stretches, err := solveStretches(e, s)
	if err != nil {
		if slices.ContainsFunc(e.Flows, isStream) {
			s.NoOptimum = err.Error()
		}
		return
	}
	kind := kindOf(stretches)
	for _, flow := range e.Flows {
		summary := s.Flows[flow.Name]
		summary.OptimumKind = kind
		for i, receiver := range flow.Receivers {
			r := summary.Receivers[e.Nodes[receiver.Node].Name]
			best, alone := stepsOf(stretches, flow.Name, i)
			r.Optimum = new(toTenths(meanOver(best, s.MeasureFrom, end)))
			if kind != "" {
				r.SourceAlone = new(toTenths(meanOver(alone, s.MeasureFrom, end)))
			}
			best = slices.CompactFunc(best, func(a, b results.Step) bool { return a.Packets == b.Packets })
			if len(best) > 1 {
				r.OptimumSteps = best
			}
		}
	}
}

// addHiddenTerminals takes them from the truth, unless the run has measured them.
func addHiddenTerminals(e *spec.Experiment, s *results.Summary) {
	// The controller looks for them only along trees and planned turns.
	choosesHops := func(f spec.Flow) bool { return f.AllTrees() == nil && !f.Transport.Floods }
	unknown := s.LinksMeasured == 0 || s.Hidden == nil && slices.ContainsFunc(e.Flows, choosesHops)
	if !unknown || relaysUnseen(e) {
		return
	}
	for _, pair := range hiddenPairs(e.Snapshot(e.MeasureFrom)) {
		s.AddHidden(e.NodeNames(), pair.Senders, pair.At)
	}
}

// withFiredTriggers makes events of the triggers, at the times at which they fired.
func withFiredTriggers(e *spec.Experiment, events []results.Event) *spec.Experiment {
	for _, event := range events {
		if event.Trigger != nil && *event.Trigger >= 0 && *event.Trigger < len(e.Triggers) {
			e = e.Fired(*event.Trigger, time.Duration(event.Time*float64(time.Second)))
		}
	}
	return e
}

// withOfferedRates gives each multirate flow without a rate the one that it offers. That follows
// from the whole run, so one stretch could not tell it.
func withOfferedRates(e *spec.Experiment) *spec.Experiment {
	copied := *e
	copied.Flows = slices.Clone(e.Flows)
	for i := range e.Flows {
		if uses(&e.Flows[i], &multirate.Descriptor) {
			copied.Flows[i].Rate = schedule.Offered(e, &e.Flows[i])
		}
	}
	return &copied
}

type stretch struct {
	from time.Duration
	// running are the flows that the solution is for.
	running []spec.Flow
	solution
}

func solveStretches(e *spec.Experiment, s *results.Summary) (stretches []stretch, _ error) {
	changes := e.Changes()
	if len(changes) > maxStretches || len(changes) > maxSlowStretches && isSlow(e) {
		return nil, fmt.Errorf("the experiment changes %d times, which is too often to solve it for each", len(changes)-1)
	}
	for i, from := range changes {
		until := e.Duration
		if i+1 < len(changes) {
			until = changes[i+1]
		}
		found, err := solveStretch(e, s, from, until)
		if err != nil {
			return nil, err
		}
		found.from = from
		stretches = append(stretches, found)
	}
	return stretches, nil
}

// solveStretch takes the routes of least expected transmission time, or those that the run found if they allow more.
func solveStretch(e *spec.Experiment, s *results.Summary, from, until time.Duration) (stretch, error) {
	now := e.Snapshot(from)
	routeByTruth(now)
	best, err := solve(now)
	if err != nil {
		return stretch{}, err
	}
	if until > e.MeasureFrom {
		from = max(from, e.MeasureFrom)
	}
	found := stretch{running: now.Flows, solution: best}
	differ := routeAsRun(now, s, from.Seconds(), until.Seconds())
	if !differ {
		return found, nil
	}
	asRun, err := solve(now)
	if err == nil && asRun.utility(now) > best.utility(now) {
		found.solution = asRun
	}
	return found, err
}

func isSlow(e *spec.Experiment) bool {
	if takesTurns(e) && len(e.Nodes) <= maxQuickTurnNodes {
		return false
	}
	return slices.ContainsFunc(e.Flows, func(f spec.Flow) bool { return f.Transport.Coded })
}

// kindOf is that of the least exact stretch.
func kindOf(stretches []stretch) results.OptimumKind {
	var kind results.OptimumKind
	for _, s := range stretches {
		if s.kind == results.TurnTakingFound {
			return s.kind
		}
		kind = cmp.Or(s.kind, kind)
	}
	return kind
}

// stepsOf returns a receiver's optimum in each stretch, and what the source alone would deliver.
// Both are 0 while its flow is not running.
func stepsOf(stretches []stretch, flow string, receiver int) (best, alone []results.Step) {
	for _, s := range stretches {
		index := slices.IndexFunc(s.running, func(f spec.Flow) bool { return f.Name == flow })
		stepOf := func(rates [][]float64) results.Step {
			step := results.Step{From: s.from.Seconds()}
			if index >= 0 && rates != nil {
				step.Packets = toTenths(rates[index][receiver])
			}
			return step
		}
		best = append(best, stepOf(s.rates))
		alone = append(alone, stepOf(s.alone))
	}
	return best, alone
}

// meanOver weights each step by how long it holds between two times, in seconds.
func meanOver(steps []results.Step, from, to float64) float64 {
	mean := 0.0
	until := to
	for _, step := range slices.Backward(steps) {
		held := max(0, until-max(from, step.From))
		mean += step.Packets * held / (to - from)
		until = min(until, step.From)
	}
	return mean
}

func toTenths(value float64) float64 { return math.Round(10*value) / 10 }
