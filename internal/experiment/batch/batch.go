// Package batch makes the runs of a sweep, several at once if they are virtual.
package batch

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/sweep"
	"github.com/airloop/airloop/internal/experiment/warning"
)

// Options say which of a sweep's runs to make, and how.
type Options struct {
	// Out is the sweep's folder. By default it is one in ./results.
	Out   string
	Shard sweep.Shard
	// Jobs is how many virtual runs are made at once. Zero means one for each core.
	Jobs int
	// Ended, if set, is told of each run that has ended. It is not called for two at once.
	Ended func(Ending)
}

// An Ending is what came of one run.
type Ending struct {
	// Name gives the run's values and repetition.
	Name    string
	Summary *results.Summary
	// Urgent holds the run's grave warnings of a kind that no earlier run had. Each starts with Name.
	Urgent []warning.Warning
}

// A Batch is the runs that a sweep's folder still lacks.
type Batch struct {
	Folder *sweep.Folder
	// Total counts the runs of the shard, and Pending lists those that have not completed.
	Total   int
	Pending []sweep.Run

	request  runner.Request
	options  Options
	progress progress

	mu       sync.Mutex
	failed   int
	warnings sweepWarnings
}

// CheckPoints parses every point of a sweep, and passes it to check. An experiment
// that is no sweep is its own only point.
func CheckPoints(e *spec.Experiment, check func(*spec.Experiment) error) error {
	if !e.Sweep.Many() {
		return runner.BadInput(check(e))
	}
	for index := range e.Sweep.Points() {
		point, err := e.At(index, 0)
		if err != nil {
			return runner.BadInput(err)
		}
		if err := check(point); err != nil {
			return runner.BadInput(err)
		}
	}
	return nil
}

// Begin checks every point of the request's sweep, and then makes its folder or takes it up again.
func Begin(request runner.Request, options Options) (*Batch, error) {
	kind := request.Testbed.Kind()
	if options.Jobs < 0 || options.Jobs > 1 && kind != results.Virtual {
		return nil, runner.BadInput(errors.New("--jobs takes a number from 1, and only virtual runs can go side by side"))
	}
	if err := CheckPoints(request.Experiment, request.Testbed.Check); err != nil {
		return nil, err
	}
	folder, err := sweep.Begin(options.Out, request.Experiment, kind, options.Shard)
	if err != nil {
		return nil, runner.BadInput(err)
	}
	return &Batch{
		Folder:   folder,
		Total:    len(folder.Runs(options.Shard)),
		Pending:  folder.Pending(options.Shard),
		request:  request,
		options:  options,
		progress: progress{underWay: map[sweep.Run]float64{}},
	}, nil
}

// Do makes the pending runs. It goes on after a run that fails, but stops at
// what would fail every run, such as nodes that are not there.
func (b *Batch) Do(ctx context.Context) error {
	err := b.makeRuns(ctx)
	switch {
	case ctx.Err() != nil:
		return errors.New("the sweep was interrupted: the same command goes on from here")
	case err != nil:
		return err
	case b.failed == 1:
		return errors.New("1 run failed: the same command tries those again")
	case b.failed > 1:
		return fmt.Errorf("%d runs failed: the same command tries those again", b.failed)
	}
	return nil
}

// Warnings returns the warnings of the runs that Do made, merged as a single run's are.
func (b *Batch) Warnings() []warning.Warning { return b.warnings.list.Merged() }

func (b *Batch) workers() int {
	switch {
	case b.request.Testbed.Kind() != results.Virtual:
		return 1
	case b.options.Jobs == 0:
		return runtime.GOMAXPROCS(0)
	}
	return b.options.Jobs
}

func (b *Batch) makeRuns(ctx context.Context) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	queue := make(chan sweep.Run, len(b.Pending))
	for _, run := range b.Pending {
		queue <- run
	}
	close(queue)
	var workers sync.WaitGroup
	for range min(b.workers(), len(b.Pending)) {
		workers.Go(func() {
			for run := range queue {
				if ctx.Err() != nil {
					return
				}
				if err := b.makeRun(ctx, run); err != nil {
					cancel(fmt.Errorf("%s: %w", b.Folder.Describe(run), err))
				}
			}
		})
	}
	workers.Wait()
	return context.Cause(ctx)
}

// makeRun returns an error only if the run could not begin, or its results could not be written.
func (b *Batch) makeRun(ctx context.Context, which sweep.Run) error {
	defer b.progress.finish(which)
	release, err := b.Folder.Claim(which)
	if release == nil {
		return err
	}
	defer release()
	request := b.request
	request.Experiment, err = b.request.Experiment.At(which.Point, which.Repetition)
	if err != nil {
		return err
	}
	b.progress.follow(which, &request)
	run, err := runner.New(request)
	if err != nil {
		return err
	}
	if err := run.Do(ctx, b.Folder.RunPath(which)); err != nil {
		return err
	}
	if run.Folder == "" {
		return run.Summary.Err()
	}
	if ctx.Err() == nil {
		b.ended(b.Folder.Describe(which), run.Summary)
	}
	return nil
}

func (b *Batch) ended(name string, summary *results.Summary) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if summary.Status != results.Completed {
		b.failed++
	}
	urgent := b.warnings.add(name, summary.WarningsExcept())
	if b.options.Ended != nil {
		b.options.Ended(Ending{Name: name, Summary: summary, Urgent: urgent})
	}
}
