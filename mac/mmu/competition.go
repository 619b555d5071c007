package mmu

import "math"

const (
	// headroom keeps θ above every slope. A receiver that cannot be served then
	// keeps some pressure, and so recovers quickly when it can.
	headroom = 1.1
	// unitsInSteepest bounds how small a Unit gets. Telling apart receivers that are
	// worth less than a hundredth of the best would stretch the queues for nothing.
	unitsInSteepest = 100
	// slopeAllowance is how many times its marginal utility at a fair rate a receiver may come to bid.
	slopeAllowance = 2
)

// A hop names one link of one session.
type hop struct {
	session int
	link    int
}

// A competition estimates the marginal utilities with which sessions will compete for
// the resources, before any packet is sent.
type competition struct {
	sessions  []Session
	users     map[int][]hop // by resource
	receivers []hop         // the hops that end at one
	// bids has, for each hop, the sum of the fair slopes of the receivers behind it.
	bids map[hop]float64
}

func newCompetition(sessions []Session) *competition {
	c := &competition{sessions: sessions, users: map[int][]hop{}, bids: map[hop]float64{}}
	for i, session := range sessions {
		for j, link := range session.Links {
			h := hop{session: i, link: j}
			c.users[link.Resource] = append(c.users[link.Resource], h)
			if link.Receiver != nil {
				c.receivers = append(c.receivers, h)
			}
		}
	}
	for _, receiver := range c.receivers {
		slope := c.fairSlope(receiver)
		for _, h := range c.path(receiver) {
			c.bids[h] += slope
		}
	}
	return c
}

func (c *competition) link(h hop) Link { return c.sessions[h.session].Links[h.link] }

// path lists the hops from one back to the source.
func (c *competition) path(h hop) (hops []hop) {
	for h.link >= 0 {
		hops = append(hops, h)
		h.link = c.link(h).Parent
	}
	return hops
}

// fairSlope is a receiver's marginal utility if every resource is split evenly.
func (c *competition) fairSlope(receiver hop) float64 {
	rate := c.sessions[receiver.session].Offered
	for _, h := range c.path(receiver) {
		link := c.link(h)
		rate = min(rate, link.Capacity/float64(len(c.users[link.Resource])))
	}
	return c.link(receiver).Receiver.Slope(rate)
}

// winningPrice is what a receiver needs to outbid, on each resource of its path,
// all the receivers of the strongest rival there.
func (c *competition) winningPrice(receiver hop) (price float64) {
	for _, h := range c.path(receiver) {
		own := c.link(h)
		strongest := 0.0
		for _, rival := range c.users[own.Resource] {
			if rival != h {
				strongest = max(strongest, c.bids[rival]*c.link(rival).Capacity/own.Capacity)
			}
		}
		price += strongest
	}
	return price
}

// slopes returns the marginal utility that serves as the Unit, and the highest of any receiver.
func (c *competition) slopes() (unit, steepest float64) {
	leastLinear := math.Inf(1)
	logSum := 0.0
	for _, receiver := range c.receivers {
		slope := c.fairSlope(receiver)
		steepest = max(steepest, slope)
		logSum += math.Log(slope)
		if c.link(receiver).Receiver.Alpha == 0 {
			leastLinear = min(leastLinear, slope)
		}
	}
	geometricMean := math.Exp(logSum / float64(len(c.receivers)))
	// Linear receivers win or lose all by a small difference, so each has to be told apart.
	unit = min(leastLinear, geometricMean)
	return max(unit, steepest/unitsInSteepest), steepest
}

// setScale sets Unit, Penalty and Theta.
func (c *competition) setScale(p *Params, margin float64) {
	unit, steepest := c.slopes()
	highestBid := steepest
	dearestRequirement := 0.0
	for _, receiver := range c.receivers {
		demand := c.link(receiver).Receiver
		price := margin * c.winningPrice(receiver)
		if demand.Alpha > 0 {
			// A concave utility gets steeper as its rate falls, up to its weight.
			bid := max(price, slopeAllowance*c.fairSlope(receiver))
			bid = min(bid, demand.Weight)
			highestBid = max(highestBid, bid)
		}
		if demand.Require > 0 {
			dearestRequirement = max(dearestRequirement, price, unit)
		}
	}

	p.Unit = unit
	if p.Penalty == 0 || dearestRequirement == 0 {
		p.Penalty = dearestRequirement / unit
	}
	p.Theta = headroom * max(highestBid/unit, steepest/unit+p.Penalty)
}
