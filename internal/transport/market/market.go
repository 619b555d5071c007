// Package market is what the transports with prices share on one node: a price for
// each of its wires and for its radio, the packets that wait for them, and the
// control packets that carry prices and rates between nodes.
//
// A node works in intervals. In each, every flow adds its demand to the links that it uses, each
// link moves its price by the excess of demand over supply, and every flow reacts to the new prices.
// The mathematics is in package pricing, which also says how the papers are cited.
package market

import (
	"slices"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/policy/pricing"
	"github.com/airloop/airloop/internal/transport"
)

// An Algorithm is a transport's own part of one flow on one node. An [Endpoint] calls it.
type Algorithm interface {
	// AddDemand begins an interval, and tells the links what the flow asks of them.
	AddDemand()
	// ReactToPrices ends the interval, once the links have updated their prices.
	ReactToPrices()
	// ReceiveData is lent the body of a data packet, and reports whether it was innovative.
	ReceiveData(from int, body []byte) (innovative bool)
	// Offered says that the application has more, or has paused or gone on.
	Offered()
	// Prices is nil at a node that has none but its links'.
	Prices() *Prices
}

// A TreeFollower is an [Algorithm] that outlasts a change of its flow's trees. Any other is made anew.
type TreeFollower interface {
	FollowTrees()
}

// A Link is a wire in this node's direction, or its radio.
type Link struct {
	pricing.Link
	// Load is the share of the link's time that all flows asked for in the last interval.
	Load float64
	// Version counts the updates of the price.
	Version int
	// Held keeps the price as it is for this interval.
	Held bool
}

// endInterval updates the price, given the share of the link's time that is for sale.
func (l *Link) endInterval(supply float64) {
	if l.Held {
		l.Load = l.Skip()
		l.Held = false
		return
	}
	l.Load = l.Update(supply)
	l.Version++
}

// A market is the links of one node, and the flows that pay for them.
type market struct {
	*transport.Node
	*Pricing
	links     map[transport.Port]*Link
	gauges    map[int]*transport.Gauge // by neighbour, or protocol.Everyone
	endpoints []*Endpoint
	ticker    *loop.Timer
	others    map[transport.Port]*otherTraffic

	// A scheduled radio is timetabled, or in a run with agents of release 1 it has a schedule.
	timetabled bool
	bidding    airBidding
	lastBid    protocol.Bid
	schedule   *radioSchedule
}

// An engine is one transport's way into the node's market.
type engine struct {
	*market
	newAlgorithm func(*Endpoint) Algorithm
}

// NewEngine returns the function that makes a transport's engine, for its descriptor. All the engines
// of a node share one market.
func NewEngine(newAlgorithm func(*Endpoint) Algorithm) func(*transport.Node) transport.Engine {
	return func(node *transport.Node) transport.Engine {
		return engine{market: marketOf(node), newAlgorithm: newAlgorithm}
	}
}

// marketOf returns the market that another of the node's engines has made, or else a new one.
func marketOf(node *transport.Node) *market {
	for _, other := range node.Engines {
		if priced, is := other.(engine); is {
			return priced.market
		}
	}
	m := &market{
		Node:       node,
		Pricing:    PricingOf(node.Plan.Sections),
		links:      map[transport.Port]*Link{},
		gauges:     map[int]*transport.Gauge{},
		others:     map[transport.Port]*otherTraffic{},
		timetabled: keepsToTimetable(node.Plan.Flows),
	}
	m.ticker = node.Clock.NewTimer(m.runInterval)
	if m.Scheduled && !m.timetabled && !node.Plan.Wired {
		m.schedule = newRadioSchedule(m)
	}
	return m
}

// Open implements [transport.Engine].
func (e engine) Open(place *transport.Place) transport.Endpoint {
	endpoint := newEndpoint(e.market, place)
	endpoint.newAlgorithm = e.newAlgorithm
	endpoint.startAlgorithm()
	e.endpoints = append(e.endpoints, endpoint)
	e.ticker.NoLaterThan(e.Clock.Now() + e.Interval)
	return endpoint
}

// Close implements [transport.Engine]. Each of the engines that share the market calls it.
func (m *market) Close() {
	m.ticker.Stop()
	if m.schedule != nil {
		m.schedule.unsubscribe()
		m.schedule = nil
	}
}

func (m *market) remove(endpoint *Endpoint) {
	m.endpoints = slices.DeleteFunc(m.endpoints, func(other *Endpoint) bool { return other == endpoint })
}

func (m *market) link(port transport.Port) *Link {
	if m.links[port] == nil {
		m.links[port] = new(Link)
	}
	return m.links[port]
}

// gauge returns the measure of the air to a neighbour, which all flows share.
func (m *market) gauge(to int) *transport.Gauge {
	if m.gauges[to] == nil {
		m.gauges[to] = new(transport.Gauge)
	}
	return m.gauges[to]
}

// isAuctioned reports whether a port sends data only in the slots of an [auction].
func (m *market) isAuctioned(port transport.Port) bool {
	return port == transport.Air && m.schedule != nil
}

// runInterval is one step of the algorithms. Each node times its own, so no clocks need agree.
func (m *market) runInterval() {
	if len(m.endpoints) == 0 {
		clear(m.links) // so that a later flow does not start at old prices
		return
	}
	m.ticker.After(m.Interval)
	for _, endpoint := range m.endpoints {
		endpoint.algorithm.AddDemand()
	}
	for port, link := range m.links {
		link.endInterval(m.supply(port))
		if m.isTimetabled(port) {
			m.bidding.add(link)
		}
	}
	for _, endpoint := range m.endpoints {
		endpoint.algorithm.ReactToPrices()
	}
	m.Wake(transport.Air) // for a probe that is due, or a slot that has begun
}
