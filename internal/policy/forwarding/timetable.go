package forwarding

import (
	"cmp"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/model/turntaking"
)

const (
	// A turn's end wastes half a frame on average, and clocks differ by up to clockError.
	// The cycle is long enough for those to take about wastedShare of it.
	clockError  = 500 * time.Microsecond
	wastedShare = 0.02
	// A cycle is a multiple of cycleStep, up to longestCycle.
	cycleStep    = 50 * time.Millisecond
	longestCycle = 300 * time.Millisecond
	// headroom is what a flow with a rate of its own is given beyond that, for its repairs and bursts.
	headroom = 1.25
	// A relay that hears only a part of the packets does more than its share of the repairs,
	// and all wait for it if it falls behind. So below hearsNearlyAll it gets partialHeadroom.
	hearsNearlyAll  = 0.9
	partialHeadroom = 1.12
	// worthOverlapping is the least gain for which senders may send at once.
	worthOverlapping = 1.1
)

// A slot is a turn that is being worked out. Its times are shares of the cycle.
type slot struct {
	Turn
	flow   int // an index of the network's flows
	sender turntaking.Sender
	start  float64
	length float64
}

// timetable gives each flow's senders their turns.
func (p *Planner) timetable(n Network, solved []turntaking.Plan) (plan Plan) {
	var slots []*slot
	for i, f := range n.Flows {
		for _, receiver := range f.Receivers {
			if n.Nodes[receiver].Present && !slices.Contains(solved[i].Reached, receiver) {
				plan.Unreached = append(plan.Unreached, receiver)
			}
		}
		p.routes[f.ID].promised = 0
		for _, r := range rolesOf(f.Source, solved[i]) {
			turn := Turn{
				Node:   r.Node,
				Flow:   f.ID,
				Rate:   r.Rate,
				Frames: r.Frames,
				Hears:  r.hears,
				Feeds:  r.feeds,
			}
			slots = append(slots, &slot{Turn: turn, flow: i, sender: r.Sender})
		}
	}
	conflict := func(a, b *slot) bool { return p.conflict(n, a.Turn, b.Turn) }
	plan.Cycle = cycleStep
	for _, group := range groups(slots, conflict) {
		p.share(n, solved, group, conflict)
		plan.Cycle = max(plan.Cycle, cycleFor(group))
	}
	for _, s := range slots {
		s.Start = time.Duration(s.start * float64(plan.Cycle)).Round(time.Microsecond)
		s.Length = time.Duration(s.length * float64(plan.Cycle)).Round(time.Microsecond)
		plan.Turns = append(plan.Turns, s.Turn)
	}
	return plan
}

// groups parts the slots into sets that have nothing to do with each other, and so each have all of the time.
func groups(slots []*slot, conflict func(a, b *slot) bool) (all [][]*slot) {
	for len(slots) > 0 {
		members := connected(slots, conflict)
		var group, rest []*slot
		for _, s := range slots {
			if slices.Contains(members, s) {
				group = append(group, s)
			} else {
				rest = append(rest, s)
			}
		}
		all = append(all, group)
		slots = rest
	}
	return all
}

// connected returns the first slot, and all that a chain of conflicts or common flows ties to it.
func connected(slots []*slot, conflict func(a, b *slot) bool) []*slot {
	members := []*slot{slots[0]}
	for i := 0; i < len(members); i++ {
		for _, other := range slots {
			if slices.Contains(members, other) {
				continue
			}
			if other.flow == members[i].flow || conflict(members[i], other) {
				members = append(members, other)
			}
		}
	}
	return members
}

// share divides the cycle among a group's slots, so that its flows get equal rates.
func (p *Planner) share(n Network, solved []turntaking.Plan, group []*slot, conflict func(a, b *slot) bool) {
	claims := make([]turntaking.Claim, len(n.Flows))
	for _, s := range group {
		claims[s.flow] = turntaking.Claim{Airtime: solved[s.flow].Airtime(), Most: headroom * solved[s.flow].Rate}
		if demand := n.Flows[s.flow].Demand; demand > 0 {
			claims[s.flow].Most = min(claims[s.flow].Most, headroom*demand)
		}
	}
	rates := turntaking.Share(claims)
	needed := 0.0
	total := 0.0 // with the headroom of relays
	for _, s := range group {
		s.length = rates[s.flow] * s.sender.Airtime()
		needed += s.length
		if s.Hears < hearsNearlyAll {
			s.length *= partialHeadroom
		}
		total += s.length
	}
	end := pack(group, conflict)
	if end*worthOverlapping > total {
		always := func(_, _ *slot) bool { return true }
		end = pack(group, always)
	}
	for _, s := range group {
		s.start /= end
		s.length /= end
		promised := rates[s.flow] / end * total / needed
		if n.Flows[s.flow].SendRate > 0 {
			promised = min(promised, solved[s.flow].Rate)
		}
		p.routes[s.Flow].promised = promised
	}
}

// pack starts each slot as early as those before it allow, and returns when the last one ends.
func pack(group []*slot, conflict func(a, b *slot) bool) (end float64) {
	for i, s := range group {
		rivals := slices.DeleteFunc(slices.Clone(group[:i]), func(other *slot) bool { return !conflict(s, other) })
		slices.SortFunc(rivals, func(a, b *slot) int { return cmp.Compare(a.start, b.start) })
		s.start = 0
		for _, rival := range rivals {
			if s.start+s.length > rival.start {
				s.start = max(s.start, rival.start+rival.length)
			}
		}
		end = max(end, s.start+s.length)
	}
	return end
}

// cycleFor returns a cycle of which the ends of turns take about wastedShare.
func cycleFor(group []*slot) time.Duration {
	var wasted time.Duration
	for _, s := range group {
		wasted += s.sender.FrameTime/2 + clockError
	}
	cycle := time.Duration(float64(wasted) / wastedShare)
	return min((cycle + cycleStep/2).Truncate(cycleStep), longestCycle)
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
