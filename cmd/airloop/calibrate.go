package main

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/experiment/calibration"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/surveyor"
)

type calibrateFlags struct {
	experimentFlags
	testbedFlags
	out  string
	json bool
}

func calibrateCommand() *cobra.Command {
	var f calibrateFlags
	cmd := &cobra.Command{
		Use:   "calibrate EXPERIMENT|NODES",
		Short: "Measure what each radio really does, as its neighbours see it",
		Long: `Have each node send at every power, bit rate and contention window while the others listen,
and say which settings reach the air. It takes about 4 s for each node.
Give an experiment, for its nodes, channel and power_range; or a controller's nodes.
A controller keeps the result, and its later runs go by it.`,
		Example: `  airloop calibrate all --controller console --set radio.channel=36 --set radio.country=US
  airloop calibrate power-control --virtual --set nodes.node1.fixed_rate=6Mbps`,
		RunE: runnerAction(f.run),
	}
	f.experimentFlags.add(cmd)
	f.testbedFlags.add(cmd)
	cmd.Args = cli.One("an experiment or a set of nodes")
	flags := cmd.Flags()
	flags.StringVar(&f.out, "out", "",
		"write the report to `DIR`, which must be new or empty (default: a new folder in ./results)")
	flags.BoolVar(&f.json, "json", false, "print the calibration as JSON")
	return cmd
}

func (f *calibrateFlags) run(cmd *cobra.Command, args []string) error {
	bed, err := f.chooseTestbed(cmd)
	if err != nil {
		return err
	}
	given, err := f.loadOrNodes(cmd.Context(), bed, args[0])
	if err != nil {
		return err
	}
	e, takes, err := surveyor.Calibration(given)
	if err != nil {
		return cli.Bad(err)
	}
	observer := newProgress(cmd.ErrOrStderr(), e).observer()
	run, err := runner.New(runner.Request{Experiment: e, Testbed: bed, Observer: observer})
	if err != nil {
		return err
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "%s: %s, about %v; %s\n", e.Name, plural(len(e.Nodes), "node"), takes, bed.Kind().Describe(e))
	stopCounting := countSeconds(cmd.ErrOrStderr(), takes)
	writeErr := run.Do(cmd.Context(), f.out)
	stopCounting()
	warn(cmd, run.Summary.WarningsExcept())
	measured := run.Summary.Calibration()
	switch {
	case writeErr != nil:
		return writeErr
	case measured == nil && run.Summary.Status == results.Interrupted:
		return errors.New("the calibration was interrupted, and the radios are restored")
	case measured == nil:
		return run.Summary.Err()
	case f.json:
		cmd.OutOrStdout().Write(measured.JSON())
	default:
		fmt.Fprintln(cmd.OutOrStdout(), calibrationText(e, run.Summary))
	}
	pointTo(cmd, f.json, "Report:", filepath.Join(run.Folder, results.ReportFile))
	pointTo(cmd, f.json, "For a twin, or a bug report:", filepath.Join(run.Folder, calibration.FileName))
	return run.Summary.Err()
}

// countSeconds shows that a calibration is going on, since it has no measurements to show until its end.
func countSeconds(out io.Writer, takes time.Duration) (stop func()) {
	const period = 10 * time.Second
	return every(period, func(elapsed time.Duration) {
		fmt.Fprintf(out, "%.0f of about %.0f s\n", elapsed.Seconds(), takes.Seconds())
	})
}

// calibrationText is empty for a run that made none.
func calibrationText(e *spec.Experiment, s *results.Summary) string {
	table := s.CalibrationTable(e)
	if table.Rows == nil {
		return ""
	}
	text := "\n" + tableText(len(table.Header), table)
	for _, sentence := range s.CalibrationSentences(e) {
		text += "\n" + cli.Printable(sentence)
	}
	return strings.TrimSuffix(text, "\n") + "\n"
}
