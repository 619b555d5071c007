package forwarding

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/model/turntaking"
	"github.com/airloop/airloop/internal/policy/air"
)

const (
	// headroom is what a flow with a rate of its own is given beyond that, for its repairs and bursts.
	headroom = 1.25
	// A relay that hears only a part of the packets does more than its share of the repairs,
	// and all wait for it if it falls behind. So below hearsNearlyAll it gets partialHeadroom.
	hearsNearlyAll  = 0.9
	partialHeadroom = 1.12
)

// A sending is a turn that is being worked out.
type sending struct {
	Turn
	part   air.Part
	flow   int // an index of the network's flows
	sender turntaking.Sender
}

// timetable makes a block of each group of senders that have to do with each other.
func (p *Planner) timetable(n Network, solved []turntaking.Plan) (plan Plan) {
	var all []*sending
	for i, f := range n.Flows {
		for _, receiver := range f.Receivers {
			if n.Nodes[receiver].Present && !slices.Contains(solved[i].Reached, receiver) {
				plan.Unreached = append(plan.Unreached, receiver)
			}
		}
		p.routes[f.ID].promised = 0
		for _, r := range rolesOf(f.Source, solved[i]) {
			all = append(all, newSending(r, i, f.ID))
		}
	}

	tied := func(a, b *sending) bool { return a.flow == b.flow || p.conflict(n, a.part.Link, b.part.Link) }
	for _, group := range air.Groups(all, tied) {
		block := p.block(n, solved, group)
		plan.Blocks = append(plan.Blocks, block)
		plan.Cycle = max(plan.Cycle, block.Cycle)
	}
	for _, s := range all {
		s.Start = time.Duration(s.part.Start * float64(plan.Cycle)).Round(time.Microsecond)
		s.Length = time.Duration(s.part.Length * float64(plan.Cycle)).Round(time.Microsecond)
		plan.Turns = append(plan.Turns, s.Turn)
	}
	return plan
}

func newSending(r role, flow, id int) *sending {
	told := protocol.SendingTurn{
		Node:   r.Node,
		Flow:   id,
		Frames: results.Rounded(r.Frames),
		Hears:  results.Rounded(r.hears),
		Feeds:  r.feeds,
	}
	return &sending{
		Turn: Turn{
			Node:   r.Node,
			Flow:   id,
			Rate:   r.Rate,
			Frames: r.Frames,
			Hears:  r.hears,
			Feeds:  r.feeds,
		},
		part:   air.Part{Link: air.Link{From: r.Node, To: r.feeds, Broadcast: true, Rate: r.Rate}, Turn: told},
		flow:   flow,
		sender: r.Sender,
	}
}

// block divides a group's time among its senders, so that its flows get equal rates.
func (p *Planner) block(n Network, solved []turntaking.Plan, group []*sending) air.Claim {
	block := air.Claim{Key: air.Key{Node: group[0].Node, Flow: group[0].Flow, To: protocol.Everyone}}
	claims := make([]turntaking.Claim, len(n.Flows))
	var frameTimes []time.Duration
	for i, s := range group {
		frameTimes = append(frameTimes, s.sender.FrameTime)
		if i > 0 && group[i-1].flow == s.flow {
			continue
		}
		block.Budget++
		claims[s.flow] = turntaking.Claim{Airtime: solved[s.flow].Airtime(), Most: headroom * solved[s.flow].Rate}
		if demand := n.Flows[s.flow].Demand; demand > 0 {
			claims[s.flow].Most = min(claims[s.flow].Most, headroom*demand)
		} else {
			block.MayGrow = true
		}
	}
	block.Cycle = max(air.CycleFor(frameTimes), air.ShortestCycle)

	rates := turntaking.Share(claims)
	needed := 0.0
	total := 0.0 // with the headroom of relays
	var parts []*air.Part
	for _, s := range group {
		s.part.Length = rates[s.flow] * s.sender.Airtime()
		needed += s.part.Length
		if s.Hears < hearsNearlyAll {
			s.part.Length *= partialHeadroom
		}
		total += s.part.Length
		parts = append(parts, &s.part)
	}
	block.Load = air.Arrange(parts, func(a, b *air.Part) bool { return p.conflict(n, a.Link, b.Link) })

	for _, s := range group {
		block.Parts = append(block.Parts, s.part)
		promised := rates[s.flow] / block.Load * total / needed
		if n.Flows[s.flow].SendRate > 0 {
			promised = min(promised, solved[s.flow].Rate)
		}
		p.routes[s.Flow].promised = promised
	}
	return block
}

// Granted takes the timetable that the last plan's blocks went into. It says what the flows can be expected to get.
func (p *Planner) Granted(timetable air.Timetable) {
	p.grantedCycle = timetable.Cycle
	for _, block := range p.plan.Blocks {
		for _, part := range block.Parts {
			p.routes[part.Turn.Flow].granted = timetable.Shares[block.Key]
		}
	}
}

// alongside lists the nodes that send during a turn.
func (plan Plan) alongside(turn Turn) (nodes []int) {
	const rounding = 2 * time.Microsecond
	for _, other := range plan.Turns {
		end := min(turn.Start+turn.Length, other.Start+other.Length)
		shared := end - max(turn.Start, other.Start)
		if other.Node != turn.Node && shared > rounding {
			nodes = append(nodes, other.Node)
		}
	}
	return nodes
}
