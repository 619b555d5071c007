package runner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"sync"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/optimum"
	"github.com/airloop/airloop/internal/policy/external"
)

var errNoClient = errors.New("with allocator.method client, another process answers each round: " +
	"use airloop step, or choose another method with --set allocator.method=broyden")

// StartPolicy starts the file's allocator for a run in virtual time, if it is not one that the controller has
// itself. Otherwise the policy is nil. An external one runs in the folder dir. Call stop when the run has ended.
func StartPolicy(e *spec.Experiment, dir string) (policy allocator.Policy, stop func(), err error) {
	return startPolicyOn(context.Background(), results.Virtual, e, dir)
}

func startPolicyOn(
	ctx context.Context, testbed results.Testbed, e *spec.Experiment, dir string,
) (policy allocator.Policy, stop func(), err error) {
	switch e.Allocator.Method {
	case spec.External:
		program := external.Program{Command: e.Allocator.Command, Dir: dir, NotifyEnd: e.Allocator.NotifyEnd}
		started, err := external.Start(ctx, program, Patience(e, testbed))
		if err != nil {
			return nil, nil, err
		}
		return started, started.Close, nil
	case spec.Client:
		return nil, nil, errNoClient
	case spec.FromModel, spec.FlowBased:
		return optimum.NewPolicy(e), func() {}, nil
	}
	return nil, func() {}, nil
}

// Patience says how a run waits for a policy in another process. Virtual time can wait for ever,
// as it must for a policy at a breakpoint. Real time cannot, since the run holds radios.
func Patience(e *spec.Experiment, testbed results.Testbed) external.Patience {
	if testbed != results.Virtual {
		return external.Patience{Timeout: cmp.Or(e.Allocator.Timeout, spec.RealTimeTimeout)}
	}
	notice := func() {
		fmt.Fprintln(os.Stderr, "The run waits for the policy's answer, without a time limit. allocator.timeout sets one.")
	}
	return external.Patience{Timeout: e.Allocator.Timeout, Notice: sync.OnceFunc(notice)}
}
