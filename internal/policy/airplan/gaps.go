package airplan

import (
	"fmt"
	"slices"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/policy/routing"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// maxExplained is the most receivers of one flow for which the best link is looked for.
const maxExplained = 8

// goodSuccess is the chance of an attempt from which a link is said to work.
const goodSuccess = 0.5

// A Gap is a receiver to which no usable links lead.
type Gap struct {
	Flow, Receiver int
	// Best is the best link that would lead on towards it, or nil if nothing is heard across the gap.
	Best *WeakLink
}

// A WeakLink is one that was heard, and is too poor to use.
type WeakLink struct {
	From, To int
	Signal   *radio.Power
	// Success is the chance of one attempt at Rate, which is the sender's.
	Rate    radio.BitRate
	Success float64
	// WorksAt is the fastest lower bit rate at which it would be of use, or 0.
	WorksAt radio.BitRate
}

// gapsOf takes the flow's trees, or nil if its nodes choose their own next hops.
func gapsOf(n measured, index int, trees []spec.Tree) (gaps []Gap) {
	f := n.Flows[index].Flow
	costs := n.costs(f)
	var reached []bool
	for _, receiver := range f.Receivers {
		isOnTree := func(tree spec.Tree) bool { return tree.HopTo(receiver.Node) >= 0 }
		if !n.Nodes[receiver.Node].Up || !n.Nodes[f.Source].Up || slices.ContainsFunc(trees, isOnTree) {
			continue
		}
		if reached == nil {
			reached = routing.Reached(len(n.Nodes), costs, append([]int{f.Source}, f.Sources...)...)
		}
		if reached[receiver.Node] {
			continue
		}
		gap := Gap{Flow: index, Receiver: receiver.Node}
		if len(gaps) < maxExplained {
			gap.Best = bestTowards(n, costs, reached, receiver.Node)
		}
		gaps = append(gaps, gap)
	}
	return gaps
}

// bestTowards returns the best link that leads out of the reached nodes towards a receiver, or nil. Several
// hops in a row may be too poor, so it looks first for the fastest bit rate at which a whole way would work.
func bestTowards(n measured, costs routing.Costs, reached []bool, receiver int) *WeakLink {
	const maxSearchedNodes = 200 // each bit rate takes a search of all pairs
	rates := mac.Rates
	if len(n.Nodes) > maxSearchedNodes {
		rates = nil
	}
	for _, rate := range slices.Backward(rates) {
		backwardsAtRate := func(to, from int) float64 {
			if reached[from] {
				return routing.Unusable
			}
			if n.Nodes[from].OnAir && n.Nodes[to].OnAir && n.View.Success(from, to, rate) >= goodSuccess {
				return 1
			}
			return costs(from, to)
		}
		link := bestAcross(n, reached, routing.Reached(len(n.Nodes), backwardsAtRate, receiver))
		if link != nil && link.WorksAt >= rate {
			link.WorksAt = rate
			return link
		}
	}
	backwards := func(to, from int) float64 { return costs(from, to) }
	return bestAcross(n, reached, routing.Reached(len(n.Nodes), backwards, receiver))
}

// bestAcross returns the best link from one set of nodes to another, or nil.
func bestAcross(n measured, near, far []bool) (best *WeakLink) {
	bestScore := 0.0
	for from := range near {
		for to := range far {
			if !near[from] || !far[to] || !n.Nodes[from].OnAir || !n.Nodes[to].OnAir {
				continue
			}
			score := 0.0
			for _, rate := range mac.Rates {
				score += n.View.Delivery(from, to, rate)
			}
			if score > bestScore {
				best = weakLink(n, from, to)
				bestScore = score
			}
		}
	}
	return best
}

func weakLink(n measured, from, to int) *WeakLink {
	link := &WeakLink{From: from, To: to, Signal: n.View.Signal(from, to), Rate: n.rate(from, to)}
	link.Success = n.View.Success(from, to, link.Rate)
	for _, rate := range mac.Rates {
		if rate < link.Rate && n.View.Success(from, to, rate) >= goodSuccess {
			link.WorksAt = rate
		}
	}
	return link
}

// Explain says what is known of the gap, given the nodes' names.
func (g Gap) Explain(names []string) string {
	receiver := names[g.Receiver]
	link := g.Best
	if link == nil {
		return fmt.Sprintf("no probe was heard on the way to %s, at any bit rate: "+
			"see that the relays are up and on its channel, or try more power, or a relay", receiver)
	}
	text := fmt.Sprintf("the best link on the way to %s is from %s to %s", receiver, names[link.From], names[link.To])
	if link.Signal != nil {
		text += fmt.Sprintf(", at %v", link.Signal.Whole())
	}
	text += fmt.Sprintf(", and delivers %.0f%% at %v", 100*link.Success, link.Rate)
	if link.WorksAt == 0 {
		return text + ": try more power, or a relay"
	}
	return text + fmt.Sprintf(": it would work with radio.rate at %v", link.WorksAt)
}
