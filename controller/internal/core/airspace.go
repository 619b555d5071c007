package core

import (
	"cmp"
	"reflect"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/warning"
	"github.com/airloop/airloop/internal/policy/air"
	"github.com/airloop/airloop/internal/policy/airplan"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/registry"
)

// The shares of the air that probes may take.
const (
	routineProbes = 0.01 // while all is well
	gapProbes     = 0.02 // while no route leads to some receiver
)

var (
	oldAgents = warning.Kind{Name: "old-agents", Weight: warning.Caution}
	cutOff    = warning.Kind{Name: "cut-off", Weight: warning.Caution}
)

// An airspace is all that the controller does about who can hear whom: it has the links measured, routes
// the flows that the file leaves open, and keeps the timetable. A run that needs none of that has no links.
type airspace struct {
	run   *Run
	plan  *transport.Plan
	links *linkService
	// own is the transports' own planner of turns, or nil.
	own     transport.AirPlanner
	planner *airplan.Planner // nil unless there are routes to find, or a timetable to make
	leads   []int            // by flow

	timetable *protocol.Timetable
	gaps      []airplan.Gap
	record    routeRecord
}

// newAirspace settles, in the plan, which flows are routed by measurement and which keep to a timetable.
func newAirspace(r *Run, plan *transport.Plan) *airspace {
	a := &airspace{run: r, plan: plan, leads: registry.Transports.Leads(plan.Flows), record: newRouteRecord(r)}
	old := r.names(func(m *member) bool { return m.lacks(protocol.SharesAir) })
	asks := slices.ContainsFunc(plan.Flows, func(f spec.Flow) bool { return f.Access == spec.Asks })
	if old != nil && (asks || spec.MeasuresRoutes(plan.Flows)) {
		r.warn(oldAgents.Of("these agents are too old for measured routes and the scheduler of the air, "+
			"so the flows go as they did in release 1: %s", nodeset.Brief(old)))
	}
	timetabled := old == nil && spec.SchedulesAir(plan.Flows)
	for i := range plan.Flows {
		flow := &plan.Flows[i]
		flow.Measured = flow.Measured && old == nil
		if !timetabled || len(r.nodes) > spec.MaxMeasuredNodes {
			flow.Access = spec.Contends
		}
		if flow.Measured || flow.Access != spec.Contends {
			a.measure(flow.FrameSize())
			a.links.favoursOwnRates = true
		}
	}
	return a
}

// measure has the links measured, with probes of at least some length.
func (a *airspace) measure(frameBytes int) *linkService {
	if a.links == nil {
		a.links = newLinkService(a.run)
	}
	a.links.frameBytes = max(a.links.frameBytes, frameBytes)
	return a.links
}

// ownTakesTurns reports whether a transport plans its senders anew after each round.
func (a *airspace) ownTakesTurns() bool { return a.own != nil && a.own.TakesTurns() }

// prepare measures the links and makes the first decisions, before time 0.
func (a *airspace) prepare(done func()) {
	r := a.run
	flows := a.plan.Flows
	timetabled := a.ownTakesTurns() || slices.ContainsFunc(flows, func(f spec.Flow) bool { return f.Access != spec.Contends })
	if timetabled || spec.MeasuresRoutes(flows) {
		a.planner = airplan.NewPlanner(a.links.table, timetabled)
	}
	started := r.clock.Now()
	measured := func() {
		r.Summary.LinksMeasured = (r.clock.Now() - started).Round(time.Millisecond).Seconds()
		a.decide(linkNews{remeasured: true}, func() { r.whenAnswered(done) })
	}
	if a.own != nil {
		a.own.Prepare(measured)
	} else {
		a.links.Survey(measured)
	}
}

// roundOpens orders the probes that keep the links current.
func (a *airspace) roundOpens() {
	if a.planner == nil {
		return
	}
	share := routineProbes
	var wanted []int
	if a.ownTakesTurns() {
		share, wanted = a.own.Probes(share)
	} else if len(a.run.radiosOnAir()) <= 2 && !slices.ContainsFunc(a.run.nodes, (*member).controlsRate) {
		share = 0 // there is no other route to find, and no other rate
	}
	for _, gap := range a.gaps {
		share = max(share, gapProbes)
		wanted = append(wanted, gap.Receiver)
	}
	a.links.probe(share, wanted)
}

