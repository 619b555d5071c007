// Package experiments runs experiments and sweeps from Go, on emulated nodes. They leave the
// same results folders as airloop run does.
// Package [github.com/airloop/airloop/experiments/builtin] lists the experiments that come with airloop.
package experiments

import (
	"context"
	"errors"
	"path/filepath"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/host/udp"
	"github.com/airloop/airloop/internal/testbed"
	"github.com/airloop/airloop/internal/testbed/emulation"
)

// Options name an experiment and say how to run it, as the flags of airloop run do.
type Options struct {
	// Experiment is a file, or the name of a built-in.
	Experiment string
	// Set holds overrides, such as "duration=5s".
	Set []string
	// Virtual runs in virtual time, which is fast and gives the same results for the same seed.
	Virtual bool
	// Out is a new or empty folder for the results. By default it is a new one in ./results.
	Out string
	// Policy, if set, takes the place of the file's allocator method. The file still says
	// what it may adjust, and how often. A sweep cannot have one.
	Policy allocator.Policy
}

// A Result is the gist of a run. Its folder has the rest.
type Result struct {
	Folder string
	// Throughput is in packets a second, by flow and receiver. What is not known is left out.
	Throughput map[string]map[string]float64
	// Warnings say what makes the run less than it seems, with the gravest first.
	Warnings []string
}

// Run returns when the experiment has ended and its results are written. Cancelling the
// context interrupts it. A run that began and did not complete gives both a result and an error.
func Run(ctx context.Context, options Options) (*Result, error) {
	request, err := options.request()
	if err != nil {
		return nil, err
	}
	if request.Experiment.Sweep.Many() {
		return nil, errors.New(`a Run is one run: remove the file's sweep and repeat with "sweep=" and "repeat=" in Set`)
	}
	run, err := runner.New(request)
	if err != nil {
		return nil, err
	}
	if err := run.Start(ctx, options.Out); err != nil {
		return nil, err
	}
	writeErr := run.Wait()
	if run.Folder == "" {
		return nil, run.Summary.Err()
	}
	result := &Result{
		Folder:     run.Folder,
		Throughput: throughputs(run.Summary),
		Warnings:   run.Summary.Warnings,
	}
	return result, errors.Join(run.Summary.Err(), writeErr)
}

func (o Options) request() (runner.Request, error) {
	e, err := runner.Load(o.Experiment, o.Set...)
	request := runner.Request{
		Experiment: e,
		Testbed:    testbed.Local{Virtual: o.Virtual, Allowed: emulation.Allowed{UDP: udp.Loopback}},
		Policy:     o.Policy,
		PolicyDir:  filepath.Dir(o.Experiment),
	}
	return request, err
}

func throughputs(s *results.Summary) map[string]map[string]float64 {
	byFlow := map[string]map[string]float64{}
	for name, flow := range s.Flows {
		byFlow[name] = map[string]float64{}
		for node, receiver := range flow.Receivers {
			if receiver.Packets != nil {
				byFlow[name][node] = *receiver.Packets
			}
		}
	}
	return byFlow
}
