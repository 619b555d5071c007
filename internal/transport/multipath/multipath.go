// Package multipath is coded multicast at the rate that prices make worthwhile, over
// given trees or by back-pressure (Chen, Ho, Chiang, Low and Doyle, "Congestion Control
// for Multicast Flows with Network Coding").
//
// The paper's flows of information are tokens here. For each payload the source makes
// one for each destination, and a router chooses each token's next hop. A packet is a
// random combination of a generation, and carries at most one token for each destination:
// that is how destinations share a link. A generation's tokens reach a destination by
// packets that have nothing in common, so it can almost always decode. Where it cannot,
// or packets were lost, it says so and the source makes more tokens.
package multipath

import (
	"encoding/binary"
	"time"

	"github.com/airloop/airloop/internal/transport/market"
	"github.com/airloop/airloop/internal/transport/window"
)

// Notes' topics. Those below are the trees'.
const (
	topicStatus = 0xfd + iota
	topicWire
	topicAir
)

// A router decides the source's rate, and where tokens go.
type router interface {
	demand()
	// answer returns the rate and the price at the source, and nil for a price that is unknown.
	answer(least, most float64) (rate float64, price *float64)
	// choose returns the way for a new payload's tokens.
	choose() uint16
	// route returns the arc for a token, and its way on it. The arc is nil if there is none.
	route(destination int, way uint16) (*arc, uint16)
	// accepts reports whether a token that has come is for this node.
	accepts(from int, way uint16) bool
	nodePrices() map[string]float64
}

type (
	generations = window.Window[progress]
	generation  = window.Generation[progress]
)

type trader struct {
	*market.Stall
	window   generations
	arcs     []*arc
	router   router
	source   *source   // nil elsewhere
	receiver *receiver // nil elsewhere
}

func newTrader(stall *market.Stall) market.Trader {
	t := &trader{Stall: stall, window: window.New[progress](stall.Flow, OptionsOf(stall.Flow).Options)}
	if market.Roams(stall.Flow) {
		t.router = newPressure(t)
	} else {
		t.router = newTrees(t)
	}
	if stall.Sources != nil && len(stall.Flow.Receivers) > 0 {
		t.source = newSource(t)
	}
	if stall.Sink != nil {
		t.receiver = newReceiver(t)
	}
	return t
}

func (t *trader) Demand() { t.router.demand() }

func (t *trader) Answer() {
	if t.source != nil {
		t.source.answer()
	} else {
		t.router.answer(0, 0)
	}
	for _, a := range t.arcs {
		a.pace()
	}
}

func (t *trader) Offered() {
	if t.source != nil {
		t.source.send()
	}
}

func (t *trader) Prices() *market.Prices {
	prices := &market.Prices{Node: t.router.nodePrices()}
	if s := t.source; s != nil {
		prices.Route, prices.Allowed = s.price, new(s.allowed)
	}
	return prices
}

// A body is a [window.Header], the stamp of its oldest token, a way for each destination, and a packet of package rnc.
const headerSize = fixedOverhead - 1

// A stamp is when the source made a token, in milliseconds by its own clock.
type stamp uint32

func stampAt(elapsed time.Duration) stamp { return stamp(elapsed.Milliseconds()) }

func (s stamp) time() time.Duration { return time.Duration(s) * time.Millisecond }

func (t *trader) codedAt() int { return headerSize + 2*len(t.Flow.Receivers) }

func (t *trader) Carry(from int, body []byte) (innovative bool) {
	h, sound := t.window.ParseHeader(body, t.codedAt())
	if !sound {
		t.Malformed()
		return false
	}
	if t.source == nil {
		t.window.Oldest = max(t.window.Oldest, h.Oldest)
	}
	g := t.window.Find(h.Generation)
	if g == nil && t.source == nil && h.Generation >= t.window.Oldest {
		g = t.window.Start(h.Generation, h.Size)
	}
	if g == nil || g.Size != h.Size {
		return false
	}
	if innovative = t.source == nil && g.Add(body[t.codedAt():]); innovative && t.receiver != nil {
		t.receiver.gained(g)
	}
	made := stamp(binary.BigEndian.Uint32(body[window.HeaderSize:]))
	for d, receiver := range t.Flow.Receivers {
		switch way := binary.BigEndian.Uint16(body[headerSize+2*d:]); {
		case way == noToken || !t.router.accepts(from, way):
		case receiver.Node == t.Self:
			t.receiver.arrived(made)
		case g.Rank() > 0:
			t.pass(g, d, token{way, made})
		}
	}
	return innovative
}

func (t *trader) pass(g *generation, destination int, k token) {
	if a, way := t.router.route(destination, k.way); a != nil {
		a.push(g, destination, token{way, k.made})
	}
}
