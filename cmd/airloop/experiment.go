package main

import (
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/experiments/builtin"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport/multirate/schedule"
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
	flags := cmd.Flags()
	flags.StringArrayVar(&f.overrides, "set", nil, "change a key of the file, as `a.b=value`; may be repeated")
	flags.StringVar(&f.seed, "seed", "", "use the seed `N` in place of the file's")
	flags.StringArrayVar(&f.mapping, "map", nil,
		"use these real `NODES` for the file's, in order; or NAME=NODE; may be repeated")
}

// allOverrides returns those of --set, and what --seed and --map come to.
func (f *experimentFlags) allOverrides() ([]string, error) {
	overrides := slices.Clone(f.overrides)
	if f.seed != "" {
		overrides = append(overrides, "seed="+f.seed)
	}
	mapping := strings.Join(f.mapping, ",")
	if mapping == "" {
		return overrides, nil
	}
	value, err := mapValue(mapping)
	if err != nil {
		return nil, cli.Bad(err)
	}
	return append(overrides, "map="+value), nil
}

// nodeNamePattern matches a name or a set such as node[1,3]-1, which has commas only in brackets.
const nodeNamePattern = `(?:[^=,\[]+|\[[^\]]*\])+`

var mapPair = regexp.MustCompile(`(` + nodeNamePattern + `)=(` + nodeNamePattern + `)(?:,|$)`)

// mapValue turns the text of --map into the value of the file's key map. It keeps the pairs
// in order, and a name that is given twice, so that the file's parser can refuse that.
func mapValue(mapping string) (string, error) {
	if !strings.Contains(mapping, "=") {
		return strconv.Quote(mapping), nil
	}
	if mapPair.ReplaceAllString(mapping, "") != "" {
		return "", errors.New("--map takes a set of nodes, or pairs such as alice=node1-1,bob=node2-7")
	}
	var pairs []string
	for _, pair := range mapPair.FindAllStringSubmatch(mapping, -1) {
		pairs = append(pairs, strconv.Quote(pair[1])+": "+strconv.Quote(pair[2]))
	}
	return "{" + strings.Join(pairs, ", ") + "}", nil
}

func (f *experimentFlags) load(name string) (*spec.Experiment, error) {
	overrides, err := f.allOverrides()
	if err != nil {
		return nil, err
	}
	e, err := runner.Load(name, overrides...)
	return e, cli.Bad(err)
}

// loadToEmulate refuses an experiment that only real nodes can run.
func (f *experimentFlags) loadToEmulate(name string) (*spec.Experiment, error) {
	e, err := f.load(name)
	if err != nil {
		return nil, err
	}
	return e, cli.Bad(e.RealOnly)
}

// outline describes an experiment in a few words.
func outline(e *spec.Experiment) string {
	parts := []string{plural(len(e.Nodes), "node")}
	if e.Flows != nil {
		parts = append(parts, plural(len(e.Flows), "flow"))
	}
	if e.Apps != nil {
		parts = append(parts, plural(len(e.Apps), "app"))
	}
	parts = append(parts, e.Duration.String())
	if e.Sweep.Many() {
		parts = append(parts, plural(e.Sweep.Points(), "point")+" × "+plural(e.Sweep.Repeat, "repetition"))
	}
	if e.Allocator.Method != spec.NoAllocator {
		parts = append(parts, "allocator "+string(e.Allocator.Method))
	}
	if policy := schedule.SchedulerOf(e).Policy; policy != "" {
		parts = append(parts, "scheduler "+string(policy))
	}
	return strings.Join(parts, ", ")
}
