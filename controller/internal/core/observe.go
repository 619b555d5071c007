package core

import (
	"cmp"
	"slices"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/mac"
)

// outline is the round that opened at the given time, without anyone's counts.
func (r *Run) outline(opened time.Duration) *allocator.Observation {
	o := &allocator.Observation{Elapsed: r.elapsed()}
	for _, m := range r.nodes {
		node := allocator.Node{Name: m.Name, Gone: m.gone() || m.down(), Power: m.power(), PowerRange: m.powerRange(), Backoff: m.radio.Backoff}
		node.Rate = m.radio.Rate
		node.Rates = m.rates()
		if m.window != nil {
			node.Counted = max(0, m.window.Length)
		}
		if limits := m.Radio.Backoffs(); r.Experiment.Allocator.AdjustBackoff && !m.Wired && !m.pinned.backoff {
			node.MinBackoff, node.MaxBackoff = limits.Min, limits.Max
		}
		o.Nodes = append(o.Nodes, node)
	}
	for i := range r.Experiment.Flows {
		if f := &r.Experiment.Flows[i]; f.Transport == spec.Coded && max(f.Start, r.resumed[i]) <= opened && r.nodes[f.Source].offers(f) && r.elapsed() <= f.Stop && !r.complete(i) {
			flow := allocator.Flow{Name: f.Name, Source: f.Source, Ceiling: r.ceiling(f, cmp.Or(o.Nodes[f.Source].MinBackoff, o.Nodes[f.Source].Backoff))}
			for _, receiver := range f.Receivers {
				flow.Receivers = append(flow.Receivers, receiver.Node)
			}
			o.Flows = append(o.Flows, flow)
		}
	}
	return o
}

func (r *Run) complete(flow int) bool {
	return !slices.ContainsFunc(r.Experiment.Flows[flow].Receivers, func(receiver spec.Receiver) bool {
		return !r.nodes[receiver.Node].absent && r.nodes[receiver.Node].ledger.flows[flow].completed == 0
	})
}

// ceiling is what the source could send if it had the channel to itself.
func (r *Run) ceiling(f *spec.Flow, backoff time.Duration) float64 {
	rate := r.nodes[f.Source].radio.Rate
	if !slices.Contains(mac.Rates, rate) {
		rate = mac.DefaultRate
	}
	if r.Policy != nil && r.nodes[f.Source].rates() != nil {
		rate = slices.Max(mac.Rates)
	}
	most := 1 / mac.BroadcastTime(protocol.HeaderSize+f.BodySize(), rate, max(0, backoff)).Seconds()
	return min(most, cmp.Or(f.SendRate, most), cmp.Or(f.Rate, most))
}
