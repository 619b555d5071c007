// Package airplan makes the controller's decisions about the air, once in each round: the routes
// of the flows that the file leaves open, and the timetable of those that keep to one. It joins the
// measured links and the nodes' reports to packages routing and air, and names no transport.
package airplan

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/policy/air"
	"github.com/airloop/airloop/internal/policy/links"
	"github.com/airloop/airloop/internal/policy/routing"
	"github.com/airloop/airloop/radio"
)

// A Network is a run as it stands after a round. It shares nothing that the controller goes on changing.
type Network struct {
	Now   time.Duration
	Nodes []Node
	Flows []Flow
	Wires []spec.Wire
	Links []spec.Link
	// Blocks are the claims of the flows that have a planner of their own.
	Blocks []air.Claim
	// Remeasured says that the table of links has news. Changed are the nodes whose links have proved to be different.
	Remeasured bool
	Changed    []int
}

// A Node is one node's state and radio settings, with its latest report.
type Node struct {
	// Up says that it takes part, and OnAir that it has a radio too.
	Up, OnAir bool
	Power     radio.Power
	Rate      radio.BitRate
	// AutoRate leaves the bit rate of its unicast links to the planner.
	AutoRate bool
	Sender   routing.Sender
	// Round is nil if its report is missing.
	Round *Round
}

// A Round is what a node has reported of the last round.
type Round struct {
	Bids []protocol.Bid
	// Sent is by neighbour, and has the broadcasts under the node itself. Received counts frames by sender.
	Sent     map[int]protocol.AirCounts
	Received map[int]int64
}

// A Flow is one of the run's flows. Its access and its routes are those that the agents were told.
type Flow struct {
	*spec.Flow
	// Lead is the index of the flow that stands for it in bids.
	Lead int
	// Due says that it runs in the next round.
	Due bool
	// Throughputs are the packets a second that each receiver got in the round.
	Throughputs []float64
}

// A Decision is what follows from a round.
type Decision struct {
	// Trees has those of each flow whose routes have changed, by its index.
	Trees map[int][]spec.Tree
	// AirCosts is for the flows whose nodes choose their own next hops. It has the ETT of each radio
	// hop, by sender and listener, and is nil unless they have been worked out anew.
	AirCosts [][]float64
	// LinkRates has all the links of each node with AutoRate whose rates have changed, by sender and listener.
	LinkRates map[int]map[int]radio.BitRate
	// Gaps are the receivers that cannot be reached now.
	Gaps []Gap
	// Suspects are the nodes whose links no longer carry what they did.
	Suspects []int
	// Hidden are the hidden terminals among the senders.
	Hidden []air.HiddenPair
	// Timetable is nil in a run without one.
	Timetable *air.Timetable
}

// A Planner makes the decisions of one run.
type Planner struct {
	table     *links.Table
	rates     linkRates
	routes    *routes
	watch     linkWatch
	bids      *bidBook
	scheduler *air.Scheduler // nil in a run without a timetable
}

// NewPlanner returns a planner that reads a table of links. It makes timetables only if timetabled is set.
func NewPlanner(table *links.Table, timetabled bool) *Planner {
	p := &Planner{table: table, rates: linkRates{}, routes: newRoutes(), watch: linkWatch{}, bids: newBidBook()}
	if timetabled {
		p.scheduler = air.NewScheduler()
	}
	return p
}

// Plan is called before time 0, and then after each round.
func (p *Planner) Plan(network Network) Decision {
	n := newMeasured(network, p.table)
	var decision Decision
	n.chosen = p.rates
	if p.routes.isDue(n) {
		decision.LinkRates = p.rates.update(n)
	}
	p.routes.update(n, &decision)
	decision.Suspects = p.watch.suspects(n)

	claims := p.bids.claims(n, p.routes)
	if p.scheduler != nil {
		for _, node := range n.Changed {
			p.scheduler.Forget(node)
		}
		p.scheduler.Observe(n.View, p.bids.outcomes(n), n.Now)
		decision.Timetable = new(p.scheduler.Schedule(n.View, slices.Concat(n.Blocks, claims), n.Now))
		p.bids.noteScheduled(claims)
	}
	if decision.Trees != nil || n.Remeasured {
		decision.Hidden = air.HiddenPairs(n.View, linksInUse(n, p.routes))
	}
	return decision
}

// linksInUse are the radio hops of the trees, and those of the blocks.
func linksInUse(n measured, routes *routes) (inUse []air.Link) {
	listed := map[[2]int]bool{}
	for i := range n.Flows {
		for _, hop := range routes.airHops(n, i) {
			if ends := [2]int{hop.From, hop.To}; !listed[ends] {
				listed[ends] = true
				inUse = append(inUse, n.link(hop.From, []int{hop.To}))
			}
		}
	}
	for _, block := range n.Blocks {
		for _, part := range block.Parts {
			inUse = append(inUse, part.Link)
		}
	}
	return inUse
}
