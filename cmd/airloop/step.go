package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/stepper"
	"github.com/airloop/airloop/internal/testbed"
)

type stepFlags struct {
	experimentFlags
	testbedFlags
	realTime bool
	out      string
}

func stepCommand() *cobra.Command {
	var f stepFlags
	cmd := &cobra.Command{
		Use:   "step EXPERIMENT",
		Short: "Let another program step through runs, a round at a time",
		Long: `Let another program be the allocator, in lines of JSON on standard input and output.

The first line out describes the experiment. {"reset": {"seed": 7}} starts an episode, and
{"answer": {...}} sets the radios. Each gets one line back: an observation, the end, or an error.
The nodes are emulated in virtual time, unless the file has apps or takes datagrams in.
The end of the input, or Ctrl-C, stops the run and restores the radios.`,
		Example: `  echo '{"reset": {}}' | airloop step power-control
  airloop step power-control --controller https://console:8780 --map 'node[1-6]-1'`,
		RunE: runnerAction(f.step),
	}
	f.experimentFlags.add(cmd)
	f.testbedFlags.add(cmd)
	f.allow.add(cmd, "loopback, for emulated nodes")
	flags := cmd.Flags()
	flags.BoolVar(&f.realTime, "real-time", false, "emulate the nodes in real time, which does not wait for the answers")
	flags.StringVar(&f.out, "out", "",
		"write each episode's results to a folder in `DIR`, which must be new or empty (default: keep none)")
	return cmd
}

func (f *stepFlags) step(cmd *cobra.Command, args []string) error {
	s, err := f.newStepper(cmd, args[0])
	if err != nil {
		return errors.Join(err, stepper.Refuse(cmd.OutOrStdout(), err))
	}
	return s.Serve(cmd.Context(), cmd.InOrStdin(), cmd.OutOrStdout())
}

func (f *stepFlags) newStepper(cmd *cobra.Command, name string) (*stepper.Stepper, error) {
	if f.virtual && f.realTime {
		return nil, cli.Bad(errors.New("give --virtual or --real-time, not both"))
	}
	f.overrides = append(f.overrides, stepper.Overrides()...)
	e, err := f.load(name)
	if err != nil {
		return nil, err
	}
	if !f.realTime && !cmd.Flags().Changed("controller") && keepsVirtualTime(e) {
		f.virtual = true
	}
	bed, err := f.chooseTestbed(cmd)
	if err != nil {
		return nil, err
	}
	return stepper.New(stepper.Config{
		Experiment: e,
		Testbed:    bed,
		Out:        f.out,
		Observer:   runner.Observer{Warned: newWarner(cmd).warn},
	})
}

func keepsVirtualTime(e *spec.Experiment) bool { return testbed.Local{Virtual: true}.Check(e) == nil }
