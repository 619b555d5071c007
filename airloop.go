// Package airloop runs an experiment from Go, with an allocator of your own.
package airloop

import (
	"context"
	"errors"
	"path/filepath"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/experiment/job"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/host/udp"
	"github.com/airloop/airloop/internal/testbed"
	"github.com/airloop/airloop/internal/testbed/emulation"
)

// A Run is an experiment on emulated nodes, with the options of airloop run.
type Run struct {
	Experiment string   // a file, or the name of a built-in
	Set        []string // overrides, such as "duration=5s"
	Virtual    bool
	Out        string // a new or empty folder; by default, a new one in ./results
	// Policy, if set, takes the place of the file's allocator method. The file still
	// says what it may adjust, and how often.
	Policy allocator.Policy
}

// A Result is the gist of a run. Its folder has the rest.
type Result struct {
	Folder string
	// Throughput is in packets a second, by flow and receiver. What is not known is left out.
	Throughput map[string]map[string]float64
}

// Do returns when the run has ended and its results are written. Cancelling the
// context interrupts it. A run that began and did not complete gives both a result and an error.
func (r Run) Do(ctx context.Context) (*Result, error) {
	e, err := runner.Load(r.Experiment, r.Set...)
	if err != nil {
		return nil, err
	} else if e.Sweep.Many() {
		return nil, errors.New(`a Run is one run: remove the file's sweep and repeat with "sweep=" and "repeat=" in Set`)
	} else if err := runner.Emulable(e, r.Virtual, nil); err != nil {
		return nil, err
	}
	j := job.Job{Experiment: e, Policy: r.Policy, Summary: runner.NewSummary(e, results.Emulated, time.Now())}
	if r.Policy == nil {
		var stop func()
		if j.Policy, stop, err = runner.StartPolicy(e, filepath.Dir(r.Experiment)); err != nil {
			return nil, err
		}
		defer stop()
	} else if e.Allocator.Method == spec.NoAllocator || e.Allocator.Placement == spec.AtNodes {
		return nil, errors.New("a Policy needs a file whose allocator runs at the controller, to say what it may adjust")
	}
	folder, err := runner.Begin(r.Out, e, j.Summary)
	if err != nil {
		return nil, err
	}
	if j.Record = folder.Recorder(j.Summary); r.Virtual {
		j.Summary.Testbed = results.Virtual
		testbed.NewVirtual(e, "").Run(ctx, j)
	} else if err := testbed.RunEmulated(ctx, j, emulation.Allowed{UDP: udp.Loopback}); err != nil {
		folder.Discard()
		return nil, err
	}
	err = runner.Conclude(folder, e, j.Summary)
	return gist(folder.Path, j.Summary), errors.Join(j.Summary.Err(), err)
}

func gist(folder string, s *results.Summary) *Result {
	result := &Result{Folder: folder, Throughput: map[string]map[string]float64{}}
	for name, flow := range s.Flows {
		result.Throughput[name] = map[string]float64{}
		for node, receiver := range flow.Receivers {
			if receiver.Packets != nil {
				result.Throughput[name][node] = *receiver.Packets
			}
		}
	}
	return result
}
