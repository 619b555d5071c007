package runner

import (
	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/optimum"
	"github.com/airloop/airloop/internal/policy/external"
)

// StartPolicy starts the file's allocator, if it is not one that the controller has itself.
// Otherwise the policy is nil. An external one runs in the folder dir. Call stop when the run has ended.
func StartPolicy(e *spec.Experiment, dir string) (policy allocator.Policy, stop func(), err error) {
	switch e.Allocator.Method {
	case spec.External:
		program, err := external.Start(e.Allocator.Command, dir, e.Allocator.Timeout)
		if err != nil {
			return nil, nil, err
		}
		return program, func() { program.Close() }, nil
	case spec.FromModel, spec.FlowBased:
		return optimum.NewPolicy(e), func() {}, nil
	}
	return nil, func() {}, nil
}
