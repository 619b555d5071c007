package core

import (
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
)

const bitsPerByte = 8

// flowTraffic has an entry for each receiver of each flow that ran throughout the round that opened at a time.
func (r *Run) flowTraffic(opened time.Duration) (traffic []allocator.Traffic) {
	for i := range r.timeline.flows {
		f := &r.timeline.flows[i]
		if !r.ranSince(i, opened) {
			continue
		}
		shared := allocator.Traffic{Name: f.Name, From: f.Source, Since: opened, Backlog: r.backlog(f)}
		if len(f.Sources) > 1 {
			shared.From = allocator.Unknown
		}
		if f.Rate > 0 {
			shared.Offered = new(f.Rate * float64(f.PacketSize) * bitsPerByte)
		}
		for _, receiver := range f.Receivers {
			m := r.nodes[receiver.Node]
			wanted := receiver.Present(opened) && receiver.Present(r.elapsed())
			if wanted && !m.absent && m.ledger.flows[i].completed == 0 {
				traffic = append(traffic, m.received(f, shared))
			}
		}
	}
	return traffic
}

// counted returns the node's counts of a flow in the present round. The seconds are 0 if those are not known.
func (m *member) counted(f *spec.Flow) (counts protocol.FlowCounts, seconds float64) {
	if m.roundCounts == nil || m.roundCounts.Length <= 0 {
		return counts, 0
	}
	return m.roundCounts.Counts[f.Name], m.roundCounts.Length.Seconds()
}

// received adds the node's own figures to those that all of a flow's receivers share.
func (m *member) received(f *spec.Flow, t allocator.Traffic) allocator.Traffic {
	t.To = m.index
	counts, seconds := m.counted(f)
	if seconds == 0 {
		return t
	}
	if counts.Delay > 0 && counts.Delivered > 0 {
		t.Delay = new(counts.Delay / time.Duration(counts.Delivered))
	}
	if f.Transport.Allocated {
		// Generations are decoded whole, so a round sees too few of them. Rank grows evenly.
		var innovative int64
		for _, link := range counts.From.All() {
			innovative += link.Innovative
		}
		t.Throughput = new(float64(innovative) * float64(f.PacketSize) * bitsPerByte / seconds)
		return t
	}
	t.Throughput = new(float64(counts.Bytes) * bitsPerByte / seconds)
	sent, sourceSeconds := m.run.nodes[f.Source].counted(f)
	if sent.BaseOffered > 0 && t.From != allocator.Unknown {
		delivered := counts.Delivered
		if f.Layers != nil {
			delivered = counts.Base // A receiver is not meant to get every layer.
		}
		arrived := float64(delivered) / seconds / (float64(sent.BaseOffered) / sourceSeconds)
		t.Loss = new(max(0, 1-arrived))
	}
	return t
}

// backlog is nil for a flow that keeps no queues.
func (r *Run) backlog(f *spec.Flow) *float64 {
	var packets float64
	hasQueues := false
	for _, m := range r.nodes {
		for _, queue := range m.ledger.last.Total[f.Name].To {
			packets += float64(queue.Buffered)
			hasQueues = true
		}
	}
	if !hasQueues {
		return nil
	}
	return &packets
}
