package core

import (
	"fmt"
	"slices"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/nodeset"
)

func (m *member) takesTurns() bool { return slices.Contains(m.presence.Abilities, protocol.TakesTurns) }

// checkVersion refuses an agent that is too old for what the file asks in so many words.
func (m *member) checkVersion() error {
	if m.takesTurns() {
		return nil
	}
	tooOld := func(what string) error {
		return fmt.Errorf("%s: its agent, version %s, is too old for %s: install a newer one", m.Name, m.presence.Software, what)
	}
	e := m.run.Experiment
	for _, f := range e.Flows {
		if f.Relays != nil || f.ForwardingGiven && f.Forwarding == spec.Planned {
			return tooOld("the relays of flow " + f.Name)
		}
	}
	switch a := e.Allocator; {
	case a.AdjustRate && a.Method.Searches():
		return tooOld("adjust: rate")
	case a.Method == spec.FirstGuess && a.Placement == spec.AtNodes:
		return tooOld("method: first-guess on the nodes")
	}
	return nil
}

// warnOfFlooding names the coded flows that would take turns, were the allocator not on the nodes.
func (r *Run) warnOfFlooding() {
	e := r.Experiment
	if e.Medium.Model != spec.WiFi || e.Allocator.Placement != spec.AtNodes || !e.Allocator.Method.Searches() {
		return
	}
	for _, f := range e.Flows {
		if f.Transport == spec.Coded && !f.ForwardingGiven {
			r.warn("flow %s is sent as with relays: all, since only the controller can plan turns and the allocator has placement: nodes; "+
				"on 802.11, placement: controller usually delivers more", f.Name)
		}
	}
}

// suitAgents has the coded flows do as much as the oldest agent can. The first release's
// flood them, and have a window that does not grow.
func (r *Run) suitAgents() {
	old := r.names(func(m *member) bool { return !m.absent && !m.takesTurns() })
	for i := range r.join.Flows {
		f := &r.join.Flows[i]
		if f.Transport != spec.Coded {
			continue
		}
		if old == nil {
			f.WindowLimit = spec.MaxWindow
		} else if f.Forwarding == spec.Planned {
			f.Forwarding = spec.Flooded
			r.warn("flow %s is sent by every node, as with relays: all, since these agents are too old to take turns: %s", f.Name, nodeset.Brief(old))
		}
		r.Summary.Flows[f.Name].Relays = string(f.Forwarding)
	}
}
