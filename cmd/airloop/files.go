package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/experiments/builtin"
	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/optimum"
)

// experimentFlags are those of every command that takes an experiment.
type experimentFlags struct {
	overrides []string
	seed      string
	mapping   []string
}

func (f *experimentFlags) add(cmd *cobra.Command) {
	cmd.Args = cli.One("a file or the name of a built-in experiment")
	cmd.ValidArgsFunction = cobra.FixedCompletions(builtin.Names(), cobra.ShellCompDirectiveDefault)
	cmd.Flags().StringArrayVar(&f.overrides, "set", nil, "change a key of the file, as `a.b=value`; may be repeated")
	cmd.Flags().StringVar(&f.seed, "seed", "", "use the seed `N` in place of the file's")
	cmd.Flags().StringArrayVar(&f.mapping, "map", nil, "use these real `NODES` for the file's, in order; or NAME=NODE; may be repeated")
}

var mapped = regexp.MustCompile(`([^=,\[]+(?:\[[^\]]*\][^=,\[]*)*)=((?:[^=,\[]+|\[[^\]]*\])+)(?:,|$)`)

// all turns the other flags into overrides too.
func (f *experimentFlags) all() ([]string, error) {
	overrides := slices.Clone(f.overrides)
	if f.seed != "" {
		overrides = append(overrides, "seed="+f.seed)
	}
	mapping := strings.Join(f.mapping, ",")
	if !strings.Contains(mapping, "=") && mapping != "" {
		return append(overrides, "map="+strconv.Quote(mapping)), nil
	} else if mapped.ReplaceAllString(mapping, "") != "" {
		return nil, cli.Bad(errors.New("--map takes a set of nodes, or pairs such as alice=node1-1,bob=node2-7"))
	}
	var pairs []string
	for _, pair := range mapped.FindAllStringSubmatch(mapping, -1) {
		pairs = append(pairs, strconv.Quote(pair[1])+": "+strconv.Quote(pair[2]))
	}
	if pairs != nil {
		overrides = append(overrides, "map={"+strings.Join(pairs, ", ")+"}")
	}
	return overrides, nil
}

func (f *experimentFlags) load(name string) (*spec.Experiment, error) {
	overrides, err := f.all()
	if err != nil {
		return nil, err
	}
	e, err := runner.Load(name, overrides...)
	return e, cli.Bad(err)
}

func (f *experimentFlags) loadToEmulate(name string) (*spec.Experiment, error) {
	e, err := f.load(name)
	if err == nil {
		err = cli.Bad(e.RealOnly)
	}
	return e, err
}

func listCommand() *cobra.Command {
	return &cobra.Command{
		Use: "list", Short: "Show the built-in experiments", Args: cobra.NoArgs,
		RunE: cli.Action(func(cmd *cobra.Command, _ []string) error {
			table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
			for _, name := range builtin.Names() {
				fmt.Fprintf(table, "%s\t%s\n", name, builtin.Description(name))
			}
			return table.Flush()
		}),
	}
}

func initCommand() *cobra.Command {
	return &cobra.Command{
		Use: "init NAME [FILE]", Short: "Write a built-in experiment out to edit",
		Long: "Write a built-in experiment to FILE, or to NAME.yaml. With FILE as -, print it.",
		Args: cobra.RangeArgs(1, 2), ValidArgs: builtin.Names(),
		RunE: cli.Action(func(cmd *cobra.Command, args []string) error {
			text, err := builtin.Text(args[0])
			if err != nil {
				return cli.Bad(err)
			}
			path := append(args, args[0]+".yaml")[1]
			if path == "-" {
				_, err = cmd.OutOrStdout().Write(text)
				return err
			}
			if err := writeNew(path, text); err != nil {
				return err
			}
			fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s. Edit it, then: airloop run %[1]s\n", path)
			return nil
		}),
	}
}

func writeNew(path string, text []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrExist) {
		return cli.Bad(fmt.Errorf("%s is already there: give another file name", path))
	} else if err != nil {
		return err
	}
	_, err = file.Write(text)
	return errors.Join(err, file.Close())
}

func checkCommand() *cobra.Command {
	var flags experimentFlags
	var resolved bool
	cmd := &cobra.Command{
		Use: "check FILE", Short: "Validate an experiment file",
		RunE: cli.Action(func(cmd *cobra.Command, args []string) error {
			e, err := flags.load(args[0])
			if err == nil {
				err = eachPoint(e, func(*spec.Experiment) error { return nil })
			}
			if err != nil {
				return err
			}
			if resolved {
				_, err = cmd.OutOrStdout().Write(e.Text)
				return err
			}
			fmt.Fprintf(cmd.OutOrStdout(), "%s is valid: %s\n", args[0], outline(e))
			warn(cmd, optimum.Shortfalls(e, e.RealOnly == nil))
			if e.RealOnly != nil {
				fmt.Fprintf(cmd.OutOrStdout(), "It cannot be emulated: %v\n", e.RealOnly)
			}
			return nil
		}),
	}
	flags.add(cmd)
	cmd.Flags().BoolVar(&resolved, "resolved", false, "print the experiment as it would run, with its defaults")
	return cmd
}

func schemaCommand() *cobra.Command {
	return &cobra.Command{
		Use: "schema", Short: "Print the experiment file's JSON Schema, for editors", Args: cobra.NoArgs,
		RunE: cli.Action(func(cmd *cobra.Command, _ []string) error {
			_, err := cmd.OutOrStdout().Write(parser.Schema)
			return err
		}),
	}
}

func outline(e *spec.Experiment) string {
	parts := []string{plural(len(e.Nodes), "node")}
	if e.Flows != nil {
		parts = append(parts, plural(len(e.Flows), "flow"))
	}
	if e.Apps != nil {
		parts = append(parts, plural(len(e.Apps), "app"))
	}
	if parts = append(parts, e.Duration.String()); e.Sweep.Many() {
		parts = append(parts, plural(e.Sweep.Points(), "point")+" × "+plural(e.Sweep.Repeat, "repetition"))
	}
	if e.Allocator.Method != spec.NoAllocator {
		parts = append(parts, "allocator "+string(e.Allocator.Method))
	}
	if e.Scheduler.Policy != "" {
		parts = append(parts, "scheduler "+string(e.Scheduler.Policy))
	}
	return strings.Join(parts, ", ")
}

func plural(count int, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", count, noun)
}
