package optimum

import (
	"fmt"
	"slices"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport/coded"
	"github.com/airloop/airloop/radio"
)

// modelPolicy sets the radios from the file's medium, and looks at no count. It decides
// again only after the experiment or a pin has changed.
type modelPolicy struct {
	experiment *spec.Experiment
	// These are what its last decision allowed for.
	changesPassed int
	pins          []pin
}

// A pin is what a person has fixed on one node, of the settings that the allocator adjusts.
type pin struct {
	hasPower bool
	power    radio.Power
	// backoff is 0 if it is not fixed.
	backoff time.Duration
}

// NewPolicy returns the allocator of method model or flow.
func NewPolicy(e *spec.Experiment) allocator.Policy { return &modelPolicy{experiment: e} }

// Decide implements [allocator.Policy].
func (m *modelPolicy) Decide(o *allocator.Observation) (allocator.Decision, error) {
	changesPassed, _ := slices.BinarySearch(m.experiment.Changes(), o.Elapsed)
	pins := pinsOf(o.Nodes, m.experiment.Allocator)
	if changesPassed == m.changesPassed && slices.Equal(pins, m.pins) {
		return allocator.Decision{}, nil
	}
	m.changesPassed = changesPassed
	m.pins = pins

	now := m.experiment.Snapshot(o.Elapsed)
	now.Flows = flowsToServe(now)
	if len(now.Flows) == 0 {
		return allocator.Decision{}, nil
	}
	for i, pin := range pins {
		pin.apply(&now.Nodes[i].Radio)
	}
	p := New(now)
	if p == nil {
		return allocator.Decision{}, fmt.Errorf("the file's medium cannot be modelled: %w", now.RealOnly)
	}
	return p.decide(), nil
}

// pinsOf goes by the ranges: the controller offers none for a setting that is pinned.
func pinsOf(nodes []allocator.Node, a spec.Allocator) []pin {
	pins := make([]pin, len(nodes))
	for i, node := range nodes {
		if a.AdjustPower && node.PowerRange == nil && node.Power != nil {
			pins[i].hasPower = true
			pins[i].power = *node.Power
		}
		if a.AdjustBackoff && node.MaxBackoff == 0 {
			pins[i].backoff = node.Backoff
		}
	}
	return pins
}

// apply narrows a radio's ranges to the pinned values.
func (p pin) apply(r *spec.Radio) {
	if p.hasPower {
		r.Settings = r.Settings.Then(setting.Power.To(p.power))
		r.PowerRange = &radio.PowerRange{Min: p.power, Max: p.power}
	}
	if p.backoff > 0 {
		r.Settings = r.Settings.Then(setting.Backoff.To(p.backoff))
		r.BackoffRange = &spec.BackoffRange{Min: p.backoff, Max: p.backoff}
	}
}

// flowsToServe returns the coded flows. Each is without its receivers that are down, unless all are.
func flowsToServe(now *spec.Experiment) []spec.Flow {
	isDown := func(r spec.Receiver) bool { return now.Nodes[r.Node].Down }
	var flows []spec.Flow
	for _, f := range now.Flows {
		if !uses(&f, &coded.Descriptor) {
			continue
		}
		if up := slices.DeleteFunc(slices.Clone(f.Receivers), isDown); len(up) > 0 {
			f.Receivers = up
		}
		flows = append(flows, f)
	}
	return flows
}

// decide climbs by the allocator's method.
func (p *Problem) decide() allocator.Decision {
	if p.experiment.Allocator.Method != spec.FlowBased {
		minCutAscent := ascent{problem: p, rates: p.guidedCuts, maxSteps: 100, finalTries: 1000}
		return p.decisionFor(minCutAscent.from(p.continuousStart()))
	}
	// This ascent is short, so it starts where the min cut is best.
	bestCut, _ := p.Best()
	best, err := p.ascendFlowProgram(p.clamped(toContinuous(bestCut)))
	if err != nil {
		decision := p.decisionFor(bestCut)
		decision.Notes = []string{fmt.Sprintf("the settings are those with the best min cut, after a failure to %v", err)}
		return decision
	}
	return p.decisionFor(best)
}

func (p *Problem) decisionFor(point []int) allocator.Decision {
	var decision allocator.Decision
	for i, s := range Settings(p, point) {
		decision.Settings = append(decision.Settings, allocator.Setting{Node: i, Power: &s.Power, Backoff: s.Backoff})
	}
	return decision
}
