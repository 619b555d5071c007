package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/sweep"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// eachPoint checks an experiment, or every point of its sweep, before any is run.
func eachPoint(e *spec.Experiment, check func(*spec.Experiment) error) error {
	if !e.Sweep.Many() {
		return check(e)
	}
	for point := range e.Sweep.Points() {
		one, err := e.At(point, 0)
		if err != nil {
			return cli.Bad(err)
		} else if err := check(one); err != nil {
			return err
		}
	}
	return nil
}

// A sweeper makes the runs that a sweep still lacks.
type sweeper struct {
	*conductor
	experiment *spec.Experiment
	folder     *sweep.Folder
	out        io.Writer

	mu            sync.Mutex
	all, todo     int
	ended, failed int
	began, shown  time.Time
	warned        map[string]bool
}

func (f *runFlags) sweep(cmd *cobra.Command, c *conductor, e *spec.Experiment) error {
	shard, err := sweep.ParseShard(cmp.Or(f.shard, "1/1"))
	if err != nil {
		return cli.Bad(fmt.Errorf("--shard: %w", err))
	} else if f.jobs < 0 || f.jobs > 1 && c.kind != results.Virtual {
		return cli.Bad(errors.New("--jobs takes a number from 1, and only virtual runs can go side by side"))
	}
	folder, err := sweep.Begin(f.out, e, c.kind, shard)
	if err != nil {
		return cli.Bad(err)
	}
	pending, jobs := folder.Pending(shard), 1
	s := &sweeper{conductor: c, experiment: e, folder: folder, out: cmd.ErrOrStderr(), all: len(folder.Runs(shard)), todo: len(pending), began: time.Now(), warned: map[string]bool{}}
	if c.kind == results.Virtual {
		jobs = cmp.Or(f.jobs, runtime.GOMAXPROCS(0))
	}
	fmt.Fprintf(s.out, "%s: %s; %s\nResults go to %s\n", e.Name, outline(e), c.kind.Describe(), folder.Path)
	if s.todo < s.all {
		fmt.Fprintf(s.out, "Resuming: %d of %d runs are there already\n", s.all-s.todo, s.all)
	}
	err = s.work(cmd.Context(), pending, jobs)
	switch {
	case cmd.Context().Err() != nil:
		err = errors.New("the sweep was interrupted: the same command goes on from here")
	case err == nil && s.failed > 0:
		err = fmt.Errorf("%s failed: the same command tries those again", plural(s.failed, "run"))
	}
	return errors.Join(concludeSweep(cmd, folder, f.json, nil), err)
}

// work stops at what would fail every run, such as nodes that are not there.
func (s *sweeper) work(ctx context.Context, pending []sweep.Run, jobs int) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	queue := make(chan sweep.Run, len(pending))
	for _, run := range pending {
		queue <- run
	}
	close(queue)
	var workers sync.WaitGroup
	for range min(jobs, len(pending)) {
		workers.Go(func() {
			for run := range queue {
				if ctx.Err() != nil {
					return
				} else if err := s.one(ctx, run); err != nil {
					cancel(fmt.Errorf("%s: %w", s.describe(run), err))
				}
			}
		})
	}
	workers.Wait()
	return context.Cause(ctx)
}

func (s *sweeper) one(ctx context.Context, run sweep.Run) error {
	release, err := s.folder.Claim(run)
	if release == nil {
		return err
	}
	defer release()
	e, unread := s.experiment.At(run.Point, run.Repetition)
	if err = cmp.Or(err, unread); err != nil {
		return err
	}
	summary, folder, err := s.conduct(ctx, e, s.folder.RunPath(run), s)
	if err == nil && folder == nil {
		err = summary.Err()
	} else if err == nil && ctx.Err() == nil {
		s.progress(run, summary)
	}
	return err
}

func (s *sweeper) describe(run sweep.Run) string {
	var words []string
	for i, value := range s.folder.Values(run.Point) {
		words = append(words, s.folder.Axes[i].Key+"="+value)
	}
	return strings.Join(append(words, fmt.Sprint("repetition ", run.Repetition+1)), ", ")
}

func (s *sweeper) progress(run sweep.Run, summary *results.Summary) {
	const mostWarnings = 10
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ended++; summary.Status != results.Completed {
		s.failed++
		fmt.Fprintf(s.out, "%s failed: %v\n", s.describe(run), summary.Err())
	}
	for _, warning := range summary.Warnings {
		if !s.warned[warning] && len(s.warned) < mostWarnings {
			s.warned[warning] = true
			fmt.Fprintf(s.out, "warning: %s: %s\n", s.describe(run), printable(warning))
		}
	}
	if time.Since(s.shown) >= time.Second || s.ended == s.todo {
		left := time.Since(s.began) / time.Duration(s.ended) * time.Duration(s.todo-s.ended)
		fmt.Fprintf(s.out, "%*d of %d runs, about %v left\n", len(fmt.Sprint(s.all)), s.all-s.todo+s.ended, s.all, left.Round(time.Second))
		s.shown = time.Now()
	}
}

func (*sweeper) take([]results.Row) {}

func (s *sweeper) waiting(nodes []string) {
	if line := "waiting for " + nodeset.Brief(nodes); len(nodes) > 0 && !s.warned[line] {
		s.warned[line] = true
		fmt.Fprintln(s.out, line)
	}
}
