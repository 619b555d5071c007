package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/testbed"
	"github.com/airloop/airloop/internal/text/quantity"
)

var runIDs = completing(func(ctx context.Context, c api.Client) (ids []string) {
	list, _ := api.Get[api.Runs](ctx, c, "/runs")
	for _, run := range list.Runs {
		ids = append(ids, run.ID+"\t"+cli.Printable(run.Name)+", "+string(run.State))
	}
	return ids
})

func runsCommand() *cobra.Command {
	const defaultLimit = 20
	cmd := &cobra.Command{Use: "runs", Short: "List the controller's runs", Args: cobra.NoArgs}
	limit := cmd.Flags().Int("limit", defaultLimit, "list the latest `N`, and all that are still going")
	return consoleCommand(cmd, func(s session, _ []string) error {
		list, err := api.Get[api.Runs](s.ctx, s.Client, "/runs?limit="+strconv.Itoa(*limit))
		return show(s, list, err, func() string { return runsText(list) })
	})
}

func runsText(list api.Runs) string {
	if len(list.Runs) == 0 && !list.More {
		return "No runs yet."
	}
	header := []string{"run", "experiment", "owner", "started", "state", "time", "size"}
	rows := [][]string{header}
	for _, run := range list.Runs {
		length := fmt.Sprintf("%.1f s", run.Elapsed)
		if run.Active() {
			length = fmt.Sprintf("%.0f of %g s", run.Elapsed, run.Duration)
		}
		size := emptyCell
		if run.Bytes > 0 {
			size = quantity.Size(run.Bytes)
		}
		rows = append(rows, []string{run.ID, run.Name, run.Owner, timeOfDay(run.Started), string(run.State), length, size})
	}
	text := columns(len(header)-2, rows)
	if list.More {
		text += "There are earlier ones: raise --limit."
	}
	return text
}

// oneRunCommand makes a command whose argument is one of the controller's runs.
func oneRunCommand(use, short string, work func(s session, id string) error) *cobra.Command {
	cmd := &cobra.Command{
		Use:               use,
		Short:             short,
		Args:              cli.One("the name of a run, as airloop runs lists it"),
		ValidArgsFunction: runIDs,
	}
	return consoleCommand(cmd, func(s session, args []string) error { return markBadInput(work(s, args[0])) })
}

func stopCommand() *cobra.Command {
	return oneRunCommand("stop RUN", "Interrupt a run", func(s session, id string) error {
		summary, err := s.StopAndWait(s.ctx, id)
		return show(s, summary, err, func() string { return fmt.Sprintf("Run %s has ended: %s.", id, summary.Status) })
	})
}

func followCommand() *cobra.Command {
	return oneRunCommand("follow RUN", "Watch a run to its end; Ctrl-C leaves it going", followRun)
}

func followRun(s session, id string) error {
	remote := testbed.Remote{Client: s.Client}
	e, err := remote.Experiment(s.ctx, id)
	if err != nil {
		return err
	}
	warner := newWarner(s.cmd)
	observer := newProgress(s.cmd.ErrOrStderr(), e).observer()
	observer.Warned = warner.warn
	summary, err := remote.Watch(s.ctx, id, e, observer)
	if s.ctx.Err() != nil {
		return nil
	}
	if err != nil {
		return err
	}
	warner.warn(summary.WarningsExcept())
	return errors.Join(printResult(s.cmd.OutOrStdout(), s.json, e, summary), summary.Err())
}

func fetchCommand() *cobra.Command {
	var out string
	cmd := oneRunCommand("fetch RUN", "Copy a run's results to this machine", func(s session, id string) error {
		return fetchRun(s, id, cmp.Or(out, filepath.Join(results.DefaultParent, filepath.Base(id))))
	})
	cmd.Flags().StringVar(&out, "out", "",
		"write to `DIR`, which must be new, empty or of this run (default: results/RUN)")
	return cmd
}

func fetchRun(s session, id, folder string) error {
	type answer struct {
		Folder string `json:"folder"`
	}
	run, err := s.Run(s.ctx, id)
	if err != nil {
		return err
	}
	if run.Files == nil && run.Summary != nil {
		return fmt.Errorf("the run never began, and has no results: %w", run.Summary.Err())
	}
	if run.Active() {
		fmt.Fprintln(s.cmd.ErrOrStderr(), "warning: the run is still going, so these are its results so far")
	}
	err = testbed.Remote{Client: s.Client}.Fetch(s.ctx, run, folder)
	return show(s, answer{Folder: folder}, err, func() string { return "Results: " + folder })
}
