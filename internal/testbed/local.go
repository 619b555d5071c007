// Package testbed provides the places where the runner can run an experiment: emulated
// nodes in this process, on a virtual clock or the real one, and the nodes of a remote controller.
package testbed

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/controlplane/agenthost"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/testbed/emulation"
)

// Local is a [runner.Testbed] that emulates each experiment's nodes in this process.
type Local struct {
	// Virtual chooses virtual time over real time.
	Virtual bool
	Allowed emulation.Allowed
}

// Kind implements [runner.Testbed].
func (l Local) Kind() results.Testbed {
	if l.Virtual {
		return results.Virtual
	}
	return results.Emulated
}

// Remote implements [runner.Testbed].
func (Local) Remote() bool { return false }

// Check says why emulated nodes cannot run an experiment.
func (l Local) Check(e *spec.Experiment) error {
	const advice = "leave out --virtual"
	if l.Virtual && len(e.Apps) > 0 {
		return fmt.Errorf("app %s is a real program, which does not keep virtual time: %s", e.Apps[0].Name, advice)
	}
	if e.RealOnly != nil {
		return e.RealOnly
	}
	for _, f := range e.Flows {
		if l.Virtual && f.UDPIn != "" {
			return fmt.Errorf("flow %s has udp_in, and other programs do not keep virtual time: %s", f.Name, advice)
		}
	}
	return l.checkApps(e)
}

func (l Local) checkApps(e *spec.Experiment) error {
	var programs []string
	var refused *spec.App
	hasMode := func(node int) bool { return e.Nodes[node].Radio.Network.Mode != "" }
	for i, app := range e.Apps {
		program := app.Commands[0][0]
		if !slices.Contains(programs, program) {
			programs = append(programs, program)
		}
		if refused == nil && !slices.Contains(l.Allowed.Apps, program) {
			refused = &e.Apps[i]
		}
	}
	if refused != nil {
		return fmt.Errorf("app %s would run %s on this machine: allow that with --allow-app %s",
			refused.Name, refused.Commands[0][0], strings.Join(programs, ","))
	}
	if slices.ContainsFunc(e.Apps, func(app spec.App) bool { return slices.ContainsFunc(app.Nodes, hasMode) }) {
		return emulation.CheckNamespaces()
	}
	return nil
}

// Start implements [runner.Testbed]. The whole run happens in the function that it returns.
func (l Local) Start(ctx context.Context, a runner.Assignment) (wait func() error, err error) {
	if !l.Virtual {
		return func() error { return RunEmulated(ctx, a.Job, l.Allowed) }, nil
	}
	return func() error {
		agents := agenthost.Config{Folder: l.Allowed.Folder}
		if a.Folder == nil {
			// These are the episodes of a policy that learns, which needs thousands. Padding changes
			// no result, and without a folder there is no capture in which to see the payloads.
			agents.PadPayloads = true
		}
		newVirtual(a.Experiment, agents).Run(ctx, a.Job)
		return nil
	}, nil
}
