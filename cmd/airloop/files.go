package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/experiments/builtin"
	"github.com/airloop/airloop/internal/experiment/batch"
	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/spec"
)

func listCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "list",
		Short: "Show the built-in experiments",
		Args:  cobra.NoArgs,
		RunE: cli.Action(func(cmd *cobra.Command, _ []string) error {
			var rows [][]string
			for _, name := range builtin.Names() {
				rows = append(rows, []string{name, builtin.Description(name)})
			}
			_, err := fmt.Fprint(cmd.OutOrStdout(), columns(len(rows[0]), rows))
			return err
		}),
	}
}

func initCommand() *cobra.Command {
	return &cobra.Command{
		Use:       "init NAME [FILE]",
		Short:     "Write a built-in experiment out to edit",
		Long:      "Write a built-in experiment to FILE, or to NAME.yaml. With FILE as -, print it.",
		Args:      cobra.RangeArgs(1, 2),
		ValidArgs: builtin.Names(),
		RunE:      cli.Action(writeBuiltin),
	}
}

func writeBuiltin(cmd *cobra.Command, args []string) error {
	name := args[0]
	text, err := builtin.Text(name)
	if err != nil {
		return cli.Bad(err)
	}
	path := name + ".yaml"
	if len(args) > 1 {
		path = args[1]
	}
	if path == "-" {
		_, err = cmd.OutOrStdout().Write(text)
		return err
	}
	if err := writeNew(path, text); err != nil {
		return err
	}
	fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s. Edit it, then: airloop run %[1]s\n", path)
	return nil
}

// writeNew never replaces a file.
func writeNew(path string, text []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrExist) {
		return cli.Bad(fmt.Errorf("%s is already there: give another file name", path))
	}
	if err != nil {
		return err
	}
	_, err = file.Write(text)
	return errors.Join(err, file.Close())
}

type checkFlags struct {
	experimentFlags
	resolved bool
}

func checkCommand() *cobra.Command {
	var f checkFlags
	cmd := &cobra.Command{
		Use:   "check FILE",
		Short: "Validate an experiment file",
		RunE:  runnerAction(f.run),
	}
	f.add(cmd)
	cmd.Flags().BoolVar(&f.resolved, "resolved", false, "print the experiment as it would run, with its defaults")
	return cmd
}

func (f *checkFlags) run(cmd *cobra.Command, args []string) error {
	e, err := f.load(args[0])
	if err != nil {
		return err
	}
	anyTestbed := func(*spec.Experiment) error { return nil }
	if err := batch.CheckPoints(e, anyTestbed); err != nil {
		return err
	}
	if f.resolved {
		_, err = cmd.OutOrStdout().Write(e.Text)
		return err
	}
	fmt.Fprintf(cmd.OutOrStdout(), "%s is valid: %s\n", args[0], outline(e))
	warn(cmd, runner.Shortfalls(e, e.RealOnly == nil))
	if err := e.BeyondBuiltInAllocator(); err != nil {
		fmt.Fprintf(cmd.OutOrStdout(), "It runs only with a policy from Go or Python: %v\n", err)
	}
	if e.RealOnly != nil {
		fmt.Fprintf(cmd.OutOrStdout(), "It cannot be emulated: %v\n", e.RealOnly)
	}
	return nil
}

func schemaCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "schema",
		Short: "Print the experiment file's JSON Schema, for editors",
		Args:  cobra.NoArgs,
		RunE: cli.Action(func(cmd *cobra.Command, _ []string) error {
			text, err := parser.Schema()
			if err != nil {
				return err
			}
			_, err = cmd.OutOrStdout().Write(text)
			return err
		}),
	}
}
