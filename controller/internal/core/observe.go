package core

import (
	"cmp"
	"slices"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/policy"
	"github.com/airloop/airloop/mac"
)

// observe is the round that opened at the given time, as a policy sees it.
func (r *Run) observe(opened time.Duration) *allocator.Observation {
	o := r.outline(opened)
	for i, m := range r.nodes {
		policy.Fill(o, i, m.roundCounts, r.index)
	}
	if r.Policy == nil {
		return o // The allocators for coded flows need no more, and a dense network has very many links.
	}
	o.Objective = r.Experiment.Allocator.Goal()
	o.Traffic = append(r.flowTraffic(opened), r.appTraffic()...)
	o.Links = r.radioLinks()
	cells := r.cells()
	for i, m := range r.nodes {
		node := &o.Nodes[i]
		node.Radio = m.radio.inForce.Radio()
		node.Windows = m.allowedWindows()
		node.Channels = m.allowedChannels()
		node.Cell = cells.First(i)
		node.OutOfNetwork = m.notJoined() != ""
	}
	return o
}

// outline is the round that opened at the given time, as a policy sees it, without anyone's counts.
func (r *Run) outline(opened time.Duration) *allocator.Observation {
	o := &allocator.Observation{Elapsed: r.elapsed()}
	for _, m := range r.nodes {
		o.Nodes = append(o.Nodes, m.outline())
	}
	for i := range r.Experiment.Flows {
		f := &r.timeline.flows[i]
		if !f.Transport.Allocated || !r.ranSince(i, opened) {
			continue
		}
		source := o.Nodes[f.Source]
		flow := allocator.Flow{Name: f.Name, Source: f.Source, Ceiling: r.ceiling(f, cmp.Or(source.MinBackoff, source.Backoff))}
		for _, receiver := range f.Receivers {
			flow.Receivers = append(flow.Receivers, receiver.Node)
		}
		o.Flows = append(o.Flows, flow)
	}
	return o
}

func (m *member) outline() allocator.Node {
	node := allocator.Node{
		Name:       m.Name,
		Gone:       m.gone() || m.down(),
		Power:      m.radio.power(),
		PowerRange: m.allowedPowers(),
		Backoff:    setting.Backoff.Of(m.radio.inForce),
		Rate:       m.rateInForce(),
		Rates:      m.allowedRates(),
	}
	if m.run.usesResponses && m.radio.calibration != nil {
		node.PowerResponse = m.radio.calibration.PowerResponse
	}
	if m.roundCounts != nil {
		node.Counted = max(0, m.roundCounts.Length)
	}
	if m.allocates(setting.Backoff.Names) {
		limits := m.Radio.Backoffs()
		node.MinBackoff = limits.Min
		node.MaxBackoff = limits.Max
	}
	return node
}

// ranSince reports whether a flow has had something to send from a time until now.
func (r *Run) ranSince(flow int, since time.Duration) bool {
	f := &r.Experiment.Flows[flow]
	started := max(f.Start, r.timeline.resumed[flow]) <= since
	return started && r.offers(flow) && r.elapsed() <= f.Stop && !r.complete(flow)
}

// offers reports whether events have left a flow's source running.
func (r *Run) offers(flow int) bool {
	f := &r.Experiment.Flows[flow]
	if last, switched := r.nodes[f.Source].asked.Switches[f.Name]; switched {
		return last.On()
	}
	return !f.Paused
}

// complete reports whether all of a flow has reached all of its receivers that take part.
func (r *Run) complete(flow int) bool {
	for _, receiver := range r.Experiment.Flows[flow].Receivers {
		m := r.nodes[receiver.Node]
		if !m.absent && m.ledger.flows[flow].completed == 0 {
			return false
		}
	}
	return true
}

// ceiling is what the source could send if it had the channel to itself.
func (r *Run) ceiling(f *spec.Flow, backoff time.Duration) float64 {
	source := r.nodes[f.Source]
	rate := setting.Rate.Of(source.radio.inForce)
	if !slices.Contains(mac.Rates, rate) {
		rate = mac.DefaultRate
	}
	if r.Policy != nil && source.allowedRates() != nil {
		rate = slices.Max(mac.Rates) // the user's policy may yet choose it
	}
	most := 1 / mac.BroadcastTime(f.FrameSize(), rate, max(0, backoff)).Seconds()
	return min(most, cmp.Or(f.Options.SendLimit(), most), cmp.Or(f.Rate, most))
}
