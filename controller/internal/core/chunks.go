package core

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
)

// takeLinks makes the rows of a node's hops, and adds to their use in the measured time.
func (l *ledger) takeLinks(report *protocol.Report) {
	span := report.Elapsed - l.last.Elapsed
	measured := min(1, max(0, float64(report.Elapsed-l.run.Experiment.MeasureFrom)/float64(span)))
	for _, agent := range slices.Sorted(maps.Keys(report.Links)) {
		peer, known := l.run.index[agent]
		if use, busy := report.Links[agent], report.Links[agent].Busy; known {
			if report.Joined == l.last.Joined {
				busy -= l.last.Links[agent].Busy
			}
			row := results.Row{Time: report.Elapsed, Node: l.name(), Peer: l.run.nodes[peer].Name}
			if span >= l.run.Experiment.Allocator.Interval/2 {
				row.Metric, row.Value = results.Utilization, rounded(min(1, float64(busy)/float64(span)))
				l.rows = append(l.rows, row)
				row.Metric, row.Value = results.Buffered, float64(use.Queued)
				l.rows = append(l.rows, row)
			}
			// A radio is one link, whoever it sends to.
			l.busy[spec.WireBetween(l.run.wires, l.node, peer)] += time.Duration(measured * float64(busy))
		}
	}
}

// summariseChunks adds what is of the whole flow, or the whole network.
func (r *Run) summariseChunks() {
	e, s := r.Experiment, r.Summary
	var weighted, squares, count, delay, packets float64
	for i, f := range e.Flows {
		if f.Chunking == nil {
			continue
		}
		flow := new(results.Chunks)
		for _, m := range r.nodes {
			a := m.ledger.flows[i]
			c := a.chunks
			flow.Resent, flow.Stored, flow.Dropped, flow.Pushed = flow.Resent+c.Resent, flow.Stored+c.Stored, flow.Dropped+c.Dropped, flow.Pushed+c.Pushed
			flow.Unicast, flow.Multicast, flow.HandedOver = flow.Unicast+c.Unicast, flow.Multicast+c.Multicast, max(flow.HandedOver, c.HandedOver.Seconds())
			if c.Problem != "" && s.Status == results.Completed {
				s.Status, s.Error = results.Failed, m.Name+": flow "+f.Name+": "+c.Problem
			}
			receiver := s.Flows[f.Name].Receivers[m.Name]
			if receiver == nil || m.absent {
				continue
			}
			if server, known := r.index[c.Server]; known && f.Chunking.Pull {
				receiver.Server = r.nodes[server].Name
			}
			// Throughput times hops, but for the time, which is the same for all.
			share := (a.hops - a.atMark.hops) * float64(f.PacketSize)
			weighted, squares, count = weighted+share, squares+share*share, count+1
			delay, packets = delay+a.delay-a.atMark.delay, packets+a.delivered-a.atMark.delivered
		}
		s.Flows[f.Name].Chunks = flow
	}
	var busy, links float64
	for _, m := range r.nodes {
		for _, link := range slices.Sorted(maps.Keys(m.ledger.busy)) {
			if used := m.ledger.busy[link]; used > 0 {
				busy, links = busy+used.Seconds(), links+1
			}
		}
	}
	if span := s.Elapsed - s.MeasureFrom; squares > 0 && packets > 0 && span > 0 {
		s.Network = &results.Network{Fairness: rounded(weighted * weighted / (count * squares)), Utilization: rounded(min(1, busy/cmp.Or(links, 1)/span)), Delay: rounded(1000*delay/packets) / 1000}
	}
}

// plusChunks adds the counts of an agent that has started again to those from before.
func plusChunks(before, now protocol.ChunkCounts) protocol.ChunkCounts {
	now.Resent, now.Stored, now.Dropped, now.Pushed = now.Resent+before.Resent, now.Stored+before.Stored, now.Dropped+before.Dropped, now.Pushed+before.Pushed
	now.Unicast, now.Multicast = now.Unicast+before.Unicast, now.Multicast+before.Multicast
	return now
}
