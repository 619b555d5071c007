package runner

import (
	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/optimum"
	"github.com/airloop/airloop/internal/policy/external"
)

// StartPolicy returns an allocator that the controller does not have itself, or nil, and a
// function to call when the run has ended. An external one runs in the given folder.
func StartPolicy(e *spec.Experiment, dir string) (p allocator.Policy, stop func(), err error) {
	switch a := e.Allocator; {
	case a.Method == spec.External:
		program, err := external.Start(a.Command, dir, a.Timeout)
		if err != nil {
			return nil, nil, err
		}
		return program, func() { program.Close() }, nil
	case a.Method == spec.FromModel, a.Method == spec.FlowBased:
		p = optimum.NewPolicy(e)
	}
	return p, func() {}, nil
}
