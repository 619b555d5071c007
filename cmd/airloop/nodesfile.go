package main

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/experiments/builtin"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/surveyor"
	"github.com/airloop/airloop/internal/testbed"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// loadOrNodes is load, but a controller's nodes may be named in place of an experiment.
func (f *experimentFlags) loadOrNodes(ctx context.Context, bed runner.Testbed, name string) (*spec.Experiment, error) {
	e, err := f.load(name)
	if remote, isRemote := bed.(testbed.Remote); err != nil && isRemote && !namesAnExperiment(name) {
		return f.loadNodes(ctx, remote.Client, name)
	}
	return e, err
}

// namesAnExperiment tells a file or a built-in, even a misspelt file, from a set of nodes.
func namesAnExperiment(name string) bool {
	if _, err := os.Stat(name); err == nil {
		return true
	}
	extension := filepath.Ext(name)
	return extension == ".yaml" || extension == ".yml" || slices.Contains(builtin.Names(), name)
}

// loadNodes makes an experiment of a set of a controller's nodes. The set "all" is those that are online.
func (f *experimentFlags) loadNodes(ctx context.Context, client api.Client, set string) (*spec.Experiment, error) {
	if set == nodeset.All {
		inventory, err := client.Nodes(ctx, "")
		if err != nil {
			return nil, err
		}
		offline := func(name string) bool { return !inventory.Nodes[name].Online }
		set = strings.Join(slices.DeleteFunc(inOrder(inventory.Nodes), offline), ",")
	}
	overrides, err := f.allOverrides()
	if err != nil {
		return nil, err
	}
	e, err := surveyor.OfNodes(set, overrides...)
	return e, cli.Bad(err)
}
