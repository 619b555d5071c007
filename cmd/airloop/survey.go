package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/survey"
	"github.com/airloop/airloop/internal/experiment/surveyor"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/radio"
)

// Each node sends so many frames at each power.
const (
	fewestSurveyFrames  = 10
	defaultSurveyFrames = 200
	mostSurveyFrames    = 100_000
)

type surveyFlags struct {
	experimentFlags
	testbedFlags
	out    string
	powers []string
	frames int
}

func surveyCommand() *cobra.Command {
	var f surveyFlags
	cmd := &cobra.Command{
		Use:   "survey EXPERIMENT|NODES",
		Short: "Measure every link at several powers, to replay at home",
		Long: `Have each node broadcast in turn at several powers, and save each link's delivery and signal.
Give an experiment, for its nodes, channel, bit rate and frame size; or a controller's nodes.
A file's medium replays the result with survey: FILE.`,
		Example: `  airloop survey mine.yaml --controller console --out lab.csv
  airloop survey 'node[1-9]' --controller console --set radio.channel=36`,
		RunE: runnerAction(f.run),
	}
	f.experimentFlags.add(cmd)
	f.testbedFlags.add(cmd)
	cmd.Args = cli.One("an experiment or a set of nodes")
	flags := cmd.Flags()
	flags.StringVar(&f.out, "out", "survey.csv", "write to `FILE`, which must be new")
	flags.StringSliceVar(&f.powers, "powers", nil,
		"the `POWERS`, such as 0dBm,5dBm,10dBm (default: every 2 dB of power_range, or of 0 to 20 dBm)")
	flags.IntVar(&f.frames, "frames", defaultSurveyFrames, "have each node send `N` frames at each power")
	return cmd
}

func (f *surveyFlags) run(cmd *cobra.Command, args []string) error {
	if _, err := os.Lstat(f.out); err == nil {
		return cli.Bad(fmt.Errorf("%s is already there: give another file name with --out", f.out))
	}
	if f.frames < fewestSurveyFrames || f.frames > mostSurveyFrames {
		return cli.Bad(fmt.Errorf("--frames takes a number from %d to %d", fewestSurveyFrames, mostSurveyFrames))
	}
	bed, err := f.chooseTestbed(cmd)
	if err != nil {
		return err
	}
	plan, err := f.plan(cmd.Context(), bed, args[0])
	if err != nil {
		return err
	}
	// The scratch folder is beside the survey, which shows that it can be written before the time is spent.
	scratch, err := os.MkdirTemp(filepath.Dir(f.out), "survey-")
	if err != nil {
		return cli.Bad(fmt.Errorf("--out: %w", err))
	}
	defer os.RemoveAll(scratch)

	e := plan.Experiment
	fmt.Fprintf(cmd.ErrOrStderr(), "%s: %s, %v; %s\n",
		e.Name, plural(len(e.Flows[0].Sources), "node"), e.Duration.Round(time.Second), bed.Kind().Describe(e))
	outcome, runErr := plan.Run(cmd.Context(), bed, countdown(cmd.ErrOrStderr(), e), scratch)
	warn(cmd, outcome.Warnings)
	if outcome.Survey == nil || len(outcome.Survey.Soundings) == 0 {
		return runErr
	}
	return errors.Join(f.save(cmd, outcome.Survey), runErr)
}

func (f *surveyFlags) plan(ctx context.Context, bed runner.Testbed, name string) (*surveyor.Surveyor, error) {
	e, err := f.loadOrNodes(ctx, bed, name)
	if err != nil {
		return nil, err
	}
	var wanted []radio.Power
	for _, text := range f.powers {
		power, err := quantity.Power(text)
		if err != nil {
			return nil, cli.Bad(fmt.Errorf("--powers: %w", err))
		}
		wanted = append(wanted, power)
	}
	plan, err := surveyor.New(e, surveyor.Powers(e, wanted), f.frames)
	return plan, cli.Bad(err)
}

func (f *surveyFlags) save(cmd *cobra.Command, made *survey.Survey) error {
	var text bytes.Buffer
	if err := made.Write(&text); err != nil {
		return err
	}
	if err := writeNew(f.out, text.Bytes()); err != nil {
		return err
	}
	fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s, with %s of %s. Replay it with: medium: {model: wifi, survey: %[1]s}\n",
		f.out, plural(len(made.Soundings), "row"), plural(len(made.Names()), "node"))
	return nil
}

// countdown shows only how far a run has got, and the time left.
func countdown(out io.Writer, e *spec.Experiment) runner.Observer {
	began := time.Now()
	var schedule lineSchedule
	var estimate forecast
	observer := newProgress(out, e).observer()
	observer.Rows = func(rows []results.Row) {
		if len(rows) == 0 {
			return
		}
		now := time.Since(began)
		reached := rows[0].Time.Seconds()
		estimate.note(reached/e.Duration.Seconds(), now)
		if schedule.take(now) {
			fmt.Fprintf(out, "%.0f of %.0f s %s\n", reached, e.Duration.Seconds(), estimate.describe(now))
		}
	}
	return observer
}
