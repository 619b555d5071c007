package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/experiment/batch"
	"github.com/airloop/airloop/internal/experiment/compare"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/sweep"
	"github.com/airloop/airloop/internal/text/nodeset"
)

func (f *runFlags) runSweep(cmd *cobra.Command, request runner.Request) error {
	shard, err := sweep.ParseShard(cmp.Or(f.shard, "1/1"))
	if err != nil {
		return cli.Bad(fmt.Errorf("--shard: %w", err))
	}
	progress := &sweepProgress{cmd: cmd, warner: newWarner(cmd)}
	request.Observer = runner.Observer{Waiting: progress.waiting, Told: newProgress(cmd.ErrOrStderr(), request.Experiment).tell}
	runs, err := batch.Begin(request, batch.Options{
		Out:   f.out,
		Shard: shard,
		Jobs:  f.jobs,
		Ended: progress.runEnded,
	})
	if err != nil {
		return err
	}
	announce(cmd, request)
	progress.begin(runs)
	stopProgress := every(lookPeriod, progress.look)
	runErr := runs.Do(cmd.Context())
	stopProgress()
	progress.warner.warn(runs.Warnings())
	outcome, err := compare.SaveSweep(runs.Folder, nil)
	if err != nil {
		return errors.Join(err, runErr)
	}
	return errors.Join(printOutcome(cmd, outcome, f.json, nil), runErr)
}

// sweepProgress prints how far a sweep has got.
type sweepProgress struct {
	cmd *cobra.Command

	runs        *batch.Batch
	warner      warner
	lastWaiting []string

	mu       sync.Mutex
	ended    int // those that were there already included
	forecast forecast
	schedule lineSchedule
}

func (p *sweepProgress) printf(format string, args ...any) {
	fmt.Fprintf(p.cmd.ErrOrStderr(), format, args...)
}

func (p *sweepProgress) begin(runs *batch.Batch) {
	p.runs = runs
	p.ended = runs.Total - len(runs.Pending)
	p.printf("Results go to %s\n", runs.Folder.Path)
	if p.ended > 0 {
		p.printf("Resuming: %d of %d runs are there already\n", p.ended, runs.Total)
	}
}

func (p *sweepProgress) runEnded(run batch.Ending) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.ended++
	if err := run.Summary.Err(); err != nil {
		p.printf("%s failed: %v\n", run.Name, err)
	}
	p.warner.warn(run.Urgent)
	if p.ended == p.runs.Total {
		p.printf("%s\n", p.count())
	}
}

// look takes the wall clock's time since the start, and prints a line if one is due.
func (p *sweepProgress) look(now time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.forecast.note(p.runs.Progress(), now)
	if p.ended < p.runs.Total && p.schedule.take(now) {
		p.printf("%s %s\n", p.count(), p.forecast.describe(now))
	}
}

func (p *sweepProgress) count() string {
	width := len(strconv.Itoa(p.runs.Total))
	return fmt.Sprintf("%*d of %d runs", width, p.ended, p.runs.Total)
}

func (p *sweepProgress) waiting(nodes []string) {
	if !slices.Equal(nodes, p.lastWaiting) {
		p.lastWaiting = nodes
		p.printf("waiting for %s\n", nodeset.Brief(nodes))
	}
}
