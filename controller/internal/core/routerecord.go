package core

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/policy/airplan"
)

const (
	// maxRoutes is the most that a summary lists for one flow. After that, each replaces the last.
	maxRoutes = 100
	// A hop that the nodes chose counts as used if it carried leastCarried of what the busiest did.
	leastCarried = 0.05
)

// A routeRecord keeps what the summary says of the routes, and of the links that shaped them.
type routeRecord struct {
	run *Run
	// firstGaps are by flow and receiver.
	firstGaps map[[2]int]timedGap
	hidden    map[[2]int][]int // the listeners, by pair of senders
	// hiddenAt is when each pair was last found.
	hiddenAt map[[2]int]time.Duration
}

type timedGap struct {
	airplan.Gap
	at time.Duration
}

func newRouteRecord(r *Run) routeRecord {
	return routeRecord{
		run:       r,
		firstGaps: map[[2]int]timedGap{},
		hidden:    map[[2]int][]int{},
		hiddenAt:  map[[2]int]time.Duration{},
	}
}

func (rr *routeRecord) take(decision airplan.Decision) {
	r := rr.run
	for index, trees := range decision.Trees {
		rr.addRoute(index, trees)
	}
	for _, gap := range decision.Gaps {
		key := [2]int{gap.Flow, gap.Receiver}
		flow := &r.Experiment.Flows[gap.Flow]
		if _, known := rr.firstGaps[key]; !known && flow.Start <= r.nextRoundEnds() && r.elapsed() < flow.Stop {
			rr.firstGaps[key] = timedGap{Gap: gap, at: r.elapsed()}
		}
	}
	for _, pair := range decision.Hidden {
		listeners := slices.Concat(rr.hidden[pair.Senders], pair.At)
		slices.Sort(listeners)
		rr.hidden[pair.Senders] = slices.Compact(listeners)
		rr.hiddenAt[pair.Senders] = r.elapsed()
	}
}

func (rr *routeRecord) addRoute(index int, trees []spec.Tree) {
	r := rr.run
	route := results.Route{
		From: r.elapsed().Round(time.Millisecond).Seconds(),
		Hops: results.HopsOf(r.Experiment.NodeNames(), trees),
	}
	flow := r.Summary.Flows[r.Experiment.Flows[index].Name]
	flow.Routes = append(flow.Routes[:min(len(flow.Routes), maxRoutes-1)], route)
}

// whyUnreached explains the gap before the first of some receivers that had one, or is empty.
func (rr *routeRecord) whyUnreached(flow int, receivers []int) string {
	for _, receiver := range receivers {
		if gap, known := rr.firstGaps[[2]int{flow, receiver}]; known {
			return gap.Explain(rr.run.Experiment.NodeNames())
		}
	}
	return ""
}

func (rr *routeRecord) summarise() {
	r := rr.run
	names := r.Experiment.NodeNames()
	latestFirst := func(a, b [2]int) int {
		return cmp.Or(cmp.Compare(rr.hiddenAt[b], rr.hiddenAt[a]), comparePairs(a, b))
	}
	for _, senders := range slices.SortedFunc(maps.Keys(rr.hidden), latestFirst) {
		r.Summary.AddHidden(names, senders, rr.hidden[senders])
	}
	for _, key := range slices.SortedFunc(maps.Keys(rr.firstGaps), comparePairs) {
		gap := rr.firstGaps[key]
		// One that got nothing at all has a graver warning.
		if r.nodes[gap.Receiver].ledger.flows[gap.Flow].total.delivered > 0 {
			r.warn(cutOff.Of("flow %s: no route led to %s at %.1f s; %s",
				r.Experiment.Flows[gap.Flow].Name, names[gap.Receiver], gap.at.Seconds(), gap.Explain(names)))
		}
	}
	for i := range r.Experiment.Flows {
		rr.addChosenHops(&r.Experiment.Flows[i])
	}
}

func comparePairs(a, b [2]int) int { return slices.Compare(a[:], b[:]) }

// addChosenHops gives a flow whose nodes choose their own next hops one route, of all that they used.
func (rr *routeRecord) addChosenHops(flow *spec.Flow) {
	if hops := rr.run.chosenHops(flow); hops != nil {
		rr.run.Summary.Flows[flow.Name].Routes = []results.Route{{Hops: hops}}
	}
}

// chosenHops lists those that the nodes themselves have used for a flow so far.
func (r *Run) chosenHops(flow *spec.Flow) []results.Hop {
	var most int64
	for _, m := range r.nodes {
		for _, packets := range m.ledger.last.Total[flow.Name].Carried {
			most = max(most, packets)
		}
	}
	var hops []results.Hop
	for _, m := range r.nodes {
		carried := m.ledger.last.Total[flow.Name].Carried
		for _, to := range slices.Sorted(maps.Keys(carried)) {
			if to >= 0 && to < len(r.nodes) && float64(carried[to]) > leastCarried*float64(most) {
				hops = append(hops, results.Hop{From: m.Name, To: r.nodes[to].Name})
			}
		}
	}
	return hops
}
