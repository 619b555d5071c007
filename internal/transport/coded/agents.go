package coded

import (
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/warning"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/window"
)

// flooded is for a flow that would have taken turns, and is sent by every node.
var flooded = warning.Kind{Name: "flooded", Weight: warning.Caution}

// needs lists what the file asks for in so many words, and agents of release 1 cannot do.
func needs(e *spec.Experiment) []transport.Need {
	var needed []transport.Need
	for i := range e.Flows {
		options := OptionsOf(&e.Flows[i])
		if options == nil {
			continue
		}
		if options.Relays != nil || options.ForwardingGiven && options.Forwarding == Planned {
			needed = append(needed, transport.Need{Ability: protocol.TakesTurns, For: "the relays of flow " + e.Flows[i].Name})
		}
	}
	return needed
}

// warnOfPlacement names the flows that would take turns, were the allocator not on the nodes.
func warnOfPlacement(run *transport.Run) {
	e := run.Experiment
	if e.Medium.Model != spec.WiFi || e.Allocator.Placement != spec.AtNodes || !e.Allocator.Method.Searches() {
		return
	}
	for _, flow := range run.OwnFlows() {
		if OptionsOf(flow).ForwardingGiven {
			continue
		}
		run.Warn(flooded.Of("flow %s is sent as with relays: all, since only the controller can plan turns "+
			"and the allocator has placement: nodes; on 802.11, placement: controller usually delivers more", flow.Name))
	}
}

// suitAgents has the flows do as much as the oldest agent can. Those of release 1
// flood them, and have a window that does not grow.
func suitAgents(run *transport.Run) {
	old := run.Lacking(protocol.TakesTurns)
	for _, index := range run.Own {
		flow := &run.Plan.Flows[index]
		// The plan gets a copy, so that the experiment keeps what its file says.
		options := *OptionsOf(flow)
		if old == nil {
			options.WindowLimit = window.MaxWindow
		} else if options.Forwarding == Planned {
			options.Forwarding = Flooded
			run.Warn(flooded.Of("flow %s is sent by every node, as with relays: all, "+
				"since these agents are too old to take turns: %s", flow.Name, nodeset.Brief(old)))
		}
		flow.Options = &options
		run.Summary.Flows[flow.Name].Relays = string(options.Forwarding)
	}
}
