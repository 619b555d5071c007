package main

import (
	"errors"
	"fmt"
	"net/url"
	"time"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/text/quantity"
)

func removeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "remove [RUN...]",
		Short: "Remove runs' results from the controller, for good",
		Long: `Remove runs' results from the controller, for good. You may remove your own, and an administrator anyone's.
With --older-than it only lists what it would remove, until you add --yes.`,
		Example: `  airloop remove 20261221-061022-x7kq
  airloop remove --older-than 90d`,
		ValidArgsFunction: runIDs,
	}
	olderThan := cmd.Flags().String("older-than", "", "take every run that started more than `TIME` ago, such as 90d")
	yes := cmd.Flags().Bool("yes", false, "remove the runs that --older-than finds")
	return consoleCommand(cmd, func(s session, ids []string) error {
		if (*olderThan == "") == (len(ids) == 0) {
			return cli.Bad(errors.New("name the runs to remove, or give --older-than, but not both"))
		}
		if len(ids) > 0 {
			return removeRuns(s, ids)
		}
		age, err := quantity.Duration(*olderThan)
		if err != nil {
			return cli.Bad(fmt.Errorf("--older-than: %w", err))
		}
		old, err := removableRuns(s, age)
		if err != nil || !*yes {
			return show(s, old, err, func() string { return removalText(old, "would free", " Add --yes to remove them.") })
		}
		for _, run := range old.Runs {
			ids = append(ids, run.ID)
		}
		return removeRuns(s, ids)
	})
}

// removableRuns lists those that have ended, are old enough, and are the caller's to remove.
func removableRuns(s session, age time.Duration) (api.Runs, error) {
	old := api.Runs{Runs: []api.Run{}}
	about, err := s.About(s.ctx)
	if err != nil {
		return old, err
	}
	for before := ""; ; {
		page, err := api.Get[api.Runs](s.ctx, s.Client, "/runs?limit=1000&before="+url.QueryEscape(before))
		if err != nil {
			return old, err
		}
		for _, run := range page.Runs {
			if run.Active() {
				continue
			}
			if before == "" || run.ID < before {
				before = run.ID
			}
			mayRemove := run.Owner == about.You.Name || about.You.Role == api.Administer
			if mayRemove && about.Time.Sub(run.Started) > age {
				old.Runs = append(old.Runs, run)
			}
		}
		if !page.More {
			return old, nil
		}
	}
}

// removeRuns goes on past those that are refused.
func removeRuns(s session, ids []string) (failures error) {
	removed := api.Runs{Runs: []api.Run{}}
	for _, id := range ids {
		run, err := s.Remove(s.ctx, id)
		if err != nil {
			failures = errors.Join(failures, fmt.Errorf("remove %s: %w", id, err))
			continue
		}
		removed.Runs = append(removed.Runs, run)
	}
	if failures != nil && len(removed.Runs) == 0 {
		return failures
	}
	return errors.Join(show(s, removed, nil, func() string { return removalText(removed, "freed", "") }), failures)
}

func removalText(list api.Runs, verb, advice string) string {
	if len(list.Runs) == 0 {
		return "There are no such runs for you to remove."
	}
	var bytes int64
	for _, run := range list.Runs {
		bytes += run.Bytes
	}
	return runsText(list) + fmt.Sprintf("Removing %s %s %s.%s", plural(len(list.Runs), "run"), verb, quantity.Size(bytes), advice)
}
