package main

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"runtime"
	"sync"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
)

type runFlags struct {
	experimentFlags
	testbedFlags
	influx influxFlags
	json   bool
	out    string
	shard  string
	jobs   int
}

func runCommand() *cobra.Command {
	var f runFlags
	cmd := &cobra.Command{
		Use:   "run EXPERIMENT",
		Short: "Run a file or a built-in experiment",
		Long: `Run a file or a built-in experiment, and write its results to a new folder.

By default the nodes are emulated in real time, with a broker and a controller
started for the purpose. Ctrl-C restores the radios and keeps what was measured.
A sweep that is cut short goes on from there when the same command is given again.`,
		Example: `  airloop run power-control
  airloop run power-control --virtual --set allocator.method=none --set duration=60s
  airloop run power-control --controller https://console:8780 --map 'node[1-6]-1'`,
		RunE: runnerAction(f.run),
	}
	f.experimentFlags.add(cmd)
	f.testbedFlags.add(cmd)
	f.allow.add(cmd, "loopback, for emulated nodes")
	f.influx.add(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.out, "out", "",
		"write results to `DIR`, which must be new or empty (default: a new folder in ./results)")
	flags.BoolVar(&f.json, "json", false, "print the summary, or a sweep's table, as JSON")
	flags.StringVar(&f.shard, "shard", "", "make only this part of a sweep's runs: `I/N`, from 1/N to N/N")
	flags.IntVar(&f.jobs, "jobs", 0, "make `N` of a virtual sweep's runs at once (default: one for each core)")
	return cmd
}

func (f *runFlags) run(cmd *cobra.Command, args []string) error {
	name := args[0]
	e, err := f.load(name)
	if err != nil {
		return err
	}
	if !e.Sweep.Many() && (f.shard != "" || f.jobs != 0) {
		return cli.Bad(errors.New("--shard and --jobs are for a file with sweep or repeat"))
	}
	request := runner.Request{Experiment: e, PolicyDir: filepath.Dir(name)}
	request.Testbed, err = f.chooseTestbed(cmd)
	if err != nil {
		return err
	}
	request.Exporter, err = f.influx.exporter()
	if err != nil {
		return err
	}
	// Points that were not stored get a warning and no error, because the folder is the full record.
	defer finishExport(cmd.Context(), cmd, request.Exporter)
	if request.Testbed.Kind() == results.Virtual {
		// A small heap is collected after every 4 MB, which took an eighth of a virtual run.
		// This makes that 20 MB. It is never touched, and so takes no memory itself.
		ballast := make([]byte, 16<<20)
		defer runtime.KeepAlive(ballast)
	}
	if e.Sweep.Many() {
		return f.runSweep(cmd, request)
	}
	return f.runOnce(cmd, request)
}

func (f *runFlags) runOnce(cmd *cobra.Command, request runner.Request) error {
	e := request.Experiment
	warner := newWarner(cmd)
	observer, stopProgress := showProgress(cmd.ErrOrStderr(), request)
	defer stopProgress()
	request.Observer = observer
	request.Observer.Warned = warner.warn
	run, err := runner.New(request)
	if err != nil {
		return err
	}
	announce(cmd, request)
	warner.warn(run.Summary.WarningsExcept())
	if err := run.Start(cmd.Context(), f.out); err != nil {
		return err
	}
	writeErr := run.Wait()
	stopProgress()
	warner.warn(run.Summary.WarningsExcept())
	printErr := printResult(cmd.OutOrStdout(), f.json, e, run.Summary)
	if run.Folder != "" && writeErr == nil {
		pointTo(cmd, f.json, "Report:", filepath.Join(run.Folder, results.ReportFile))
	}
	return errors.Join(printErr, run.Summary.Err(), writeErr)
}

// showProgress returns the observer that prints a run's progress. No line follows a call of stop.
func showProgress(out io.Writer, request runner.Request) (_ runner.Observer, stop func()) {
	if request.Testbed.Kind() != results.Virtual {
		return newProgress(out, request.Experiment).observer(), func() {}
	}
	p := &virtualProgress{out: out, experiment: request.Experiment}
	return runner.Observer{Rows: p.addRows}, sync.OnceFunc(every(lookPeriod, p.look))
}

// announce says what is about to run, and where.
func announce(cmd *cobra.Command, request runner.Request) {
	e := request.Experiment
	fmt.Fprintf(cmd.ErrOrStderr(), "%s: %s; %s\n", e.Name, outline(e), request.Testbed.Kind().Describe(e))
}
