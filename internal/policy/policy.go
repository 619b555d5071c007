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
)

// Online returns a policy that works from reports alone, or nil if the method is not one.
func Online(method spec.Method, step float64, seed uint64) allocator.Policy {
	// A stream of its own, apart from each node's and the emulator's.
	random := rand.New(rand.NewPCG(seed, 1<<32))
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

// Fill adds one node's counts to an outline, if that says it has counted.
func Fill(o *allocator.Observation, node int, w *protocol.Window, index map[string]int) {
	for i := range o.Flows {
		if o.Flows[i].Counts == nil {
			o.Flows[i].Counts = make([]allocator.Counts, len(o.Nodes))
		}
	}
	n := &o.Nodes[node]
	if w == nil || n.Counted == 0 {
		return
	}
	for sender, strength := range w.Signal {
		if from, known := index[sender]; known {
			n.Signals = append(n.Signals, allocator.Signal{From: from, Strength: strength})
		}
	}
	slices.SortFunc(n.Signals, func(a, b allocator.Signal) int { return a.From - b.From })
	for _, f := range o.Flows {
		reported := w.Counts[f.Name]
		counts := allocator.Counts{Sent: max(0, reported.Sent), Lacking: reported.Lacking}
		for sender, link := range reported.From {
			if from, known := index[sender]; known && link.Received > 0 {
				counts.Links = append(counts.Links, allocator.Link{From: from, Received: link.Received, Innovative: link.Innovative})
			}
		}
		slices.SortFunc(counts.Links, func(a, b allocator.Link) int { return a.From - b.From })
		f.Counts[node] = counts
	}
}

// Allowed holds a setting to its node's ranges, and leaves out what the node already has.
func Allowed(o *allocator.Observation, s allocator.Setting, has setting.Values) setting.Values {
	var change setting.Values
	node := o.Nodes[s.Node]
	if s.Power != nil && node.PowerRange != nil {
		power := node.PowerRange.Clamp(*s.Power).Whole()
		if present, known := setting.Power.In(has); !known || present != power {
			change = change.And(setting.Power.To(power))
		}
	}
	backoff := min(max(s.Backoff, node.MinBackoff), node.MaxBackoff)
	if s.Backoff > 0 && backoff != setting.Backoff.Of(has) {
		change = change.And(setting.Backoff.To(backoff))
	}
	if slices.Contains(node.Rates, s.Rate) && s.Rate != setting.Rate.Of(has) {
		change = change.And(setting.Rate.To(s.Rate))
	}
	return change
}
