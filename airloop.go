// Package airloop runs an experiment from Go, with an allocator of your own.
// Package [experiments] also runs sweeps.
package airloop

import (
	"context"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/experiments"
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
	// Warnings say what makes the run less than it seems, with the gravest first.
	Warnings []string
}

// Do returns when the run has ended and its results are written. Cancelling the
// context interrupts it. A run that began and did not complete gives both a result and an error.
func (r Run) Do(ctx context.Context) (*Result, error) {
	result, err := experiments.Run(ctx, experiments.Options(r))
	return (*Result)(result), err
}
