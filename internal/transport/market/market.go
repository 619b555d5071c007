// Package market is what the transports with prices share on one node: a price for
// each of its wires and for its radio, the packets that wait for them, and the
// control packets that carry prices and rates between nodes.
package market

import (
	"slices"

	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/policy/pricing"
	"github.com/airloop/airloop/internal/transport"
)

// A Trader is a transport's own part of one flow on one node.
type Trader interface {
	// Demand tells the links what the flow asks of them. They then update their prices.
	Demand()
	// Answer acts on the new prices.
	Answer()
	// Carry is lent the body of a data packet, and reports whether it was innovative.
	Carry(from int, body []byte) bool
	// Offered says that the application has more, or has paused or gone on.
	Offered()
	// Prices is nil at a node that has none but its links'.
	Prices() *Prices
}

// A Link is a wire in this node's direction, or its radio.
type Link struct {
	pricing.Link
	Load    float64 // in the last interval
	Version int     // counts the updates of its price
	// Held keeps the price as it is for this interval.
	Held bool
}

type market struct {
	*transport.Node
	*Pricing
	links  map[transport.Port]*Link
	gauges map[int]*transport.Gauge // by neighbour, or protocol.Everyone
	stalls []*Stall
	ticker *loop.Timer
	slots  *slots // nil unless the radio is scheduled
}

// NewEngine returns that of one transport, for its descriptor. All of a node's share one market.
func NewEngine(open func(*Stall) Trader) func(*transport.Node) transport.Engine {
	return func(node *transport.Node) transport.Engine { return engine{market: marketOf(node), open: open} }
}

func marketOf(node *transport.Node) *market {
	for _, other := range node.Engines {
		if priced, is := other.(engine); is {
			return priced.market
		}
	}
	m := &market{
		Node:    node,
		Pricing: PricingOf(node.Plan.Sections),
		links:   map[transport.Port]*Link{},
		gauges:  map[int]*transport.Gauge{},
	}
	m.ticker = node.Clock.NewTimer(m.tick)
	if m.Scheduled && !node.Plan.Wired {
		m.slots = newSlots(m)
	}
	return m
}

type engine struct {
	*market
	open func(*Stall) Trader
}

func (e engine) Open(place *transport.Place) transport.Endpoint {
	s := newStall(e.market, place)
	s.trader, e.stalls = e.open(s), append(e.stalls, s)
	e.ticker.NoLaterThan(e.Clock.Now() + e.Interval)
	return s
}

func (m *market) Close() {
	if m.ticker.Stop(); m.slots != nil {
		m.slots.unsubscribe()
		m.slots = nil
	}
}

func (m *market) leave(s *Stall) {
	m.stalls = slices.DeleteFunc(m.stalls, func(other *Stall) bool { return other == s })
}

func (m *market) link(port transport.Port) *Link {
	if m.links[port] == nil {
		m.links[port] = new(Link)
	}
	return m.links[port]
}

// tick is one interval. Each node keeps its own, so no clocks need agree.
func (m *market) tick() {
	if len(m.stalls) == 0 {
		clear(m.links)
		return
	}
	m.ticker.After(m.Interval)
	for _, s := range m.stalls {
		s.trader.Demand()
	}
	for port, l := range m.links {
		if l.Held {
			l.Load, l.Held = l.Skip(), false
		} else if port == transport.Air && !m.slots.granted() {
			l.Load, l.Version = l.Update(0), l.Version+1
		} else {
			l.Load, l.Version = l.Update(m.Target), l.Version+1
		}
	}
	for _, s := range m.stalls {
		s.trader.Answer()
	}
	m.Wake(transport.Air) // for a probe that is due, or a slot that has begun
}
