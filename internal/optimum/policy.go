package optimum

import (
	"fmt"
	"slices"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/spec"
)

// modelPolicy sets the radios from the file's medium, and looks at no count.
type modelPolicy struct {
	experiment *spec.Experiment
	planned    int // how many of the experiment's changes it has allowed for
}

// NewPolicy returns the allocator of method model or flow.
func NewPolicy(e *spec.Experiment) allocator.Policy { return &modelPolicy{experiment: e} }

func (m *modelPolicy) Decide(o *allocator.Observation) (d allocator.Decision, err error) {
	passed, _ := slices.BinarySearch(m.experiment.Changes(), o.Elapsed)
	if passed == m.planned {
		return d, nil
	}
	m.planned = passed
	now := m.experiment.Snapshot(o.Elapsed)
	if now.Flows = slices.DeleteFunc(now.Flows, func(f spec.Flow) bool { return f.Transport != spec.Coded }); len(now.Flows) == 0 {
		return d, nil
	}
	p := New(now)
	if p == nil {
		return d, fmt.Errorf("the file's medium cannot be modelled: %w", now.RealOnly)
	}
	rates, polish := func(s []Setting) [][]float64 { return p.cuts(s, trace) }, 1000
	if now.Allocator.Method == spec.FlowBased {
		rates, polish = p.flowRates, 30
	}
	for i, s := range Settings(p, p.ascend(rates, polish)) {
		d.Settings = append(d.Settings, allocator.Setting{Node: i, Power: &s.Power, Backoff: s.Backoff})
	}
	return d, nil
}
