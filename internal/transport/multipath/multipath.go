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
//
// A destination is the index of one of the flow's receivers.
package multipath

import (
	"github.com/airloop/airloop/internal/transport/market"
	"github.com/airloop/airloop/internal/transport/window"
	"github.com/airloop/airloop/mac/mmu"
)

// The types of control packets. The lowest numbers are the trees', one for each.
const (
	statusPacket market.PacketType = 0xfd + iota
	wireAdvertPacket
	airAdvertPacket
)

// overdemand is the most that a source sends, as a multiple of the capacity of its routes.
// Asking for more than they carry brings their prices up.
const overdemand = 1.5

// A router decides the source's rate, and where tokens go.
type router interface {
	// addDemand tells the links what the flow asks of them.
	addDemand()
	// reactToPrices ends an interval. At the source it returns a rate within the limits, in packets
	// a second, and the price of a packet, which is nil while it is unknown.
	reactToPrices(minRate, maxRate float64) (rate float64, price *float64)
	// firstLabel returns the label for a new payload's tokens.
	firstLabel() label
	// route returns the arc for a token, and its label on it. The arc is nil if there is none.
	route(destination int, in label) (*arc, label)
	// accepts reports whether a token that has come is for this node.
	accepts(from int, in label) bool
	// reaches reports whether tokens can now get from the source to a destination. It is asked only there.
	reaches(destination int) bool
	// nodePrices are by the destination's name, or nil if the router has none.
	nodePrices() map[string]float64
}

type generation = window.Generation[progress]

// An endpoint is one node's part in a flow. It implements [market.Algorithm].
type endpoint struct {
	*market.Endpoint
	window   window.Window[progress]
	arcs     []*arc
	router   router
	source   *source   // nil except at the source
	receiver *receiver // nil except at a receiver
}

func newEndpoint(base *market.Endpoint) market.Algorithm {
	e := &endpoint{Endpoint: base, window: window.New[progress](base.Flow, OptionsOf(base.Flow).Options)}
	if market.Roams(e.Flow) {
		e.router = newPressureRouter(e)
	} else {
		e.router = newTreeRouter(e)
	}
	// A flow has no destinations if all of its receivers are optional, and absent.
	if e.Sources != nil && e.destinations() > 0 {
		e.source = newSource(e)
	}
	if e.Sink != nil {
		e.receiver = newReceiver(e)
	}
	return e
}

// FollowTrees implements [market.TreeFollower]. The generations stay open, and the source repairs what the old hops lose.
func (e *endpoint) FollowTrees() {
	for index := range e.Flow.Trees {
		e.Handle(market.PacketType(index), nil) // the node may have left that tree
	}
	e.router = newTreeRouter(e)
}

func (e *endpoint) destinations() int { return len(e.Flow.Receivers) }

// utility is the flow's. All of its receivers have the same.
func (e *endpoint) utility() mmu.Utility { return e.Flow.Receivers[0].Utility }

// AddDemand implements [market.Algorithm].
func (e *endpoint) AddDemand() { e.router.addDemand() }

// ReactToPrices implements [market.Algorithm].
func (e *endpoint) ReactToPrices() {
	if e.source != nil {
		e.source.reactToPrices()
	} else {
		e.router.reactToPrices(0, 0)
	}
	for _, a := range e.arcs {
		a.limitToShare()
		a.releaseRedundantIfIdle()
	}
}

// Offered implements [market.Algorithm].
func (e *endpoint) Offered() {
	if e.source != nil {
		e.source.send()
	}
}

// Prices implements [market.Algorithm].
func (e *endpoint) Prices() *market.Prices {
	prices := &market.Prices{Node: e.router.nodePrices()}
	if e.source != nil {
		prices.Route = e.source.price
		prices.Allowed = new(e.source.allowedRate)
	}
	return prices
}

// ReceiveData implements [market.Algorithm]. A node keeps whatever it hears, even if no token is for it.
func (e *endpoint) ReceiveData(from int, body []byte) (innovative bool) {
	header, valid := e.window.ParseHeader(body, e.codedOffset())
	if !valid {
		e.Malformed()
		return false
	}
	g := e.generationOf(header)
	if g == nil {
		return false
	}
	if e.source == nil {
		innovative = g.Add(body[e.codedOffset():])
	}
	if innovative && e.receiver != nil {
		e.receiver.gainedRank(g)
	}
	e.takeTokens(from, g, body)
	return innovative
}

// generationOf returns nil for a packet whose generation is closed, or has another size.
// Except at the source, the header also moves the window on, and may open the generation.
func (e *endpoint) generationOf(header window.Header) *generation {
	follows := e.source == nil
	if follows {
		e.window.Oldest = max(e.window.Oldest, header.Oldest)
	}
	g := e.window.Find(header.Generation)
	if g == nil && follows && header.Generation >= e.window.Oldest {
		g = e.window.Start(header.Generation, header.Size)
	}
	if g == nil || g.Size != header.Size {
		return nil
	}
	return g
}

// takeTokens forwards those of a packet that are for this node, unless they end here.
func (e *endpoint) takeTokens(from int, g *generation, body []byte) {
	madeAt := readTimestamp(body)
	for destination, receiver := range e.Flow.Receivers {
		in := readLabel(body, destination)
		if in == noToken || !e.router.accepts(from, in) {
			continue
		}
		if receiver.Node == e.Self {
			e.receiver.tokenArrived(madeAt)
		} else if g.Rank() > 0 {
			e.forward(g, destination, token{label: in, madeAt: madeAt})
		}
	}
}

// forward drops a token for which the router has no arc. The source then repairs the loss.
func (e *endpoint) forward(g *generation, destination int, t token) {
	a, out := e.router.route(destination, t.label)
	if a != nil {
		a.push(g, destination, token{label: out, madeAt: t.madeAt})
	}
}
