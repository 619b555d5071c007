package core

import (
	"fmt"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
)

// inTransit is the most reports that may still come from an agent that has been replaced.
const inTransit = 2

// An identity tells an agent that has restarted from a second one with its name.
type identity struct {
	newest      string // the instance that last announced itself
	fromOthers  int    // reports from any other since then
	lastWasTwin bool   // the last report came from a second agent, for the same Join
}

// fromSameAgent reports whether a report is from the agent that has been reporting. It fails the run
// once two agents have reported by turns, or one goes on after another has announced itself.
func (m *member) fromSameAgent(report *protocol.Report) bool {
	id := &m.identity
	presence := m.run.controller.inventory[m.agent]
	if presence != nil && presence.Online && presence.Instance != id.newest {
		id.newest = presence.Instance
		id.fromOthers = 0
	}
	if report.Instance != id.newest {
		id.fromOthers++
	}
	sameJoin := report.Joined == m.ledger.last.Joined
	twin := sameJoin && report.Instance != m.ledger.last.Instance
	byTurns := id.lastWasTwin && sameJoin && !twin
	if id.fromOthers > inTransit || byTurns {
		m.run.fail(fmt.Errorf("two agents are called %s: stop one, or give it another name", m.agent))
		return false
	}
	id.lastWasTwin = twin
	return !twin
}

// rejoined fails the run if the node has lost its part of a transfer.
func (m *member) rejoined(left, back time.Duration) {
	r := m.run
	absence := fmt.Sprintf("%s left the run after %.1f s, and was back by %.1f s", m.Name, left.Seconds(), back.Seconds())
	for i := range r.Experiment.Flows {
		flow := &r.Experiment.Flows[i]
		underWay := flow.Finite() && flow.Start < back && !r.complete(i)
		needed := flow.ReceiverAt(m.index) >= 0 || flow.Source == m.index && !flow.Options.OutlivesSource()
		if underWay && needed {
			r.fail(fmt.Errorf("%s: flow %s cannot be resumed", absence, flow.Name))
			return
		}
	}
	r.warn(nodeRejoined.Of("%s", absence))
}

// readdress tells a node's neighbours if its wires now end at another port.
func (m *member) readdress() {
	r := m.run
	if !r.controller.online(m.agent) || r.join.Addresses == nil {
		return
	}
	address := r.controller.inventory[m.agent].WireAddress
	if r.join.Addresses[m.index].Wire == address {
		return
	}
	r.join.Addresses[m.index].Wire = address
	for _, wire := range r.timeline.wires {
		if end := slices.Index(wire.Between[:], m.index); end >= 0 {
			r.nodes[wire.Between[1-end]].change(protocol.Change{Moved: map[int]string{m.index: address}})
		}
	}
}