// roundClosed learns from a round, and decides on the next.
func (a *airspace) roundClosed(round transport.ClosedRound, done func()) {
	if a.planner == nil || a.hasLostTouch() {
		done()
		return
	}
	news := a.links.update()
	if !a.ownTakesTurns() {
		a.decide(news, done)
		return
	}
	round.LinksChanged = news.remeasured
	a.own.RoundClosed(round, func() { a.decide(news, done) })
}

// hasLostTouch reports whether most nodes have fallen silent without going offline. Then it is
// more likely the controller that is cut off, and they do best to go on as they are.
func (a *airspace) hasLostTouch() bool {
	silent, present := 0, 0
	for _, m := range a.run.nodes {
		if m.absent {
			continue
		}
		present++
		if m.gone() && a.run.controller.online(m.agent) {
			silent++
		}
	}
	return 2*silent > present
}

// decide thinks aside, since a large network would hold up the controller.
func (a *airspace) decide(news linkNews, done func()) {
	if a.planner == nil {
		done()
		return
	}
	network := a.network(news)
	a.links.inUse = true
	a.run.Aside(func() func() {
		decision := a.planner.Plan(network)
		return func() {
			a.links.inUse = false
			if a.run.phase < stopping {
				a.carryOut(decision)
				done()
			}
		}
	})
}

func (a *airspace) carryOut(decision airplan.Decision) {
	for _, node := range decision.Suspects {
		a.links.upkeep.Suspect(node)
	}
	a.gaps = decision.Gaps
	a.record.take(decision)
	for node, m := range a.run.nodes {
		if rates := decision.LinkRates[node]; rates != nil {
			m.change(protocol.Change{LinkRates: rates})
		}
	}
	a.reroute(decision.Trees)
	for _, family := range a.run.transports.families {
		if router, routes := family.(transport.SelfRouter); routes && decision.AirCosts != nil {
			router.AirMeasured(decision.AirCosts)
		}
	}
	if decision.Timetable != nil {
		a.adopt(*decision.Timetable)
	}
}

func (a *airspace) reroute(trees map[int][]spec.Tree) {
	if trees == nil {
		return
	}
	routes := protocol.Routes{}
	for index, found := range trees {
		routes[a.plan.Flows[index].Name] = transport.TreesMessage(found)
	}
	for _, m := range a.run.nodes {
		m.change(protocol.Change{Routes: routes})
	}
}

// adopt gives the timetable a new number only if the nodes have something to do about it.
func (a *airspace) adopt(timetable air.Timetable) {
	if a.ownTakesTurns() {
		a.own.Granted(timetable)
	}
	a.recordShares(timetable)
	next := &protocol.Timetable{Cycle: timetable.Cycle, Turns: timetable.Turns, Adjustments: timetable.Adjustments}
	if a.timetable != nil {
		next.Number = a.timetable.Number
	}
	if next.Adjustments != nil || !reflect.DeepEqual(next, a.timetable) {
		next.Number++
		a.timetable = next
	}
}

// recordShares writes the share of each claim that was made by a bid, at its node.
func (a *airspace) recordShares(timetable air.Timetable) {
	r := a.run
	if r.phase != running {
		return
	}
	var rows []results.Row
	for key, share := range timetable.Shares {
		flow := &a.plan.Flows[key.Flow]
		if flow.Options.TakesTurns() {
			continue // its transport records each sender's
		}
		row := results.Row{
			Metric: metric.AirShare.Name,
			Node:   r.nodes[key.Node].Name,
			Flow:   flow.Name,
			Value:  results.Rounded(share),
		}
		if key.To >= 0 && key.To < len(r.nodes) {
			row.Peer = r.nodes[key.To].Name
		}
		rows = append(rows, row)
	}
	slices.SortFunc(rows, func(a, b results.Row) int {
		return cmp.Or(cmp.Compare(a.Node, b.Node), cmp.Compare(a.Flow, b.Flow), cmp.Compare(a.Peer, b.Peer))
	})
	r.holdRows(rows)
}
