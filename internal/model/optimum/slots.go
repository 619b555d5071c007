package optimum

import (
	"slices"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/convex"
	"github.com/airloop/airloop/internal/policy/pricing"
	"github.com/airloop/airloop/internal/transport/market"
	"github.com/airloop/airloop/mac"
)

// maxSendingSets is the most sets of radios among which a program shares the time.
const maxSendingSets = 200

// scheduleRadios shares the time among the largest sets of radios that may send together, which
// are Chen's Π. It reports false if there are too many.
func (p *pricedProgram) scheduleRadios(radios []int) bool {
	if len(radios) > pricing.MaxExact {
		return false
	}
	conflicts := pricing.Conflicts(sendersHeard(p.experiment))
	sets := sendingSets(radios, func(a, b int) bool { return conflicts[a][b] })
	if len(sets) > maxSendingSets {
		return false
	}
	var shares []convex.Term
	for _, set := range sets {
		share := p.Variable(p.pricing.Target/float64(2*len(sets)), nil)
		shares = append(shares, plus(share))
		for _, radio := range set {
			p.loads[radio] = append(p.loads[radio], minus(share))
		}
	}
	// A radio's load is at most the time of the sets that it is in.
	for _, radio := range radios {
		p.AtMost(0, p.loads[radio]...)
	}
	p.AtMost(p.pricing.Target, shares...)
	return true
}

// sendersHeard lists those that each node hears. Like the nodes themselves, it goes by probes
// at the lowest bit rate, unless they broadcast their packets.
func sendersHeard(e *spec.Experiment) [][]int {
	if !market.AnyRoams(e.Flows) {
		e = atLowestBitRate(e)
	}
	heard := make([][]int, len(e.Nodes))
	for from, deliveries := range broadcastDelivery(e, &e.Flows[0]) {
		for to, delivery := range deliveries {
			if delivery > deadLink {
				heard[to] = append(heard[to], from)
			}
		}
	}
	return heard
}

func atLowestBitRate(e *spec.Experiment) *spec.Experiment {
	copied := *e
	copied.Nodes = slices.Clone(e.Nodes)
	for i := range copied.Nodes {
		r := &copied.Nodes[i].Radio
		r.Settings = r.Settings.Then(setting.Rate.To(mac.Rates[0]))
	}
	return &copied
}

// sendingSets lists the sets without a conflict to which no radio could be added, by the algorithm
// of Bron and Kerbosch. It stops once it has found more than maxSendingSets.
func sendingSets(radios []int, conflict func(a, b int) bool) [][]int {
	var sets [][]int
	// Any of the candidates could join the set. So could the excluded, whose sets are listed already.
	var grow func(set, candidates, excluded []int)
	grow = func(set, candidates, excluded []int) {
		if len(candidates) == 0 && len(excluded) == 0 {
			sets = append(sets, slices.Clone(set))
		}
		for i, added := range candidates {
			if len(sets) > maxSendingSets {
				return
			}
			conflicts := func(other int) bool { return conflict(added, other) }
			later := slices.DeleteFunc(slices.Clone(candidates[i+1:]), conflicts)
			earlier := slices.DeleteFunc(slices.Concat(excluded, candidates[:i]), conflicts)
			grow(append(set, added), later, earlier)
		}
	}
	grow(nil, radios, nil)
	return sets
}
