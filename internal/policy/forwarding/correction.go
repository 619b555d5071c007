package forwarding

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/model/turntaking"
)

const (
	// usualExcess is by how much a shortfall may pass the first guess with nothing wrong.
	usualExcess = 0.15
	// worstShortfall stands for a route that delivered nothing.
	worstShortfall = 10
	// A route is measured after settlingCycles, for at least measuredCycles and measuredTime.
	settlingCycles = 8
	measuredCycles = 10
	measuredTime   = time.Second
	// Fewer than leastPackets are too coarse a measure.
	leastPackets = 200
	// damping is the part of each update that is made, since counts are noisy.
	damping   = 0.7
	maxTrials = 32
)

// A correction learns what the links' counts do not show: that two listeners lose the
// same frames, say, or that a relay is too slow to recode.
//
// The time for one packet is a function of the airtime x that each node is to spend on it.
// The first guess is their sum, a Jacobian J of ones. Each time that the worst receiver's
// innovative packets give the true time y, Broyden's update (Su 2.29) makes the least
// change to J that fits:
//
//	J ← J + (y − J x) xᵀ / (xᵀ x)
//
// J is then the cost of each node's airtime in the next search.
type correction struct {
	surcharges []float64 // J − 1, by node
	trials     []*trial

	// The measurement that is under way.
	measuring     []choice
	settling      time.Duration
	tally         tally
	lastShortfall float64
}

// A tally adds up the outcomes of some rounds.
type tally struct {
	counted  time.Duration
	promised float64 // packets
	gained   float64 // packets
}

// A trial is how some senders did. It is believed over the Jacobian.
type trial struct {
	choices   []choice
	rate      float64 // that the links promised, in packets a second
	shortfall float64 // promised over gained, less 1
}

func newCorrection(nodes int) correction { return correction{surcharges: make([]float64, nodes)} }

func (c *correction) surcharge(node int) float64 { return c.surcharges[node] }

func (c *correction) forgetTrials() {
	c.trials = nil
	c.measuring = nil
}

func (c *correction) trialOf(choices []choice) *trial {
	for _, t := range c.trials {
		if slices.Equal(t.choices, choices) {
			return t
		}
	}
	return nil
}

// expected is a plan's shortfall by the Jacobian, beyond the usual one.
func (c *correction) expected(plan turntaking.Plan) (shortfall float64) {
	total := plan.Airtime()
	for _, sender := range plan.Senders {
		shortfall += c.surcharges[sender.Node] * sender.Airtime() / total
	}
	return shortfall
}

// firstGuess is the shortfall that the ends of turns and the repairs cause.
func firstGuess(senders int) float64 { return senderOverhead * float64(senders) }

// shortfall is by how much a plan's packets take longer than its links promise, as a share.
func (c *correction) shortfall(plan turntaking.Plan) float64 {
	if t := c.trialOf(choicesOf(plan)); t != nil {
		return t.shortfall
	}
	guess := firstGuess(len(plan.Senders)) + c.expected(plan)
	if len(c.trials) == 0 {
		return guess
	}
	// What has not been tried is taken to lose as much to the usual causes as the last that has.
	last := c.trials[len(c.trials)-1]
	return guess + min(usualExcess, last.shortfall-firstGuess(len(last.choices)))
}

// bestMeasured returns the senders that have done best, or nil.
func (c *correction) bestMeasured() (choices []choice) {
	most := 0.0
	for _, t := range c.trials {
		gained := t.rate / (1 + t.shortfall)
		if gained > most {
			choices = t.choices
			most = gained
		}
	}
	return choices
}

// An outcome is one round of a flow that had more to send than it could.
type outcome struct {
	length   time.Duration
	cycle    time.Duration
	promised float64 // packets, by the links
	gained   float64 // packets, at the worst receiver
}

// take adds a round of a plan, and learns from it once enough have come.
func (c *correction) take(plan turntaking.Plan, source int, o outcome) {
	choices := choicesOf(plan)
	if !slices.Equal(choices, c.measuring) {
		c.measuring = choices
		c.settling = settlingCycles * o.cycle
		c.tally = tally{}
	}
	if c.settling > 0 {
		c.settling -= o.length
		return
	}
	c.tally.counted += o.length
	c.tally.promised += o.promised
	c.tally.gained += o.gained
	if c.tally.counted < max(measuredTime, measuredCycles*o.cycle) || c.tally.promised < leastPackets {
		return
	}
	shortfall := min(worstShortfall, c.tally.promised/c.tally.gained-1)
	if c.trialOf(c.measuring) != nil {
		// One bad spell may be chance, or the start of the route.
		c.update(plan, source, min(shortfall, c.lastShortfall))
	}
	c.lastShortfall = shortfall
	c.remember(plan, shortfall)
	c.tally = tally{}
}

// update applies Broyden's formula, with x scaled to add up to 1. No node costs less than its airtime,
// and the source costs no more: there is no way around it.
func (c *correction) update(plan turntaking.Plan, source int, shortfall float64) {
	miss := shortfall - firstGuess(len(plan.Senders)) - usualExcess - c.expected(plan)
	relays := slices.DeleteFunc(slices.Clone(plan.Senders), func(s turntaking.Sender) bool {
		return s.Node == source
	})
	total := plan.Airtime()
	squares := 0.0
	for _, relay := range relays {
		share := relay.Airtime() / total
		squares += share * share
	}
	for _, relay := range relays {
		share := relay.Airtime() / total
		surcharge := c.surcharges[relay.Node] + damping*miss*share/squares
		surcharge = max(surcharge, 0)
		c.surcharges[relay.Node] = min(surcharge, worstShortfall)
	}
}

// remember adds a measurement to its trial, and moves that to the end of the list.
func (c *correction) remember(plan turntaking.Plan, shortfall float64) {
	t := c.trialOf(c.measuring)
	if t == nil {
		t = &trial{choices: c.measuring, shortfall: shortfall}
	}
	t.rate = plan.Rate
	t.shortfall = (t.shortfall + shortfall) / 2
	c.trials = slices.DeleteFunc(c.trials, func(other *trial) bool { return other == t })
	outdated := max(0, len(c.trials)+1-maxTrials)
	c.trials = append(c.trials[outdated:], t)
}
