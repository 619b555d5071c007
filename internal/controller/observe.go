package controller

import (
	"cmp"
	"slices"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/mac"
	"github.com/airloop/airloop/internal/spec"
	"github.com/airloop/airloop/internal/wire"
)

// observe gathers the reports of the round that opened at the given time.
func (r *Run) observe(opened time.Duration) *allocator.Observation {
	o := &allocator.Observation{Nodes: make([]allocator.Node, len(r.nodes))}
	for i, m := range r.nodes {
		node := allocator.Node{Name: m.Name, Gone: m.gone() || m.down(), Power: m.power(), PowerRange: m.powerRange()}
		if m.window != nil {
			node.Counted = max(0, m.window.Length)
			for sender, strength := range m.window.Signal {
				if from, known := r.index[sender]; known {
					node.Signals = append(node.Signals, allocator.Signal{From: from, Strength: strength})
				}
			}
			slices.SortFunc(node.Signals, func(a, b allocator.Signal) int { return a.From - b.From })
		}
		o.Nodes[i] = node
	}
	for i := range r.Experiment.Flows {
		f := &r.Experiment.Flows[i]
		if f.Transport == spec.Coded && f.Start <= opened && r.elapsed() <= f.Stop && !r.complete(i) {
			o.Flows = append(o.Flows, r.observeFlow(f))
		}
	}
	return o
}

func (r *Run) complete(flow int) bool {
	return !slices.ContainsFunc(r.Experiment.Flows[flow].Receivers, func(receiver spec.Receiver) bool {
		return r.nodes[receiver.Node].ledger.flows[flow].completed == 0
	})
}

func (r *Run) observeFlow(f *spec.Flow) allocator.Flow {
	flow := allocator.Flow{Name: f.Name, Source: f.Source, Ceiling: r.ceiling(f), Counts: make([]allocator.Counts, len(r.nodes))}
	for _, receiver := range f.Receivers {
		flow.Receivers = append(flow.Receivers, receiver.Node)
	}
	for i, m := range r.nodes {
		if m.window == nil {
			continue
		}
		reported := m.window.Counts[f.Name]
		counts := allocator.Counts{Sent: max(0, reported.Sent), Lacking: reported.Lacking}
		for sender, link := range reported.From {
			if from, known := r.index[sender]; known && link.Received > 0 {
				counts.Links = append(counts.Links, allocator.Link{From: from, Received: link.Received, Innovative: link.Innovative})
			}
		}
		slices.SortFunc(counts.Links, func(a, b allocator.Link) int { return a.From - b.From })
		flow.Counts[i] = counts
	}
	return flow
}

// ceiling is what the source could send if it had the channel to itself.
func (r *Run) ceiling(f *spec.Flow) float64 {
	settings := r.nodes[f.Source].radio
	rate := settings.Rate
	if !slices.Contains(mac.Rates, rate) {
		rate = mac.DefaultRate
	}
	most := 1 / mac.BroadcastTime(wire.HeaderSize+f.BodySize(), rate, max(0, settings.Backoff)).Seconds()
	return min(most, cmp.Or(f.SendRate, most), cmp.Or(f.Rate, most))
}
