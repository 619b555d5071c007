package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/cli"
	"github.com/airloop/airloop/internal/experiments"
	"github.com/airloop/airloop/internal/optimum"
	"github.com/airloop/airloop/internal/results"
	"github.com/airloop/airloop/internal/spec"
	"github.com/airloop/airloop/internal/testbed"
	"github.com/airloop/airloop/internal/udp"
)

type runFlags struct {
	experimentFlags
	allow           cli.UDPFlag
	influx          influxFlags
	virtual, json   bool
	controller, out string
}

func runCommand() *cobra.Command {
	var f runFlags
	cmd := &cobra.Command{
		Use: "run EXPERIMENT", Short: "Run a file or a built-in experiment",
		Long: `Run a file or a built-in experiment, and write its results to a new folder.

By default the nodes are emulated in real time, with a broker and a controller
started for the purpose. Ctrl-C restores the radios and keeps what was measured.`,
		Example: `  airloop run power-control
  airloop run power-control --virtual --set allocator.method=none --set duration=60s
  airloop run mine.yaml --controller https://console:8780`,
		RunE: cli.Action(func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) }),
	}
	f.add(cmd)
	f.influx.add(cmd)
	f.allow.Add(cmd.Flags(), "loopback, for emulated nodes")
	cmd.Flags().BoolVar(&f.virtual, "virtual", false, "run in virtual time: fast, and the same for the same seed")
	cmd.Flags().StringVar(&f.controller, "controller", "", "run on the nodes of the controller at `URL`, or \"local\" for this machine's")
	cmd.Flags().StringVar(&f.out, "out", "", "write results to `DIR`, which must be new or empty (default: a new folder in ./results)")
	cmd.Flags().BoolVar(&f.json, "json", false, "print the summary as JSON")
	return cmd
}

// A runner takes a job to its end on one kind of testbed.
type runner func(context.Context, testbed.Job, *results.Folder, *progress) error

func (f *runFlags) run(cmd *cobra.Command, name string) error {
	e, kind, run, err := f.choose(cmd, name)
	if err != nil {
		return err
	}
	var policy allocator.Policy
	if kind != results.Controlled {
		var stop func()
		if policy, stop, err = experiments.StartPolicy(e, filepath.Dir(name)); err != nil {
			return err
		}
		defer stop()
	}
	exporter, err := f.influx.exporter()
	if err != nil {
		return err
	}
	// Its warning is enough: the folder is the full record.
	defer finishExport(cmd.Context(), cmd, exporter)
	summary := experiments.NewSummary(e, kind, time.Now())
	folder, err := results.CreateAt(f.out, e.Text, summary)
	if err != nil && f.out != "" {
		return cli.Bad(err)
	} else if err != nil {
		return err
	}
	defer exporter.Follow(folder.Path)()
	fmt.Fprintf(cmd.ErrOrStderr(), "%s: %s; %s\n", e.Name, outline(e), kind.Describe())
	shortfalls := optimum.Shortfalls(e, kind != results.Controlled)
	warn(cmd, shortfalls)
	progress := newProgress(cmd.ErrOrStderr(), e, kind == results.Virtual)
	record := folder.Recorder(summary)
	if kind == results.Controlled {
		record = folder.Record
	}
	job := testbed.Job{Experiment: e, Policy: policy, Summary: summary, Record: func(rows []results.Row) error {
		progress.take(rows)
		return record(rows)
	}}
	if err := run(cmd.Context(), job, folder, progress); err != nil {
		summary.Status, summary.Error, summary.Elapsed = results.Failed, err.Error(), progress.elapsed.Seconds()
	}
	summary.Warnings = append(shortfalls, summary.Warnings...)
	begun := summary.Elapsed > 0 || progress.elapsed > 0 || summary.Status != results.Failed
	if begun {
		err = experiments.Conclude(folder, e, summary)
	} else {
		folder.Discard()
	}

	warn(cmd, summary.Warnings[len(shortfalls):])
	return errors.Join(f.print(cmd, e, summary, folder, begun && err == nil), summary.Err(), err)
}

func warn(cmd *cobra.Command, warnings []string) {
	for _, warning := range warnings {
		fmt.Fprintln(cmd.ErrOrStderr(), "warning:", warning)
	}
}

func (f *runFlags) emulated(name string) (*spec.Experiment, results.Testbed, runner, error) {
	e, err := f.loadToEmulate(name)
	if err != nil {
		return nil, "", nil, err
	}
	if !f.virtual {
		rules, err := f.allow.Rules()
		return e, results.Emulated, func(ctx context.Context, job testbed.Job, _ *results.Folder, _ *progress) error {
			return testbed.RunEmulated(ctx, job, append(rules, udp.Loopback...))
		}, err
	}
	if at := slices.IndexFunc(e.Flows, func(flow spec.Flow) bool { return flow.UDPIn != "" }); at >= 0 {
		err = cli.Bad(fmt.Errorf("flow %s has udp_in, and other programs do not keep virtual time: leave out --virtual", e.Flows[at].Name))
	}
	return e, results.Virtual, func(ctx context.Context, job testbed.Job, _ *results.Folder, _ *progress) error {
		testbed.NewVirtual(e).Run(ctx, job)
		return nil
	}, err
}

func (f *runFlags) choose(cmd *cobra.Command, name string) (*spec.Experiment, results.Testbed, runner, error) {
	if !cmd.Flags().Changed("controller") {
		return f.emulated(name)
	}
	if cmd.Flags().Changed("allow-udp") {
		return nil, "", nil, cli.Bad(errors.New("a controller's nodes have their own --allow-udp: give it to their agents"))
	}
	if f.virtual {
		return nil, "", nil, cli.Bad(errors.New("a controller's nodes run in real time: give --virtual or --controller, not both"))
	}
	e, err := f.load(name)
	if err != nil {
		return nil, "", nil, err
	}
	client, err := dialController(cmd.Context(), f.controller)
	return e, results.Controlled, remote{client}.run, err
}

func (f *runFlags) print(cmd *cobra.Command, e *spec.Experiment, summary *results.Summary, folder *results.Folder, reported bool) (err error) {
	var where io.Writer = cmd.OutOrStdout()
	if err = printResult(where, f.json, e, summary); f.json {
		where = cmd.ErrOrStderr()
	}
	if reported {
		fmt.Fprintln(where, "Report:", folder.File(results.ReportFile))
	}
	return err
}
