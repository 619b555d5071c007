package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
)

var runIDs = completing(func(ctx context.Context, c api.Client) (ids []string) {
	list, _ := api.Get[api.Runs](ctx, c, "/runs")
	for _, run := range list.Runs {
		ids = append(ids, run.ID+"\t"+printable(run.Name)+", "+string(run.State))
	}
	return ids
})

func runsCommand() *cobra.Command {
	var limit int
	cmd := consoleCommand(&cobra.Command{Use: "runs", Short: "List the controller's runs", Args: cobra.NoArgs}, func(s session, _ []string) error {
		list, err := api.Get[api.Runs](s.ctx, s.Client, "/runs?limit="+strconv.Itoa(limit))
		return show(s, list, err, func() string {
			rows := [][]string{{"run", "experiment", "owner", "started", "state", "time"}}
			for _, run := range list.Runs {
				length := fmt.Sprintf("%.1f s", run.Elapsed)
				if run.Active() {
					length = fmt.Sprintf("%.0f of %g s", run.Elapsed, run.Duration)
				}
				rows = append(rows, []string{run.ID, run.Name, run.Owner, timeOfDay(run.Started), string(run.State), length})
			}
			if list.More {
				return columns(5, rows) + "There are earlier ones: raise --limit."
			} else if len(list.Runs) == 0 {
				return "No runs yet."
			}
			return columns(5, rows)
		})
	})
	cmd.Flags().IntVar(&limit, "limit", 20, "list the latest `N`, and all that are still going")
	return cmd
}

func oneRun(use, short string, work func(session, string) error) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Args: cli.One("the name of a run, as airloop runs lists it"), ValidArgsFunction: runIDs}
	return consoleCommand(cmd, func(s session, args []string) error { return work(s, args[0]) })
}

func stopCommand() *cobra.Command {
	return oneRun("stop RUN", "Interrupt a run", func(s session, id string) error {
		summary, err := s.StopAndWait(s.ctx, id)
		return show(s, summary, err, func() string { return fmt.Sprintf("Run %s has ended: %s.", id, summary.Status) })
	})
}

func followCommand() *cobra.Command {
	return oneRun("follow RUN", "Watch a run to its end; Ctrl-C leaves it going", func(s session, id string) error {
		e, err := remoteExperiment(s, id)
		if err != nil {
			return err
		}
		p := newProgress(s.cmd.ErrOrStderr(), e, false)
		follower := api.Follower{Client: s.Client, ID: id, Seen: func(run api.Run) { p.waiting(run.Waiting) }, Record: func(rows []results.Row) error {
			p.take(rows)
			return nil
		}}
		summary, err := follower.Follow(s.ctx)
		switch {
		case s.ctx.Err() != nil:
			return nil
		case err != nil:
			return err
		case !summary.Covers(e):
			return errOtherExperiment
		}
		warn(s.cmd, summary.Warnings)
		return errors.Join(printResult(s.cmd.OutOrStdout(), s.json, e, summary), summary.Err())
	})
}

func remoteExperiment(s session, id string) (*spec.Experiment, error) {
	file, err := s.File(s.ctx, id, results.ExperimentFile)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, 64<<20))
	if err != nil {
		return nil, err
	}
	return parser.Parse(id, text)
}

func fetchCommand() *cobra.Command {
	var out string
	cmd := oneRun("fetch RUN", "Copy a run's results to this machine", func(s session, id string) error {
		run, err := s.Run(s.ctx, id)
		if err != nil {
			return err
		} else if run.Active() {
			fmt.Fprintln(s.cmd.ErrOrStderr(), "warning: the run is still going, so these are its results so far")
		}
		if out == "" {
			out = filepath.Join("results", filepath.Base(id))
		}
		// An earlier copy of the same run is brought up to date.
		if earlier, unread := results.ReadSummary(out); unread != nil || earlier.Run != run.ID {
			err = makeEmpty(out)
		}
		for _, name := range run.Files {
			if err == nil {
				err = fetchFile(s.ctx, s.Client, id, name, out)
			}
		}
		return show(s, struct {
			Folder string `json:"folder"`
		}{out}, err, func() string { return "Results: " + out })
	})
	cmd.Flags().StringVar(&out, "out", "", "write to `DIR`, which must be new, empty or of this run (default: results/RUN)")
	return cmd
}
