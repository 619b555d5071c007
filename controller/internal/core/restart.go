package core

import (
	"fmt"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/results"
)

// An identity tells an agent that has restarted from a second one with its name.
type identity struct {
	rival    bool   // a second agent has reported for the same Join
	newest   string // the instance that last announced itself
	outlived int    // reports from another since then
}

// inTransit is the most reports that may still come from an agent that has been replaced.
const inTransit = 2

func (m *member) rejoined(left, back time.Duration) {
	r, absence := m.run, fmt.Sprintf("%s left the run after %.1f s, and was back by %.1f s", m.Name, left.Seconds(), back.Seconds())
	for i, f := range r.Experiment.Flows {
		if f.Finite() && f.Start < back && !r.complete(i) && (f.Source == m.ledger.node && (f.Chunking == nil || !f.Chunking.Pull && !f.Chunking.Handover) || f.ReceiverAt(m.ledger.node) >= 0) {
			r.end(results.Failed, fmt.Errorf("%s: flow %s cannot be resumed", absence, f.Name))
			return
		}
	}
	r.warn("%s", absence)
}

// sameAgent fails the run once two agents have reported by turns, or one goes on after another has announced itself.
func (m *member) sameAgent(report *protocol.Report) bool {
	if p := m.run.inventory[m.agent]; p != nil && p.Online && p.Instance != m.newest {
		m.newest, m.outlived = p.Instance, 0
	}
	if report.Instance != m.newest {
		m.outlived++
	}
	last := m.ledger.last
	second := report.Joined == last.Joined && report.Instance != last.Instance
	if m.outlived > inTransit || m.rival && report.Joined == last.Joined && !second {
		m.run.end(results.Failed, fmt.Errorf("two agents are called %s: stop one, or give it another name", m.agent))
		return false
	}
	m.rival = second
	return !second
}

// readdress tells a node's neighbours if its wires now end at another port.
func (m *member) readdress() {
	r, node := m.run, m.ledger.node
	if !r.online(m.agent) || r.join.Addresses == nil || r.join.Addresses[node].Wire == r.inventory[m.agent].WireAddress {
		return
	}
	r.join.Addresses[node].Wire = r.inventory[m.agent].WireAddress
	for _, w := range r.wires {
		if end := slices.Index(w.Between[:], node); end >= 0 {
			r.nodes[w.Between[1-end]].change(protocol.Change{Moved: map[int]string{node: r.join.Addresses[node].Wire}})
		}
	}
}
