package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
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
	request.Observer = runner.Observer{Waiting: progress.waiting, Told: newProgress(cmd.ErrOrStderr(), request.Experiment, false).tell}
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
	runErr := runs.Do(cmd.Context())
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

	total   int
	pending int // at the start
	ended   int

	began       time.Time
	shownAt     time.Time
	warner      warner
	lastWaiting []string
}

func (p *sweepProgress) printf(format string, args ...any) {
	fmt.Fprintf(p.cmd.ErrOrStderr(), format, args...)
}

func (p *sweepProgress) begin(runs *batch.Batch) {
	p.total = runs.Total
	p.pending = len(runs.Pending)
	p.began = time.Now()
	p.printf("Results go to %s\n", runs.Folder.Path)
	if p.pending < p.total {
		p.printf("Resuming: %d of %d runs are there already\n", p.total-p.pending, p.total)
	}
}

func (p *sweepProgress) runEnded(run batch.Ending) {
	p.ended++
	if err := run.Summary.Err(); err != nil {
		p.printf("%s failed: %v\n", run.Name, err)
	}
	p.warner.warn(run.Urgent)

	left := p.pending - p.ended
	if time.Since(p.shownAt) < time.Second && left > 0 {
		return
	}
	p.shownAt = time.Now()
	timeLeft := time.Since(p.began) / time.Duration(p.ended) * time.Duration(left)
	width := len(strconv.Itoa(p.total))
	p.printf("%*d of %d runs, about %v left\n", width, p.total-left, p.total, timeLeft.Round(time.Second))
}

func (p *sweepProgress) waiting(nodes []string) {
	if !slices.Equal(nodes, p.lastWaiting) {
		p.lastWaiting = nodes
		p.printf("waiting for %s\n", nodeset.Brief(nodes))
	}
}
