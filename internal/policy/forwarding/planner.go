// Package forwarding plans coded flows on 802.11: which nodes send, at which bit rates,
// and when. It starts from the turn-taking optimum of the measured links, and corrects
// that by what the nodes count. It never sees an emulator's truth.
package forwarding

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/model/turntaking"
	"github.com/airloop/airloop/internal/policy/air"
	"github.com/airloop/airloop/internal/policy/links"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// A Network is the nodes and the flows as they stand.
type Network struct {
	Now   time.Duration
	Nodes []Node
	Flows []Flow
	// MayUse says which links the experiment allows. With nil it allows all.
	MayUse func(from, to int) bool
}

func (n Network) mayUse(from, to int) bool { return n.MayUse == nil || n.MayUse(from, to) }

// A Node is a radio and its settings.
type Node struct {
	Present bool
	Power   radio.Power
	Backoff time.Duration // the mean
	Rate    radio.BitRate
	// FreeRate lets the planner choose another.
	FreeRate bool
}

// A Flow is one multicast.
type Flow struct {
	ID         int
	Source     int
	Receivers  []int
	MayRelay   func(node int) bool
	FrameBytes int
	// SendRate is the most packets a second that each node may send, or 0 for no limit.
	SendRate float64
	// Demand is the packets a second that the source offers, or 0 if it always has more.
	Demand float64
}

// A Plan is what the nodes should do.
type Plan struct {
	// Blocks are the flows' claims on the air.
	Blocks []air.Claim
	// Turns are as they would be in a Cycle that the blocks had to themselves.
	Cycle time.Duration
	Turns []Turn
	// Unreached are the receivers to which no measured links lead.
	Unreached []int
}

// A Turn is one node's time in each cycle for one flow.
type Turn struct {
	Node   int
	Flow   int // its ID
	Rate   radio.BitRate
	Start  time.Duration // within the cycle
	Length time.Duration
	// Frames is how many to send for each packet.
	Frames float64
	// Hears is the share of the packets that reach the node before its turn.
	Hears float64
	// Feeds lists the relays and receivers that depend on the turn.
	Feeds []int
}

// A Planner keeps the plan of one run.
type Planner struct {
	table        *links.Table
	random       *rand.Rand
	corrects     bool
	routes       map[int]*route // by flow
	delays       frameDelays
	overlaps     overlaps
	plan         Plan
	hearing      links.View // as it was for that plan
	grantedCycle time.Duration
}

// NewPlanner returns a planner that reads a table, and adds to it what the traffic shows. If
// corrects is set, the receivers' innovative packets also change what it expects of each node.
func NewPlanner(table *links.Table, corrects bool, random *rand.Rand) *Planner {
	return &Planner{
		table:    table,
		random:   random,
		corrects: corrects,
		routes:   map[int]*route{},
		delays:   frameDelays{},
		overlaps: overlaps{},
	}
}

// LinksChanged has the planner look for routes anew, and forget how the old ones did.
func (p *Planner) LinksChanged() {
	for _, r := range p.routes {
		r.restart()
	}
}

// Plan returns the turns for the next round.
func (p *Planner) Plan(n Network) (Plan, error) {
	for _, f := range n.Flows {
		if p.routes[f.ID] == nil {
			p.routes[f.ID] = newRoute(len(n.Nodes))
		}
		if err := p.improve(n, f, p.routes[f.ID]); err != nil {
			return Plan{}, err
		}
	}
	solved, err := p.agreeOnRates(n)
	if err != nil {
		return Plan{}, err
	}
	powers := make([]radio.Power, len(n.Nodes))
	for i, node := range n.Nodes {
		powers[i] = node.Power
	}
	p.hearing = p.table.At(powers)
	p.plan = p.timetable(n, solved)
	return p.plan, nil
}

// agreeOnRates gives a node that sends for several flows the slowest of their bit rates,
// since a radio has one. It returns each flow's senders at those rates.
func (p *Planner) agreeOnRates(n Network) ([]turntaking.Plan, error) {
	slowest := map[int]radio.BitRate{}
	for _, f := range n.Flows {
		for _, c := range p.routes[f.ID].choices {
			if rate, known := slowest[c.node]; !known || c.rate < rate {
				slowest[c.node] = c.rate
			}
		}
	}
	solved := make([]turntaking.Plan, len(n.Flows))
	for i, f := range n.Flows {
		r := p.routes[f.ID]
		agreed := slices.Clone(r.choices)
		for k := range agreed {
			agreed[k].rate = slowest[agreed[k].node]
		}
		solved[i] = r.solved
		if slices.Equal(agreed, r.choices) {
			continue
		}
		var err error
		solved[i], err = turntaking.Solve(p.multicast(n, f, agreed))
		if err != nil {
			return nil, err
		}
	}
	return solved, nil
}

// A choice is a node and a bit rate for it.
type choice struct {
	node int
	rate radio.BitRate
}

// allChoices lists all the ways in which nodes may send for a flow.
func allChoices(n Network) (choices []choice) {
	for i, node := range n.Nodes {
		for _, rate := range mac.Rates {
			if node.FreeRate || rate == node.Rate {
				choices = append(choices, choice{node: i, rate: rate})
			}
		}
	}
	return choices
}

// multicast is a flow's problem by the measured links, if nodes may send only in these ways.
func (p *Planner) multicast(n Network, f Flow, choices []choice) turntaking.Multicast {
	m := turntaking.Multicast{Nodes: len(n.Nodes), Source: f.Source, SendRate: f.SendRate}
	for _, receiver := range f.Receivers {
		if n.Nodes[receiver].Present {
			m.Receivers = append(m.Receivers, receiver)
		}
	}
	for _, c := range choices {
		node := n.Nodes[c.node]
		if !node.Present || !f.MayRelay(c.node) {
			continue
		}
		if !node.FreeRate {
			c.rate = node.Rate
		}
		m.Options = append(m.Options, turntaking.Option{
			Node:      c.node,
			Rate:      c.rate,
			FrameTime: mac.BroadcastTime(f.FrameBytes, c.rate, node.Backoff) + p.delays.of(c.node),
			Delivery:  p.deliveries(n, c),
			Surcharge: p.routes[f.ID].correction.surcharge(c.node),
		})
	}
	return m
}

func (p *Planner) deliveries(n Network, c choice) []float64 {
	deliveries := p.table.Deliveries(c.node, n.Nodes[c.node].Power, c.rate)
	if n.MayUse == nil {
		return deliveries
	}
	allowed := make([]float64, len(deliveries))
	for to, delivery := range deliveries {
		if delivery > 0 && n.MayUse(c.node, to) {
			allowed[to] = delivery
		}
	}
	return allowed
}
