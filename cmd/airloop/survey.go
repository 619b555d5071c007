package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/experiments/builtin"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/surveyor"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/radio"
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
		Use: "survey EXPERIMENT|NODES", Short: "Measure every link at several powers, to replay at home",
		Long: `Have each node broadcast in turn at several powers, and save each link's delivery and signal.
Give an experiment, for its nodes, channel, bit rate and frame size; or a controller's nodes.
A file's medium replays the result with survey: FILE.`,
		Example: "  airloop survey mine.yaml --controller console --out lab.csv\n  airloop survey 'node[1-9]' --controller console --set radio.channel=36",
		RunE:    cli.Action(f.run),
	}
	f.experimentFlags.add(cmd)
	f.testbedFlags.add(cmd)
	cmd.Args = cli.One("an experiment or a set of nodes")
	cmd.Flags().StringVar(&f.out, "out", "survey.csv", "write to `FILE`, which must be new")
	cmd.Flags().StringSliceVar(&f.powers, "powers", nil, "the `POWERS`, such as 0dBm,5dBm,10dBm (default: every 2 dB of power_range, or of 0 to 20 dBm)")
	cmd.Flags().IntVar(&f.frames, "frames", 200, "have each node send `N` frames at each power")
	return cmd
}

func (f *surveyFlags) run(cmd *cobra.Command, args []string) error {
	if _, err := os.Lstat(f.out); err == nil {
		return cli.Bad(fmt.Errorf("%s is already there: give another file name with --out", f.out))
	} else if f.frames < 10 || f.frames > 100_000 {
		return cli.Bad(errors.New("--frames takes a number from 10 to 100000"))
	}
	c, err := f.conductor(cmd, args[0])
	if err != nil {
		return err
	}
	s, err := f.surveyor(cmd, c, args[0])
	if err == nil {
		err = c.fits(s.Experiment)
	}
	if err != nil {
		return err
	}
	// Beside the survey, which shows that it can be written before the time is spent.
	scratch, err := os.MkdirTemp(filepath.Dir(f.out), "survey-")
	if err != nil {
		return cli.Bad(fmt.Errorf("--out: %w", err))
	}
	defer os.RemoveAll(scratch)
	fmt.Fprintf(cmd.ErrOrStderr(), "%s: %s, %v; %s\n", s.Name, plural(len(s.Flows[0].Sources), "node"), s.Duration.Round(time.Second), c.kind.Describe())
	summary, folder, err := c.conduct(cmd.Context(), s.Experiment, scratch, &countdown{progress: newProgress(cmd.ErrOrStderr(), s.Experiment, false)})
	if err != nil || folder == nil {
		return cmp.Or(err, cmp.Or(summary, &results.Summary{Status: results.Completed}).Err())
	}
	// A survey measures whatever world it finds.
	warn(cmd, slices.DeleteFunc(summary.Warnings, func(w string) bool { return w == runner.OtherWorld || strings.Contains(w, "nothing reached") }))
	survey, err := s.Reduce(scratch, summary)
	var text bytes.Buffer
	if err == nil && len(survey.Soundings) > 0 {
		if err = errors.Join(survey.Write(&text), writeNew(f.out, text.Bytes())); err == nil {
			fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s, with %s of %s. Replay it with: medium: {model: wifi, survey: %[1]s}\n", f.out, plural(len(survey.Soundings), "row"), plural(len(survey.Names()), "node"))
		}
	}
	return errors.Join(err, summary.Err())
}

func (f *surveyFlags) surveyor(cmd *cobra.Command, c *conductor, name string) (*surveyor.Surveyor, error) {
	e, err := f.load(name)
	if _, missing := os.Stat(name); err != nil && missing != nil && c.kind == results.Controlled && !slices.Contains(builtin.Names(), name) && !strings.HasSuffix(name, "ml") {
		e, err = f.onlineNodes(cmd, c, name)
	}
	if err != nil {
		return nil, err
	}
	powers, err := f.choosePowers(e)
	if err != nil {
		return nil, cli.Bad(fmt.Errorf("--powers: %w", err))
	}
	s, err := surveyor.New(e, powers, f.frames)
	return s, cli.Bad(err)
}

func (f *surveyFlags) onlineNodes(cmd *cobra.Command, c *conductor, set string) (*spec.Experiment, error) {
	if set == nodeset.All {
		inventory, err := api.Get[api.Inventory](cmd.Context(), c.client, "/nodes")
		if err != nil {
			return nil, err
		}
		set = strings.Join(slices.DeleteFunc(inOrder(inventory.Nodes), func(name string) bool { return !inventory.Nodes[name].Online }), ",")
	}
	overrides, err := f.all()
	if err != nil {
		return nil, err
	}
	e, err := parser.Parse("nodes", []byte("duration: 1s\nflows: {f: {transport: broadcast, source: all, receivers: all}}\nnodes: "+strconv.Quote(set)), overrides...)
	return e, cli.Bad(err)
}

func (f *surveyFlags) choosePowers(e *spec.Experiment) (powers []radio.Power, err error) {
	for _, text := range f.powers {
		power, err := quantity.Power(text)
		if err != nil {
			return nil, err
		}
		powers = append(powers, power.Whole())
	}
	// A link goes from useless to perfect in about 3 dB, so each step of 2 finds it in between.
	if limits := cmp.Or(e.Nodes[0].Radio.PowerRange, &radio.PowerRange{Max: e.Medium.MaxPower}); powers == nil {
		for power := limits.Min.Whole(); power < limits.Max.Whole(); power += 2 {
			powers = append(powers, power)
		}
		powers = append(powers, limits.Max.Whole())
	}
	slices.Sort(powers)
	return slices.Compact(powers), nil
}

// A countdown shows only how far a run has got.
type countdown struct{ *progress }

func (c *countdown) take(rows []results.Row) {
	if len(rows) > 0 && time.Since(c.shown) > 5*time.Second {
		c.shown = time.Now()
		fmt.Fprintf(c.out, "%.0f of %.0f s\n", rows[0].Time.Seconds(), c.duration.Seconds())
	}
}
