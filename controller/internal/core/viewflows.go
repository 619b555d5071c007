package core

import (
	"cmp"
	"slices"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/radio"
)

// A FlowRoute is the way that a flow of a run takes at present. Nodes have their agents' names.
type FlowRoute struct {
	Run       string
	Flow      string
	Transport string
	Sources   []string
	Receivers []string
	// A flow that floods has no Hops, but Relays: the nodes other than sources that sent it in their last round.
	Floods bool
	Hops   []results.Hop
	Relays []string
}

// presentRuns lists the runs that are past their time 0 and still hold nodes, the earliest first.
func (c *Controller) presentRuns() (runs []*Run) {
	for _, m := range c.members {
		if m.run.begun && !slices.Contains(runs, m.run) {
			runs = append(runs, m.run)
		}
	}
	slices.SortFunc(runs, func(a, b *Run) int { return cmp.Compare(a.ID, b.ID) })
	return runs
}

// FlowRoutes lists the flows of every run that is going on.
func (c *Controller) FlowRoutes() (routes []FlowRoute) {
	for _, r := range c.presentRuns() {
		byName := map[string]*member{}
		for _, m := range r.nodes {
			byName[m.Name] = m
		}
		for i := range r.Experiment.Flows {
			routes = append(routes, r.describeRoute(&r.Experiment.Flows[i], byName))
		}
	}
	return routes
}

func (r *Run) describeRoute(flow *spec.Flow, byName map[string]*member) FlowRoute {
	route := FlowRoute{
		Run:       r.ID,
		Flow:      flow.Name,
		Transport: flow.Transport.Name,
		Floods:    flow.Transport.Floods,
	}
	for _, receiver := range flow.Receivers {
		route.Receivers = append(route.Receivers, r.nodes[receiver.Node].agent)
	}
	for _, m := range r.nodes {
		switch {
		case flow.StartsAt(m.index):
			route.Sources = append(route.Sources, m.agent)
		case route.Floods && m.sentInLastRound(flow):
			route.Relays = append(route.Relays, m.agent)
		}
	}
	for _, hop := range r.presentHops(flow) {
		from := byName[hop.From]
		to := byName[hop.To]
		if via := r.accessPointBetween(from, to); via != nil {
			route.addHop(from, via, hop.Tree)
			from = via
		}
		route.addHop(from, to, hop.Tree)
	}
	return route
}

// addHop lists a hop only once, though the ways to several stations may share it.
func (route *FlowRoute) addHop(from, to *member, tree int) {
	hop := results.Hop{From: from.agent, To: to.agent, Tree: tree}
	if !slices.Contains(route.Hops, hop) {
		route.Hops = append(route.Hops, hop)
	}
}

// accessPointBetween returns the one that relays between two of its stations. To a flow, that is a single hop.
func (r *Run) accessPointBetween(from, to *member) *member {
	areStations := from.Radio.Network.Mode == radio.Station && to.Radio.Network.Mode == radio.Station
	if !areStations || spec.WireBetween(r.Experiment.Wires, from.index, to.index) >= 0 {
		return nil
	}
	address := from.accessPoint()
	if address == (radio.Address{}) || address != to.accessPoint() {
		return nil
	}
	return r.withAddress(address)
}

// presentHops are those that the controller last found, or that the nodes have chosen, or else the file's.
func (r *Run) presentHops(flow *spec.Flow) []results.Hop {
	if found := r.Summary.Flows[flow.Name].Routes; len(found) > 0 {
		return found[len(found)-1].Hops
	}
	if chosen := r.chosenHops(flow); chosen != nil {
		return chosen
	}
	if flow.Measured {
		return nil // The file's trees are only a first guess.
	}
	return results.HopsOf(r.Experiment.NodeNames(), flow.AllTrees())
}

func (m *member) sentInLastRound(flow *spec.Flow) bool {
	if m.seen.roundCounts == nil || m.gone() {
		return false
	}
	return m.seen.roundCounts.Counts[flow.Name].Sent > 0
}
