package optimum

import (
	"fmt"
	"slices"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport/coded"
	"github.com/airloop/airloop/radio"
)

// modelPolicy sets the radios from the file's medium, and looks at no count.
type modelPolicy struct {
	experiment *spec.Experiment
	planned    int       // how many of the experiment's changes it has allowed for
	pinned     []Setting // by node: what a person has fixed, or zero
}

// NewPolicy returns the allocator of method model or flow.
func NewPolicy(e *spec.Experiment) allocator.Policy { return &modelPolicy{experiment: e} }

func (m *modelPolicy) Decide(o *allocator.Observation) (d allocator.Decision, err error) {
	passed, _ := slices.BinarySearch(m.experiment.Changes(), o.Elapsed)
	now, pinned := m.experiment.Snapshot(o.Elapsed), make([]Setting, len(o.Nodes))
	for i, node := range o.Nodes {
		r := &now.Nodes[i].Radio
		if now.Allocator.AdjustPower && node.PowerRange == nil && node.Power != nil {
			r.Settings = r.Settings.Then(setting.Power.To(*node.Power))
			r.PowerRange = &radio.PowerRange{Min: *node.Power, Max: *node.Power}
			pinned[i].Power = 1 + *node.Power // 0 dBm is a pin too
		}
		if now.Allocator.AdjustBackoff && node.MaxBackoff == 0 && node.Backoff > 0 {
			r.Settings = r.Settings.Then(setting.Backoff.To(node.Backoff))
			r.BackoffRange = &spec.BackoffRange{Min: node.Backoff, Max: node.Backoff}
			pinned[i].Backoff = node.Backoff
		}
	}
	if passed == m.planned && slices.Equal(pinned, m.pinned) {
		return d, nil
	}
	m.planned, m.pinned = passed, pinned
	if now.Flows = slices.DeleteFunc(now.Flows, func(f spec.Flow) bool { return f.Transport != coded.Descriptor.Transport }); len(now.Flows) == 0 {
		return d, nil
	}
	for i := range now.Flows {
		f := &now.Flows[i]
		if left := slices.DeleteFunc(slices.Clone(f.Receivers), func(r spec.Receiver) bool { return now.Nodes[r.Node].Down }); len(left) > 0 {
			f.Receivers = left
		}
	}
	p := New(now)
	if p == nil {
		return d, fmt.Errorf("the file's medium cannot be modelled: %w", now.RealOnly)
	}
	point := p.continuousStart()
	var best []int
	if now.Allocator.Method == spec.FlowBased {
		// Each of its steps solves many programs, so it starts where the min cut is best.
		found, _ := p.Best()
		for i, x := range found {
			point[i] = max(float64(x), float64(p.Lowest[i]))
		}
		best, err = p.ascendFlowProgram(point)
		if err != nil {
			best = found
			d.Notes = append(d.Notes, fmt.Sprintf("the settings are those with the best min cut, after a failure to %v", err))
		}
	} else {
		best = p.ascend(point, func(s []Setting) [][]float64 { return p.cuts(s, trace) }, 100, 1000)
	}
	for i, s := range Settings(p, best) {
		d.Settings = append(d.Settings, allocator.Setting{Node: i, Power: &s.Power, Backoff: s.Backoff})
	}
	return d, nil
}
