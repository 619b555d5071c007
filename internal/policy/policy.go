// Package policy joins package allocator to the control plane, for the controller
// and for agents that run the allocator themselves.
package policy

import (
	"math/rand/v2"
	"slices"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/policy/manager"
)

// Online returns a policy that works from reports alone, or nil if the method is not one.
func Online(method spec.Method, step float64, seed uint64) allocator.Policy {
	random := randomFrom(seed)
	switch method {
	case spec.Broyden:
		return allocator.NewBroyden(random)
	case spec.FirstGuess:
		return allocator.NewFirstGuess(random)
	case spec.BroydenClassic:
		return allocator.NewClassic(step, random)
	}
	return nil
}

// Manager returns the policy for ordinary traffic.
func Manager(seed uint64) allocator.Policy { return manager.New(randomFrom(seed)) }

func randomFrom(seed uint64) *rand.Rand {
	// The nodes' random streams are numbered from 0, so this one is apart from them and the emulator's.
	const stream = 1 << 32
	return rand.New(rand.NewPCG(seed, stream))
}

// Fill adds one node's counts to an observation, if that says it has counted.
// The counts may be nil, and nodeIndex finds the senders in them by their names.
func Fill(o *allocator.Observation, node int, round *protocol.RoundCounts, nodeIndex map[string]int) {
	for i := range o.Flows {
		if o.Flows[i].Counts == nil {
			o.Flows[i].Counts = make([]allocator.Counts, len(o.Nodes))
		}
	}
	if round == nil || o.Nodes[node].Counted == 0 {
		return
	}
	o.Nodes[node].Signals = signalsOf(round, nodeIndex)
	for _, flow := range o.Flows {
		flow.Counts[node] = countsOf(round.Counts[flow.Name], nodeIndex)
	}
}

// signalsOf sorts by sender, so that every node's allocator sees the same list.
func signalsOf(round *protocol.RoundCounts, nodeIndex map[string]int) []allocator.Signal {
	var signals []allocator.Signal
	for sender, strength := range round.Signal.All() {
		if from, known := nodeIndex[sender]; known {
			signals = append(signals, allocator.Signal{From: from, Strength: strength})
		}
	}
	slices.SortFunc(signals, func(a, b allocator.Signal) int { return a.From - b.From })
	return signals
}

// countsOf also sorts by sender, and leaves out those from which nothing came.
func countsOf(reported protocol.FlowCounts, nodeIndex map[string]int) allocator.Counts {
	counts := allocator.Counts{Sent: max(0, reported.Sent), Lacking: reported.Lacking}
	for sender, link := range reported.From.All() {
		from, known := nodeIndex[sender]
		if !known || link.Received <= 0 {
			continue
		}
		counts.Links = append(counts.Links, allocator.Link{
			From:       from,
			Received:   link.Received,
			Innovative: link.Innovative,
		})
	}
	slices.SortFunc(counts.Links, func(a, b allocator.Link) int { return a.From - b.From })
	return counts
}

// Allowed holds a setting to its node's ranges, and leaves out what the node already has.
func Allowed(o *allocator.Observation, chosen allocator.Setting, inForce setting.Values) setting.Values {
	var change setting.Values
	node := o.Nodes[chosen.Node]
	if chosen.Power != nil && node.PowerRange != nil {
		power := node.PowerRange.Clamp(*chosen.Power).Whole()
		if present, known := setting.Power.In(inForce); !known || present != power {
			change = change.And(setting.Power.To(power))
		}
	}
	backoff := min(max(chosen.Backoff, node.MinBackoff), node.MaxBackoff)
	if slices.Contains(node.Windows, chosen.Window) {
		if chosen.Window != setting.ContentionWindow.Of(inForce) {
			change = change.And(setting.ContentionWindow.To(chosen.Window))
		}
	} else if chosen.Backoff > 0 && backoff != setting.Backoff.Of(inForce) {
		change = change.And(setting.Backoff.To(backoff))
	}
	if slices.Contains(node.Channels, chosen.Channel) && chosen.Channel != setting.Channel.Of(inForce) {
		change = change.And(setting.Channel.To(chosen.Channel))
	}
	if slices.Contains(node.Rates, chosen.Rate) && chosen.Rate != setting.Rate.Of(inForce) {
		change = change.And(setting.Rate.To(chosen.Rate))
	}
	return change
}
