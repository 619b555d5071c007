package core

import (
	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/policy"
)

// A localAllocator is this node's copy of the allocator. It decides for every node, as
// all the others do from the same seed and reports, and sets only its own radio.
type localAllocator struct {
	run         *run
	config      protocol.Allocator
	nodeIndex   map[string]int          // by name
	roundCounts []*protocol.RoundCounts // each node's latest

	policy allocator.Policy // nil before the first decision
	epoch  int              // in which the policy was made
}

func newLocalAllocator(r *run, config protocol.Allocator) *localAllocator {
	nodes := r.node.Plan.Nodes
	a := &localAllocator{
		run:         r,
		config:      config,
		nodeIndex:   indexByName(nodes),
		roundCounts: make([]*protocol.RoundCounts, len(nodes)),
	}
	r.subscribe(r.node.Prefix.Report(protocol.Any), a.handleReport)
	return a
}

func (a *localAllocator) handleReport(topic string, payload []byte) {
	sender, known := a.nodeIndex[a.run.node.Prefix.Node(topic)]
	var report protocol.Report
	if !known || !a.run.node.Drops.Decode(topic, payload, &report) {
		return
	}
	if report.Run != a.run.id || report.RoundCounts == nil {
		return
	}
	if last := a.roundCounts[sender]; last == nil || report.RoundCounts.Round > last.Round {
		a.roundCounts[sender] = report.RoundCounts
	}
}

// requestMissingReports asks again for the reports that a decision still lacks, and says whether there are any.
func (a *localAllocator) requestMissingReports(order *protocol.Decide) (missing bool) {
	if !policy.OutlineFits(order.Outline, len(a.roundCounts)) {
		return false
	}
	if own := a.run.meter.lastReport; own != nil {
		a.roundCounts[a.run.node.Self] = own.RoundCounts
	}
	for index, node := range order.Outline.Nodes {
		counted := a.roundCounts[index]
		if node.Counted > 0 && (counted == nil || counted.Round != order.Round) {
			missing = true
			a.run.peers.requestReport(a.run.node.Plan.Nodes[index])
		}
	}
	return missing
}

// decide returns nil if the method or the outline is not one that this node can use.
func (a *localAllocator) decide(order *protocol.Decide) *protocol.Decided {
	if a.policy == nil || a.epoch != order.Epoch {
		seed := a.run.node.Plan.Seed + uint64(order.Epoch)
		a.policy = policy.Online(spec.Method(a.config.Method), a.config.Step, seed)
		a.epoch = order.Epoch
	}
	if a.policy == nil || !policy.OutlineFits(order.Outline, len(a.roundCounts)) {
		return nil
	}
	observation := policy.Observation(order.Outline)
	for node, counted := range a.roundCounts {
		policy.Fill(observation, node, counted, a.nodeIndex)
	}
	// The online policies never fail.
	decision, _ := a.policy.Decide(observation)
	decided := &protocol.Decided{Probe: decision.Probe, Interval: decision.Interval, Notes: decision.Notes}
	for _, chosen := range decision.Settings {
		if chosen.Node == a.run.node.Self && a.run.air != nil {
			decided.Set = policy.Allowed(observation, chosen, a.run.air.state.inForce)
		}
	}
	return decided
}
