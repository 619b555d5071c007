package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
)

type runFlags struct {
	experimentFlags
	testbedFlags
	influx     influxFlags
	json       bool
	out, shard string
	jobs       int
}

func runCommand() *cobra.Command {
	var f runFlags
	cmd := &cobra.Command{
		Use: "run EXPERIMENT", Short: "Run a file or a built-in experiment",
		Long: `Run a file or a built-in experiment, and write its results to a new folder.

By default the nodes are emulated in real time, with a broker and a controller
started for the purpose. Ctrl-C restores the radios and keeps what was measured.
A sweep that is cut short goes on from there when the same command is given again.`,
		Example: `  airloop run power-control
  airloop run power-control --virtual --set allocator.method=none --set duration=60s
  airloop run power-control --controller https://console:8780 --map 'node[1-6]-1'`,
		RunE: cli.Action(func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) }),
	}
	f.experimentFlags.add(cmd)
	f.testbedFlags.add(cmd)
	f.influx.add(cmd)
	f.allow.Add(cmd.Flags(), "loopback, for emulated nodes")
	f.files.Add(cmd.Flags())
	cli.AddAllowApp(cmd.Flags(), &f.apps)
	cmd.Flags().StringVar(&f.out, "out", "", "write results to `DIR`, which must be new or empty (default: a new folder in ./results)")
	cmd.Flags().BoolVar(&f.json, "json", false, "print the summary, or a sweep's table, as JSON")
	cmd.Flags().StringVar(&f.shard, "shard", "", "make only this part of a sweep's runs: `I/N`, from 1/N to N/N")
	cmd.Flags().IntVar(&f.jobs, "jobs", 0, "make `N` of a virtual sweep's runs at once (default: one for each core)")
	return cmd
}

func (f *runFlags) run(cmd *cobra.Command, name string) error {
	e, err := f.load(name)
	if err != nil {
		return err
	} else if !e.Sweep.Many() && (f.shard != "" || f.jobs != 0) {
		return cli.Bad(errors.New("--shard and --jobs are for a file with sweep or repeat"))
	}
	c, err := f.conductor(cmd, name)
	if err == nil {
		err = eachPoint(e, c.fits)
	}
	if err == nil {
		c.exporter, err = f.influx.exporter()
	}
	if err != nil {
		return err
	}
	// Its warning is enough: the folder is the full record.
	defer finishExport(cmd.Context(), cmd, c.exporter)
	if e.Sweep.Many() {
		return f.sweep(cmd, c, e)
	}
	return f.once(cmd, c, e)
}

func (f *runFlags) once(cmd *cobra.Command, c *conductor, e *spec.Experiment) error {
	fmt.Fprintf(cmd.ErrOrStderr(), "%s: %s; %s\n", e.Name, outline(e), c.kind.Describe())
	shortfalls := c.shortfalls(e)
	warn(cmd, shortfalls)
	summary, folder, err := c.conduct(cmd.Context(), e, f.out, newProgress(cmd.ErrOrStderr(), e, c.kind == results.Virtual))
	if summary == nil {
		return err
	}
	warn(cmd, summary.Warnings[len(shortfalls):])
	printErr := printResult(cmd.OutOrStdout(), f.json, e, summary)
	if folder != nil && err == nil {
		pointTo(cmd, f.json, "Report:", folder.File(results.ReportFile))
	}
	return errors.Join(printErr, summary.Err(), err)
}

// pointTo names a result, and keeps out of the way of JSON.
func pointTo(cmd *cobra.Command, asJSON bool, what, path string) {
	if asJSON {
		fmt.Fprintln(cmd.ErrOrStderr(), what, path)
	} else {
		fmt.Fprintln(cmd.OutOrStdout(), what, path)
	}
}

func warn(cmd *cobra.Command, warnings []string) {
	for _, warning := range warnings {
		fmt.Fprintln(cmd.ErrOrStderr(), "warning:", printable(warning))
	}
}
