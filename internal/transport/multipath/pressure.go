package multipath

import (
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/airloop/airloop/internal/policy/pricing"
)

const (
	// minLag is the intervals that a price takes to reach a neighbour, and its answer to come back.
	minLag = 2
	// The typical rate follows the source's over typicalMemory intervals, and is at least minTypicalRate.
	typicalMemory  = 10
	minTypicalRate = 1 // packets a second
	// peakGoodputMemory is how long the goodput from before an outage holds the typical rate up.
	// Steps that followed an outage down to nothing would take as long to climb back.
	peakGoodputMemory = 30 * time.Second
)

// A pressureRouter is the router without trees: back-pressure (Chen 27 to 30), and over a radio (40 to 44).
// A token's label is its next node.
type pressureRouter struct {
	*endpoint
	neighbours []*neighbour
	broadcast  *arc // nil without a radio

	prices      []float64            // this node's, by destination
	roundRobins []weightedRoundRobin // by destination, over the neighbours
	beacons     []beacon             // by destination
	weights     []float64            // a buffer for a round robin's weights

	// typicalRate is about the source's rate, by which every node scales its steps. It spreads from
	// node to node, with the time at which the source set it.
	typicalRate   float64
	typicalRateAt time.Duration

	// These two are 0 except at the source, and are in packets a second.
	rate        float64
	peakGoodput float64
}

func newPressureRouter(e *endpoint) *pressureRouter {
	r := &pressureRouter{
		endpoint:    e,
		prices:      make([]float64, e.destinations()),
		roundRobins: make([]weightedRoundRobin, e.destinations()),
		// The first counts may take a while to come, through nodes that have yet to find each other.
		beacons: slices.Repeat([]beacon{{grewAt: e.Elapsed() + e.NeighbourTimeout()}}, e.destinations()),
	}
	r.openWires()
	if !e.Plan.Wired {
		r.openRadio()
	}
	return r
}

func (r *pressureRouter) scale() pricing.Scale { return pricing.NewScale(r.utility(), r.typicalRate) }

func (r *pressureRouter) addDemand() {
	if r.destinations() == 0 {
		return
	}
	conductance := r.scale().Conductance
	for _, a := range r.arcs {
		// A link that is not in use would answer a price like one that is.
		yield := max(r.sumNeeds(a, conductance), conductance*minLag)
		a.apportionPrice(yield)
		// A destination's yield is in packets, and a link's in shares of its time.
		a.Ask(pricing.Demand{Load: a.load(), Yield: yield / (a.Capacity() * a.Capacity())})
	}
}

// sumNeeds sets an arc's needs from the streams that it carries. It returns the packets
// a second that those give up for a unit of price.
func (r *pressureRouter) sumNeeds(a *arc, conductance float64) (yield float64) {
	clear(a.needs)
	for _, n := range r.neighbours {
		if n.arc != a || !r.usable(n) {
			continue
		}
		delivery := n.delivery()
		for destination, stream := range n.outgoing {
			a.needs[destination] += stream.Rate / delivery
		}
		if slices.ContainsFunc(n.outgoing, func(stream pricing.Stream) bool { return stream.Rate > 0 }) {
			yield += conductance * r.lag(n) / (delivery * delivery)
		}
	}
	return yield
}

func (r *pressureRouter) reactToPrices(minRate, maxRate float64) (float64, *float64) {
	if r.destinations() == 0 {
		return 0, nil
	}
	r.updateBeacons()
	if r.typicalRate > 0 {
		scale := r.scale()
		for destination, receiver := range r.Flow.Receivers {
			if receiver.Node == r.Self {
				continue // a destination's price for itself is 0
			}
			if !r.reaches(destination) {
				r.forget(destination)
				continue
			}
			r.updatePrice(destination, scale)
			r.updateStreams(destination, scale)
		}
	}
	price := floats.Sum(r.prices)
	if r.Sources != nil {
		r.chooseRate(price, minRate, maxRate)
	}
	r.advertise()
	return r.rate, &price
}

