package forwarding

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/policy/links"
	"github.com/airloop/airloop/mac"
)

// Traffic is what the nodes counted in a round in which they followed the last plan.
type Traffic struct {
	Length time.Duration
	// Counts returns a node's part in a flow, unless its report is missing.
	Counts func(node, flow int) (_ Counts, known bool)
}

// Counts are one node's part in one flow.
type Counts struct {
	Sent       int64
	Sending    time.Duration // that its radio spent on those
	Innovative int64
	// Received returns the frames from a sender.
	Received func(from int) int64
}

// A Change is the links from one sender that are no longer as they were measured.
type Change struct {
	Sender    int
	Listeners []int
}

// Observe learns from a round. The network is as it stood in that round.
func (p *Planner) Observe(n Network, traffic Traffic) (changes []Change) {
	for _, turn := range p.plan.Turns {
		flow := slices.IndexFunc(n.Flows, func(f Flow) bool { return f.ID == turn.Flow })
		own, known := traffic.Counts(turn.Node, turn.Flow)
		if flow < 0 || !known || own.Sent <= 0 || !n.Nodes[turn.Node].Present {
			continue
		}
		node := n.Nodes[turn.Node]
		p.delays.take(turn.Node, own, mac.BroadcastTime(n.Flows[flow].FrameBytes, node.Rate, node.Backoff))
		if listeners := p.observeLinks(n, turn, own.Sent, traffic); listeners != nil {
			changes = append(changes, Change{Sender: turn.Node, Listeners: listeners})
		}
	}
	if changes != nil {
		p.LinksChanged()
	}
	for _, f := range n.Flows {
		// Only a flow that always has more to send shows what its route can carry.
		r := p.routes[f.ID]
		if p.corrects && r != nil && f.Demand == 0 {
			r.observeGain(f, traffic, max(p.plan.Cycle, p.grantedCycle))
		}
	}
	return changes
}

// observeLinks adds a turn's frames to the table, and returns the listeners whose links have changed.
func (p *Planner) observeLinks(n Network, turn Turn, sent int64, traffic Traffic) (changed []int) {
	sender := n.Nodes[turn.Node]
	expected := p.table.Deliveries(turn.Node, sender.Power, sender.Rate)
	alongside := p.plan.alongside(turn)
	for to, listener := range n.Nodes {
		counts, known := traffic.Counts(to, turn.Flow)
		if to == turn.Node || !known || !listener.Present || !n.mayUse(turn.Node, to) {
			continue
		}
		count := links.Count{
			Rate:     sender.Rate,
			Sent:     float64(sent),
			Received: float64(counts.Received(turn.Node)),
		}
		if alongside != nil && !slices.Contains(turn.Feeds, to) {
			continue // it may be next to the other sender
		}
		if alongside != nil && spoilt(count, expected[to]) {
			p.overlaps.forbid(alongside, loss{
				from:  turn.Node,
				to:    to,
				power: sender.Power,
				count: count,
				at:    n.Now,
			})
			continue
		}
		linkChanged := p.table.Record(links.Measurement{
			From:   turn.Node,
			To:     to,
			At:     n.Now,
			Power:  sender.Power,
			Counts: []links.Count{count},
		})
		if linkChanged {
			changed = append(changed, to)
		}
	}
	return changed
}

// spoilt reports whether clearly fewer frames arrived than a link delivers.
func spoilt(count links.Count, delivery float64) bool {
	const (
		deviations = 2.5
		// Sender and listener do not count for quite the same time.
		spareShare  = 0.05
		spareFrames = 2
	)
	chance := deviations * math.Sqrt(count.Sent*delivery*(1-delivery))
	return count.Received < (delivery-spareShare)*count.Sent-chance-spareFrames
}

// observeGain shows the correction what the worst receiver gained, if all have reported.
func (r *route) observeGain(f Flow, traffic Traffic, cycle time.Duration) {
	if len(r.solved.Reached) == 0 || r.promised == 0 {
		return
	}
	worst := math.Inf(1)
	for _, receiver := range r.solved.Reached {
		counts, known := traffic.Counts(receiver, f.ID)
		if !known {
			return
		}
		worst = min(worst, float64(counts.Innovative))
	}
	r.correction.take(r.solved, f.Source, outcome{
		length:   traffic.Length,
		cycle:    cycle,
		promised: r.granted * r.promised * traffic.Length.Seconds(),
		gained:   worst,
	})
}

// frameDelays are how much longer each node's frames take than 802.11 says: other
// networks use the channel, and drivers need time too.
type frameDelays map[int]time.Duration

func (d frameDelays) take(node int, counts Counts, nominal time.Duration) {
	// So many frames move the estimate halfway.
	const halfway = 50
	delay := counts.Sending/time.Duration(counts.Sent) - nominal
	last, known := d[node]
	if !known {
		last = delay
	}
	step := float64(delay-last) * float64(counts.Sent) / float64(counts.Sent+halfway)
	d[node] = last + time.Duration(step)
}

// of returns a node's delay. One that has not sent gets the median of the others,
// or it would seem the better choice for that alone.
func (d frameDelays) of(node int) time.Duration {
	// A smaller delay may be only the randomness of the backoff.
	const least = 20 * time.Microsecond
	delay, known := d[node]
	if !known && len(d) > 0 {
		delay = slices.Sorted(maps.Values(d))[len(d)/2]
	}
	if delay < least {
		return 0
	}
	return delay
}
