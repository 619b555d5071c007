package core

import (
	"fmt"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// review looks for what makes a run less than it seems.
func (r *Run) review() {
	for i, f := range r.Experiment.Flows {
		if dropped := r.nodes[f.Source].ledger.flows[i].oversized; dropped > 0 {
			r.warn("flow %s: datagrams longer than its packet_size, %dB, were dropped: %d", f.Name, f.PacketSize, dropped)
		}
	}
	if names := r.names(func(m *member) bool { return m.garbled+m.ledger.malformed > 0 }); names != nil {
		r.warn("malformed messages or frames were dropped, from or at %s: see nodes in the summary, and the logs", nodeset.Brief(names))
	}
	if since := r.rounds.openedAt + r.rounds.length; r.rounds.thinking && r.Summary.Elapsed-since.Seconds() > time.Second.Seconds() {
		r.warn("the allocator was still deciding when the run ended, and had been since %.1f s: with --virtual, time waits for it", since.Seconds())
	}
	if r.Summary.Status != results.Completed {
		return
	}
	if from := r.Experiment.MeasureFrom; r.Summary.Elapsed <= from.Seconds() {
		r.warn("the run ended before measure_from, %v, so the summary has no rates: set it earlier", from)
	}
	if names := r.names(func(m *member) bool { return m.Optional && !m.absent && !m.lastWord() }); names != nil {
		r.warn("optional nodes fell silent before the end: %s", nodeset.Brief(names))
	}
	silent := func(m *member) bool { return !m.Optional && !m.lastWord() }
	if first := slices.IndexFunc(r.nodes, silent); first >= 0 {
		r.Summary.Status = results.Failed
		r.Summary.Error = fmt.Sprintf("nothing heard from %s after %.1f s",
			nodeset.Brief(r.names(silent)), r.nodes[first].ledger.last.Elapsed.Seconds())
		return
	}
	for i, f := range r.Experiment.Flows {
		receivers := func(chosen func(account) bool) []string {
			return r.names(func(m *member) bool {
				return !m.absent && m.ledger.flows[i].receiver >= 0 && chosen(m.ledger.flows[i])
			})
		}
		if names := r.names(func(m *member) bool { return r.late(m.ledger.flows[i]) }); names != nil {
			r.warn("the controller's schedule often came late to %s, which then decided alone: see unscheduled_slots", nodeset.Brief(names))
		}
		if names := receivers(func(a account) bool { return a.delivered == 0 && a.completed == 0 }); names != nil {
			hint := ""
			if r.forwarder != nil {
				hint = r.forwarder.lowerRateHint(&f, names)
			}
			if f.Hops() != nil && len(r.Experiment.Links) == 0 && r.Experiment.Medium.Model != "" {
				hint = "; without links or paths, every radio is taken to be one hop away"
			}
			if alone := r.names(func(m *member) bool {
				return r.directory.isolated(m.ledger.node) && (f.StartsAt(m.ledger.node) || slices.Contains(names, m.Name))
			}); alone != nil && f.Chunking != nil {
				hint = fmt.Sprintf("; no neighbour is heard at %s: on a radio, try more power or a lower bit rate", nodeset.Brief(alone))
			}
			if p := r.Experiment.Pricing; f.Transport.Priced() && 5*p.Interval > f.Stop-f.Start {
				hint = fmt.Sprintf("; prices take several of pricing.interval, %v, to start a flow", p.Interval)
			}
			r.warn("flow %s: nothing reached %s%s", f.Name, nodeset.Brief(names), hint)
		}
		if names := receivers(func(a account) bool { return a.delivered > 0 && f.Finite() && a.completed == 0 }); names != nil {
			r.warn("flow %s: only a part of it reached %s", f.Name, nodeset.Brief(names))
		}
	}
}

// late reports whether a node had to decide more than one slot in twenty.
func (r *Run) late(a account) bool {
	return r.join.Scheduling != nil && 20*time.Duration(a.unscheduled)*r.join.Scheduling.Slot > r.Experiment.Duration
}

// lastWord reports whether the node's counts reach the end of the run.
func (m *member) lastWord() bool {
	r := m.run
	return m.confirmed || m.ledger.last.Elapsed.Seconds() >= r.Summary.Elapsed-(2*r.rounds.length+2*r.rounds.roundTrip+r.rounds.leastGrace()).Seconds()
}

func (m *member) summarise(s *results.Summary) {
	node := s.Nodes[m.Name]
	if m.summariseApps(s); m.agent != m.Name {
		node.Host = m.agent
	}
	if m.presence != nil {
		node.Kernel, node.Software, node.World = m.presence.Kernel, m.presence.Software, m.presence.World
		node.Radio, node.Driver = m.can.Name, m.can.Driver
	}
	node.Power, node.Backoff, node.Window = (*float64)(m.radio.Power), m.radio.Backoff.Seconds(), m.radio.Window
	node.Channel, node.Rate, node.Country = int(m.radio.Channel), int64(m.radio.Rate), m.radio.Country
	node.MalformedSent, node.MalformedReceived = m.garbled, m.ledger.malformed
	m.ledger.summarise(s, m.lastWord())
}
