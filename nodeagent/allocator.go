package nodeagent

import (
	"strconv"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/policy"
)

// A replica is this node's copy of the allocator. It decides for every node, as
// all the others do from the same seed and reports, and sets only its own radio.
type replica struct {
	*run
	index   map[string]int
	windows []*protocol.Window // each node's latest
	policy  allocator.Policy
	epoch   int
}

func newReplica(r *run) *replica {
	p := &replica{run: r, index: map[string]int{}, windows: make([]*protocol.Window, len(r.plan.Nodes))}
	for i, name := range r.plan.Nodes {
		p.index[name] = i
	}
	r.closers = append(r.closers, r.bus.Subscribe(r.Prefix.Report(protocol.Any), func(topic string, text []byte) {
		var report protocol.Report
		node, known := p.index[r.Prefix.Node(topic)]
		if known && r.drops.Decode(topic, text, &report) && report.Run == r.id && report.Window != nil {
			if last := p.windows[node]; last == nil || report.Window.Round > last.Round {
				p.windows[node] = report.Window
			}
		}
	}))
	return p
}

// ready asks again for the reports that a decision still lacks.
func (p *replica) ready(d *protocol.Decide) bool {
	if p == nil || d == nil || !policy.Sound(d.Outline, len(p.windows)) {
		return true
	}
	ready := true
	if p.meter.last != nil {
		p.windows[p.self] = p.meter.last.Window
	}
	for i, node := range d.Outline.Nodes {
		if w := p.windows[i]; node.Counted > 0 && (w == nil || w.Round != d.Round) {
			ready = false
			p.bus.Publish(p.Prefix.Signal(p.Name, p.id), protocol.Encode(&protocol.Signal{Flow: protocol.Again, Body: []byte(strconv.Quote(p.plan.Nodes[i]))}))
		}
	}
	return ready
}

// decide lays the allocator's settings over any others that the command has.
func (p *replica) decide(d *protocol.Decide, others setting.Values) (setting.Values, *protocol.Decided) {
	if p.policy == nil || p.epoch != d.Epoch {
		p.policy, p.epoch = policy.Online(spec.Method(p.join.Allocator.Method), p.join.Allocator.Step, p.plan.Seed+uint64(d.Epoch)), d.Epoch
	}
	if p.policy == nil || !policy.Sound(d.Outline, len(p.windows)) {
		return others, nil
	}
	o := policy.Observation(d.Outline)
	for i, w := range p.windows {
		policy.Fill(o, i, w, p.index)
	}
	// The online policies never fail.
	decision, _ := p.policy.Decide(o)
	decided := &protocol.Decided{Probe: decision.Probe, Interval: decision.Interval, Notes: decision.Notes}
	for _, chosen := range decision.Settings {
		if chosen.Node == p.self && p.tuner != nil {
			decided.Set = policy.Allowed(o, chosen, p.tuner.InForce())
		}
	}
	return others.And(decided.Set), decided
}