// forget clears all that the node has for a destination that is cut off, whose price would otherwise stop the source.
func (r *pressureRouter) forget(destination int) {
	r.prices[destination] = 0
	for _, n := range r.neighbours {
		n.outgoing[destination] = pricing.Stream{}
	}
}

// updatePrice raises the node's price for a destination by what comes in, less what goes out (Chen 30 and 44).
func (r *pressureRouter) updatePrice(destination int, scale pricing.Scale) {
	surplus := r.rate
	lags := 1.0
	if r.Sources != nil {
		lags += minLag * float64(r.destinations()) // the source answers the sum of all its prices
	}
	for _, n := range r.neighbours {
		if !r.usable(n) {
			n.outgoing[destination] = pricing.Stream{}
		}
		in := n.incoming[destination]
		out := n.outgoing[destination].Rate
		if r.alive(n) && (in > 0 || out > 0) {
			surplus += in - out
			lags += r.lag(n)
		}
	}
	r.prices[destination] = scale.Raise(r.prices[destination], surplus, lags)
}

// updateStreams sends more to the neighbours whose price is lower by more than the link costs (Chen 28 and 29).
func (r *pressureRouter) updateStreams(destination int, scale pricing.Scale) {
	for _, n := range r.neighbours {
		if !r.usable(n) {
			continue
		}
		pressure := r.prices[destination] - n.prices[destination]
		linkPrice := n.arc.prices[destination] / n.delivery()
		n.outgoing[destination].Push(scale, pressure-linkPrice, r.lag(n))
	}
}

// chooseRate answers the sum of the source's own prices (Chen 27).
func (r *pressureRouter) chooseRate(price, minRate, maxRate float64) {
	capacity := r.usableCapacity()
	if capacity == 0 || !r.reachesAny() {
		r.rate = 0
		return
	}
	r.rate = pricing.Rate(r.utility(), price, minRate, min(maxRate, overdemand*capacity))
	r.updateTypicalRate()
}

// usableCapacity adds up that of the arcs which lead to a usable neighbour.
func (r *pressureRouter) usableCapacity() (capacity float64) {
	for _, a := range r.arcs {
		if slices.ContainsFunc(r.neighbours, func(n *neighbour) bool { return n.arc == a && r.usable(n) }) {
			capacity += a.Capacity()
		}
	}
	return capacity
}

// updateTypicalRate takes a geometric mean, since the rate may move by orders of magnitude.
func (r *pressureRouter) updateTypicalRate() {
	fade := math.Exp(-r.Interval.Seconds() / peakGoodputMemory.Seconds())
	r.peakGoodput = max(r.source.goodput, r.peakGoodput*fade)
	target := max(minTypicalRate, r.rate, r.peakGoodput/2)
	if r.typicalRate == 0 {
		r.typicalRate = target
	} else {
		r.typicalRate *= math.Pow(target/r.typicalRate, 1.0/typicalMemory)
	}
	r.typicalRateAt = r.Elapsed()
}

// firstLabel does not matter, since route gives a token a new one at every node.
func (r *pressureRouter) firstLabel() label { return 0 }

// route deals a destination's tokens to the neighbours in proportion to its streams.
func (r *pressureRouter) route(destination int, _ label) (*arc, label) {
	r.weights = r.weights[:0]
	for _, n := range r.neighbours {
		r.weights = append(r.weights, n.outgoing[destination].Rate)
	}
	chosen := r.roundRobins[destination].next(r.weights)
	if chosen < 0 {
		return nil, 0
	}
	n := r.neighbours[chosen]
	r.Carried[n.node]++
	return n.arc, label(n.node)
}

func (r *pressureRouter) accepts(_ int, in label) bool { return int(in) == r.Self }

func (r *pressureRouter) nodePrices() map[string]float64 {
	prices := map[string]float64{}
	for destination, receiver := range r.Flow.Receivers {
		if receiver.Node != r.Self {
			prices[r.Plan.Nodes[receiver.Node]] = r.prices[destination]
		}
	}
	return prices
}
