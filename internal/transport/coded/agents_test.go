package coded

import (
	"reflect"
	"slices"
	"testing"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/warning"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/window"
)

// agents is a controller that knows only what each agent can do.
type agents struct {
	transport.Conductor
	abilities [][]protocol.Ability
	warnings  []warning.Warning
}

func (a *agents) Node(node int) transport.NodeState {
	return transport.NodeState{Abilities: a.abilities[node]}
}

func (a *agents) Warn(w warning.Warning) { a.warnings = append(a.warnings, w) }

func TestFlowsDoAsMuchAsTheOldestAgentCan(t *testing.T) {
	recent := []protocol.Ability{protocol.TakesTurns}
	cases := map[string]struct {
		second   []protocol.Ability
		want     Options
		warnings int
	}{
		"all are recent": {second: recent, want: Options{Forwarding: Planned, WindowLimit: window.MaxWindow}},
		"one is old":     {want: Options{Forwarding: Flooded}, warnings: 1},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			inFile := &Options{Forwarding: Planned}
			flows := []spec.Flow{{Name: "f", Options: inFile}}
			controller := &agents{abilities: [][]protocol.Ability{recent, c.second}}
			run := &transport.Run{
				Conductor:  controller,
				Experiment: &spec.Experiment{Nodes: []spec.Node{{Name: "a"}, {Name: "b"}}, Flows: flows},
				Plan:       &transport.Plan{Flows: slices.Clone(flows)},
				Summary:    &results.Summary{Flows: map[string]*results.Flow{"f": {}}},
				Own:        []int{0},
			}
			suitAgents(run)
			if got := OptionsOf(&run.Plan.Flows[0]); !reflect.DeepEqual(*got, c.want) || len(controller.warnings) != c.warnings {
				t.Errorf("the agents are told %+v, with warnings %v", got, controller.warnings)
			}
			if !reflect.DeepEqual(*inFile, Options{Forwarding: Planned}) {
				t.Errorf("the experiment was changed to %+v", inFile)
			}
		})
	}
}
