package multipath

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/airloop/airloop/internal/policy/pricing"
)

// pressure is the router without trees: back-pressure (Chen 27 to 30), and over a radio (40 to 44).
type pressure struct {
	*trader
	neighbourhood
	prices       []float64 // by destination
	rate, proven float64   // at the source: what it sends, and about the most that has lately arrived
	turns        []turns
	weights      []float64
}

func newPressure(t *trader) *pressure {
	p := &pressure{trader: t, prices: make([]float64, len(t.Flow.Receivers)), turns: make([]turns, len(t.Flow.Receivers))}
	p.meet()
	return p
}

func (p *pressure) scale() pricing.Scale {
	return pricing.NewScale(p.Flow.Receivers[0].Utility, p.typical)
}

func (p *pressure) demand() {
	if len(p.prices) == 0 {
		return
	}
	conductance := p.scale().Conductance
	for _, a := range p.arcs {
		clear(a.needs)
		// A link that is not in use would answer like one that is.
		yield, idle := 0.0, conductance*2
		for _, n := range p.neighbours {
			if n.arc != a || !p.usable(n) {
				continue
			}
			delivery, busy := a.delivery(uint16(n.node)), false
			for d, stream := range n.out {
				a.needs[d], busy = a.needs[d]+stream.Rate/delivery, busy || stream.Rate > 0
			}
			if busy {
				yield += conductance * p.lag(n) / (delivery * delivery)
			}
		}
		yield = max(yield, idle)
		a.apportion(yield)
		a.Ask(pricing.Demand{Load: a.load(), Yield: yield / (a.Capacity() * a.Capacity())})
	}
}

func (p *pressure) answer(least, most float64) (float64, *float64) {
	if len(p.prices) == 0 {
		return 0, nil
	}
	if p.typical > 0 {
		p.adjust()
	}
	price := floats.Sum(p.prices)
	if p.Sources != nil {
		p.decide(price, least, most)
	}
	p.tell()
	return p.rate, &price
}

// adjust updates the node's prices, and then what it sends on.
func (p *pressure) adjust() {
	scale := p.scale()
	for d, receiver := range p.Flow.Receivers {
		if receiver.Node == p.Self {
			continue
		}
		surplus, lags := p.rate, 1.0
		if p.Sources != nil {
			lags += 2 * float64(len(p.prices)) // the source answers the sum of them all
		}
		for _, n := range p.neighbours {
			if !p.usable(n) {
				n.out[d] = pricing.Stream{}
			}
			if net := n.in[d] - n.out[d].Rate; p.alive(n) && (n.in[d] > 0 || n.out[d].Rate > 0) {
				surplus, lags = surplus+net, lags+p.lag(n)
			}
		}
		p.prices[d] = scale.Raise(p.prices[d], surplus, lags)
		for _, n := range p.neighbours {
			if p.usable(n) {
				n.out[d].Push(scale, p.prices[d]-n.prices[d]-n.arc.prices[d]/n.arc.delivery(uint16(n.node)), p.lag(n))
			}
		}
	}
}

func (p *pressure) decide(price, least, most float64) {
	capacity := 0.0
	for _, a := range p.arcs {
		if slices.ContainsFunc(p.neighbours, func(n *neighbour) bool { return n.arc == a && p.usable(n) }) {
			capacity += a.Capacity()
		}
	}
	if capacity == 0 {
		p.rate = 0
		return
	}
	p.rate = pricing.Rate(p.Flow.Receivers[0].Utility, price, least, min(most, 1.5*capacity))
	const memory, smallest = 10, 1
	// A scale that followed an outage down to nothing would take as long to climb back.
	const outage = 30 // seconds
	p.proven = max(p.source.goodput, p.proven*math.Exp(-p.Interval.Seconds()/outage))
	if target := max(smallest, p.rate, p.proven/2); p.typical == 0 {
		p.typical = target
	} else {
		p.typical *= math.Pow(target/p.typical, 1.0/memory)
	}
	p.typicalAt = p.Elapsed()
}

func (p *pressure) choose() uint16 { return 0 }

func (p *pressure) route(destination int, _ uint16) (*arc, uint16) {
	p.weights = p.weights[:0]
	for _, n := range p.neighbours {
		p.weights = append(p.weights, n.out[destination].Rate)
	}
	if at := p.turns[destination].next(p.weights); at >= 0 {
		return p.neighbours[at].arc, uint16(p.neighbours[at].node)
	}
	return nil, 0
}

func (p *pressure) accepts(_ int, way uint16) bool { return int(way) == p.Self }

func (p *pressure) nodePrices() map[string]float64 {
	prices := map[string]float64{}
	for d, receiver := range p.Flow.Receivers {
		if receiver.Node != p.Self {
			prices[p.Plan.Nodes[receiver.Node]] = p.prices[d]
		}
	}
	return prices
}
