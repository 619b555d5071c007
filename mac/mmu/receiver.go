package mmu

import "math"

// A Demand is what one receiver wants.
type Demand struct {
	Utility
	Require float64 // packets a second, met by the penalty method (30)
}

// A Receiver is the virtual queue Z and its pressure Y.
type Receiver struct {
	params Params
	demand Demand

	queue       float64 // Z − ζ
	mostPerSlot float64 // ν_max
	steepness   float64 // w
	centre      float64 // ζ
	inTurns     bool
	emptySlots  int // in a row, in which nothing came
}

const (
	// slack is ε, as a share of the receiver's own link.
	slack = 0.08
	// swing is how far a slot's worth of packets moves the pressure, in V.
	swing = 0.1
	// Above ordinaryPrice, in Units, the queue's steps grow in proportion to the price.
	ordinaryPrice = 3
	// After starvedSlots without a packet they grow with the time too, up to maxSpeedUp times.
	starvedSlots = 25
	maxSpeedUp   = 10
	// Among radios that take turns, the price of a curved utility moves by turnsGain of itself in a second
	// for which nothing comes. The rate in that is taken to be at least slowestRate packets a second.
	turnsGain   = 0.5
	slowestRate = 4
	// maxExponent is far beyond any pressure that decides something.
	maxExponent = 200
)

// NewReceiver takes the most packets that can reach it in a slot. Table I scales
// ν_max and w by the fastest link of the network; with a 1 Gb/s wire in it, the
// pressure then moves too slowly to meet any requirement.
func NewReceiver(p Params, d Demand, perSlot float64) *Receiver {
	perSlot = max(1, perSlot)
	mostPerSlot := perSlot * (1 + slack/2)
	steepness := swing / (p.Theta * perSlot)
	return &Receiver{
		params:      p,
		demand:      d,
		queue:       math.Log(p.Threshold()/steepness) / steepness, // for a pressure of Vθ
		mostPerSlot: mostPerSlot,
		steepness:   steepness,
		centre:      mostPerSlot,
	}
}

// Pressure is Y (22). It starts at Vθ, and falls while the receiver wants more.
func (r *Receiver) Pressure() float64 {
	if r.params.Policy == MMT {
		return 0
	}
	exponent := min(maxExponent, r.steepness*math.Abs(r.queue))
	return math.Copysign(r.steepness*math.Exp(exponent), r.queue)
}

// TakeTurns is for a receiver whose links are scheduled by someone who allows for its [Receiver.Stiffness].
// Its pressure can then move as quickly at a low rate as at a high one.
func (r *Receiver) TakeTurns() { r.inTurns = true }

// Stiffness is how much the pressure rises for each packet more that comes.
func (r *Receiver) Stiffness() float64 { return r.usualStiffness() * r.priceFactor() }

func (r *Receiver) usualStiffness() float64 { return r.steepness * math.Abs(r.Pressure()) }

// priceFactor is how many times the usual size the queue's steps are, at the present price.
func (r *Receiver) priceFactor() float64 {
	factor := max(1, r.price()/ordinaryPrice)
	if !r.inTurns || r.demand.Alpha == 0 {
		return factor
	}
	rate := max(slowestRate, r.wanted()/r.params.Slot)
	usualStep := swing / r.mostPerSlot // in Units for each packet
	return max(factor, turnsGain*r.price()/rate/usualStep)
}

// Received is called once a slot, with the packets that came in it.
func (r *Receiver) Received(packets float64) {
	// A link that is faster than was thought must not fill the queue for ever.
	r.mostPerSlot = max(r.mostPerSlot, packets)
	r.emptySlots++
	if packets > 0 {
		r.emptySlots = 0
	}
	// The paper's steps are of one size, by which the price of a very slow link would
	// take minutes to reach. So a high price moves in proportion to itself, and any
	// moves faster once nothing has come for a while. Small parts keep that from
	// favouring either direction.
	const parts = 8
	change := (packets - r.wanted()) / parts
	starvedFactor := max(1, float64(r.emptySlots)/starvedSlots)
	starvedFactor = min(starvedFactor, maxSpeedUp)
	if r.inTurns && r.demand.Alpha > 0 {
		starvedFactor = 1
	}
	for range parts {
		r.queue = max(-r.centre, r.queue+starvedFactor*r.priceFactor()*change)
	}
}

// price is the marginal utility that the pressure stands for, in Units.
func (r *Receiver) price() float64 { return r.params.Theta - r.Pressure()/r.params.V }

// wanted is ν (26): the packets a slot at which marginal utility meets the price.
func (r *Receiver) wanted() float64 {
	p := r.params
	price := r.price()
	if price >= p.Theta/headroom {
		return 0
	}
	rate := r.demand.Demand(price * p.Unit)
	if rate < r.demand.Require {
		// Up to the required rate, the penalty pays a part of the price.
		withPenalty := r.demand.Demand((price - p.Penalty) * p.Unit)
		rate = min(r.demand.Require, withPenalty)
	}
	return min(r.mostPerSlot, rate*p.Slot)
}
