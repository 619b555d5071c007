package mmu

import (
	"cmp"
	"math"
	"slices"
)

// A Session is a source's rate and its tree.
type Session struct {
	Offered float64 // packets a second
	Links   []Link  // each after its parent
}

// A Link is one of a session's tree.
type Link struct {
	Parent int // its index in Links, or -1 at the source
	// Resource numbers the wire or the radio. Links with the same number take turns.
	Resource int
	Capacity float64 // packets a second, with the resource to itself
	Receiver *Demand // at the far end, or nil
}

const (
	// A Unit is this many slots of a session's traffic, and at least leastV packets,
	// so that one slot's comings and goings decide nothing.
	slotsInV = 12
	leastV   = 40
	// catchUp is how much faster than its usual rate a link may serve a session.
	catchUp = 1.5
	// headroom keeps θ above every slope. A receiver that cannot be served then
	// keeps some pressure, and so recovers quickly when it can.
	headroom = 1.1
)

// Derive returns parameters for each session. Of given, Policy and Slot are
// needed, and V, DropBatch and Penalty are kept unless they are 0. The margin, 1 or
// more, is by how much a receiver's place may turn out dearer than the capacities
// say. It lengthens the queues in proportion.
func Derive(sessions []Session, given Params, margin float64) []Params {
	n := newContest(sessions)
	given.Unit, given.Theta = 1, 1
	if given.Policy != MMT {
		n.price(&given, margin)
	}
	all := make([]Params, len(sessions))
	for i, s := range sessions {
		fastest := 0.0
		for _, l := range s.Links {
			fastest = max(fastest, min(l.Capacity, s.Offered))
		}
		p := given
		p.V = cmp.Or(p.V, max(leastV, math.Ceil(slotsInV*fastest*p.Slot)))
		p.Burst = math.Ceil(catchUp*fastest*p.Slot) + 1
		// With room for a Poisson source's busiest slots.
		arrivals := s.Offered * p.Slot
		p.DropBatch = cmp.Or(p.DropBatch, max(p.Burst, math.Ceil(arrivals+4*math.Sqrt(arrivals))))
		all[i] = p
	}
	return all
}

// A contest estimates what competing for the resources is worth to each link.
type contest struct {
	sessions []Session
	users    map[int][]claim // by resource
}

// A claim is one session's link.
type claim struct{ session, link int }

func newContest(sessions []Session) contest {
	n := contest{sessions, map[int][]claim{}}
	for i, s := range sessions {
		for j, l := range s.Links {
			n.users[l.Resource] = append(n.users[l.Resource], claim{i, j})
		}
	}
	return n
}

func (n contest) link(c claim) Link { return n.sessions[c.session].Links[c.link] }

// path lists the links from c back to the source.
func (n contest) path(c claim) (links []claim) {
	for ; c.link >= 0; c.link = n.link(c).Parent {
		links = append(links, c)
	}
	return links
}

// fairRate is what reaches the end of a link if every resource is split evenly.
func (n contest) fairRate(c claim) float64 {
	rate := n.sessions[c.session].Offered
	for _, hop := range n.path(c) {
		rate = min(rate, n.link(hop).Capacity/float64(len(n.users[n.link(hop).Resource])))
	}
	return rate
}

// price sets Unit, Theta and Penalty. A receiver may have to outbid, on each
// resource of its path, all the receivers of the strongest rival there.
func (n contest) price(p *Params, margin float64) {
	var receivers []claim
	bids := map[claim]float64{}
	leastLinear, most, logSum := math.Inf(1), 0.0, 0.0
	for i, s := range n.sessions {
		for j, l := range s.Links {
			if l.Receiver == nil {
				continue
			}
			c := claim{i, j}
			slope := l.Receiver.Slope(n.fairRate(c))
			if receivers, most, logSum = append(receivers, c), max(most, slope), logSum+math.Log(slope); l.Receiver.Alpha == 0 {
				leastLinear = min(leastLinear, slope)
			}
			for _, hop := range n.path(c) {
				bids[hop] += slope
			}
		}
	}
	// Linear receivers win or lose all by a small difference, so each has to be told
	// apart. Any worth under a hundredth of the best would stretch the queues for nothing.
	p.Unit = max(min(leastLinear, math.Exp(logSum/float64(len(receivers)))), most/100)
	top, dearest := most, 0.0
	for _, c := range receivers {
		d, price := n.link(c).Receiver, margin*n.outbid(c, bids)
		if d.Alpha > 0 {
			top = max(top, min(d.Weight, max(price, 2*d.Slope(n.fairRate(c)))))
		}
		if d.Require > 0 {
			dearest = max(dearest, price, p.Unit)
		}
	}
	if dearest == 0 {
		p.Penalty = 0
	}
	p.Penalty = cmp.Or(p.Penalty, dearest/p.Unit)
	p.Theta = headroom * max(top/p.Unit, most/p.Unit+p.Penalty)
}

func (n contest) outbid(c claim, bids map[claim]float64) (price float64) {
	for _, hop := range n.path(c) {
		rivals := []float64{0}
		for _, rival := range n.users[n.link(hop).Resource] {
			if rival != hop {
				rivals = append(rivals, bids[rival]*n.link(rival).Capacity/n.link(hop).Capacity)
			}
		}
		price += slices.Max(rivals)
	}
	return price
}
