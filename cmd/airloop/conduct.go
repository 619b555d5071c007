package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/influx"
	"github.com/airloop/airloop/internal/experiment/job"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/host/udp"
	"github.com/airloop/airloop/internal/model/optimum"
	"github.com/airloop/airloop/internal/testbed"
	"github.com/airloop/airloop/internal/testbed/emulation"
)

// testbedFlags choose where an experiment runs.
type testbedFlags struct {
	virtual    bool
	controller string
	allow      cli.UDPFlag
	apps       []string
	files      cli.FolderFlag
}

func (f *testbedFlags) add(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.virtual, "virtual", false, "run in virtual time: fast, and the same for the same seed")
	cmd.Flags().StringVar(&f.controller, "controller", "", "run on the nodes of the controller at `URL`, or \"local\" for this machine's")
}

// A conductor takes experiments to their end on one testbed.
type conductor struct {
	kind     results.Testbed
	client   api.Client
	allowed  emulation.Allowed
	dir      string // the experiment's
	exporter *influx.Exporter
}

func (f *testbedFlags) conductor(cmd *cobra.Command, name string) (c *conductor, err error) {
	c = &conductor{kind: results.Emulated, dir: filepath.Dir(name)}
	switch controlled := cmd.Flags().Changed("controller"); {
	case controlled && (cmd.Flags().Changed("allow-udp") || f.apps != nil || f.files != ""):
		return nil, cli.Bad(errors.New("a controller's nodes have their own --allow-udp, --allow-app and --allow-files: give those to their agents"))
	case controlled && f.virtual:
		return nil, cli.Bad(errors.New("a controller's nodes run in real time: give --virtual or --controller, not both"))
	case controlled:
		c.kind = results.Controlled
		c.client, err = dialController(cmd.Context(), f.controller)
	case f.virtual:
		c.kind, c.allowed.Folder = results.Virtual, string(f.files)
	default:
		c.allowed.UDP, err = f.allow.Rules()
		c.allowed = emulation.Allowed{UDP: append(c.allowed.UDP, udp.Loopback...), Apps: f.apps, Folder: string(f.files)}
		if login, unknown := findLogin(""); unknown == nil && login.URL != "" {
			fmt.Fprintf(cmd.ErrOrStderr(), "This is on emulated nodes. For the testbed's, add --controller %s\n", login.URL)
		}
	}
	return c, err
}

// fits says why the testbed cannot run an experiment.
func (c *conductor) fits(e *spec.Experiment) error {
	if c.kind == results.Controlled {
		return nil
	}
	return cli.Bad(runner.Emulable(e, c.kind == results.Virtual, c.allowed.Apps))
}

// A watcher is shown a run as it goes.
type watcher interface {
	take([]results.Row)
	waiting(nodes []string)
}

// conduct returns no folder if the run never began. A run that fails says so in its summary.
func (c *conductor) conduct(ctx context.Context, e *spec.Experiment, out string, w watcher) (*results.Summary, *results.Folder, error) {
	j := job.Job{Experiment: e, Summary: runner.NewSummary(e, c.kind, time.Now())}
	if c.kind != results.Controlled {
		policy, stop, err := runner.StartPolicy(e, c.dir)
		if j.Policy = policy; err != nil {
			return nil, nil, err
		}
		defer stop()
	}
	s := j.Summary
	folder, err := runner.Begin(out, e, s)
	if err != nil && out != "" {
		return nil, nil, cli.Bad(err)
	} else if err != nil {
		return nil, nil, err
	}
	defer c.exporter.Follow(folder.Path)()
	var reached time.Duration
	record := folder.Recorder(s)
	j.Save, j.Record = folder.Save, func(rows []results.Row) error {
		if w.take(rows); len(rows) > 0 {
			reached = max(reached, rows[len(rows)-1].Time)
		}
		return record(rows)
	}
	switch c.kind {
	case results.Virtual:
		testbed.NewVirtual(e, c.allowed.Folder).Run(ctx, j)
	case results.Emulated:
		err = testbed.RunEmulated(ctx, j, c.allowed)
	default:
		record = folder.Record
		if err = runRemotely(ctx, c.client, j, folder, w); unreachable(err) && reached > 0 {
			err = nil // the summary stays unfinished, and is made from the rows so far
		}
	}
	if err != nil {
		s.Status, s.Error, s.Elapsed = results.Failed, err.Error(), reached.Seconds()
	}
	s.Warnings = slices.Concat(c.shortfalls(e), s.Warnings)
	if s.Elapsed == 0 && reached == 0 && s.Status == results.Failed {
		folder.Discard()
		return s, nil, nil
	}
	return s, folder, runner.Conclude(folder, e, s)
}

func (c *conductor) shortfalls(e *spec.Experiment) []string {
	return optimum.Shortfalls(e, c.kind != results.Controlled)
}
