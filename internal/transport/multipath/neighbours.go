package multipath

import (
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/policy/pricing"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/market"
)

// neverHeard is a time that is long past, and from which the present can still be subtracted.
const neverHeard = math.MinInt64 / 2

// A neighbour is what a node knows of one next to it, with back-pressure.
type neighbour struct {
	node    int
	arc     *arc // nil if it may not be sent to
	heardAt time.Duration

	// These four are by destination. Rates are in packets a second.
	beacons  []float64
	prices   []float64
	incoming []float64
	outgoing []pricing.Stream

	// deliveryTo is the share of this node's broadcasts that it says it hears.
	deliveryTo float64
	// deliveryFrom measures the other direction.
	deliveryFrom deliveryMeter
}

// delivery is the share of packets that reach the neighbour, which must have an arc.
func (n *neighbour) delivery() float64 { return n.arc.delivery(label(n.node)) }

// openWires makes a neighbour of the other end of each wire.
func (r *pressureRouter) openWires() {
	for _, wire := range r.Plan.Wires {
		if end := slices.Index(wire.Between[:], r.Self); end >= 0 {
			other := wire.Between[1-end]
			r.addNeighbour(other, r.arcTo(other))
		}
	}
	r.Handle(wireAdvertPacket, r.receiveAdvert)
}

// openRadio makes the hyperarc. Its neighbours are learnt from their adverts.
func (r *pressureRouter) openRadio() {
	r.broadcast = r.arcTo(protocol.Everyone)
	r.broadcast.delivery = func(next label) float64 {
		return max(minDelivery, r.findNeighbour(int(next)).deliveryTo)
	}
	r.Handle(airAdvertPacket, r.receiveAdvert)
}

func (r *pressureRouter) addNeighbour(node int, a *arc) *neighbour {
	n := &neighbour{
		node:     node,
		arc:      a,
		heardAt:  neverHeard,
		beacons:  make([]float64, r.destinations()),
		prices:   make([]float64, r.destinations()),
		incoming: make([]float64, r.destinations()),
		outgoing: make([]pricing.Stream, r.destinations()),
	}
	r.neighbours = append(r.neighbours, n)
	return n
}

// findNeighbour returns nil for a node that is not one.
func (r *pressureRouter) findNeighbour(node int) *neighbour {
	for _, n := range r.neighbours {
		if n.node == node {
			return n
		}
	}
	return nil
}

func (r *pressureRouter) alive(n *neighbour) bool {
	return r.Clock.Now()-n.heardAt <= r.NeighbourTimeout()
}

// usable reports whether tokens may be sent to a neighbour.
func (r *pressureRouter) usable(n *neighbour) bool {
	if n.arc == r.broadcast && !r.MayBroadcastTo(n.node) {
		return false
	}
	return n.arc != nil && r.alive(n) && n.delivery() > minDelivery
}

func (r *pressureRouter) wired(n *neighbour) bool { return n.arc != nil && n.arc != r.broadcast }

// lag is the intervals in which a neighbour's answer to a price comes back.
func (r *pressureRouter) lag(n *neighbour) float64 {
	if !r.wired(n) {
		return minLag
	}
	roundTrip := 2 * float64(r.Wire(n.arc.Port).Delay) / float64(r.Interval)
	return (minLag + roundTrip) / n.delivery() // a lost advert waits for the next
}

// advertise sends each wired neighbour its own advert. The radio's neighbours get one between them,
// by the control plane, since a packet on the air would fall into another's slot.
func (r *pressureRouter) advertise() {
	var radioLinks []advertisedLink
	for _, n := range r.neighbours {
		link := advertisedLink{neighbour: n.node, delivery: n.deliveryFrom.ratio()}
		for _, stream := range n.outgoing {
			link.rates = append(link.rates, stream.Rate)
		}
		if r.wired(n) {
			r.SendToNeighbour(n.node, r.advertPacket(wireAdvertPacket, link))
		} else if n.deliveryFrom.heard > 0 || n.deliveryTo > 0 {
			radioLinks = append(radioLinks, link)
		}
	}
	if r.broadcast != nil {
		r.SendByControlPlane(protocol.Everyone, r.advertPacket(airAdvertPacket, radioLinks...))
	}
}

func (r *pressureRouter) advertPacket(packetType market.PacketType, links ...advertisedLink) market.ControlPacket {
	ad := advert{
		typicalRate: r.typicalRate,
		broadcasts:  float64(r.BroadcastsSent % countModulus),
		prices:      r.prices,
		links:       links,
	}
	values := ad.encode()
	if r.TellsReach {
		for _, b := range r.beacons {
			values = append(values, b.count)
		}
	}
	return market.ControlPacket{Type: packetType, Echo: r.typicalRateAt, Values: values}
}

func (r *pressureRouter) receiveAdvert(from int, p market.ControlPacket) {
	beaconsAt := len(p.Values)
	if r.TellsReach {
		beaconsAt = max(0, beaconsAt-r.destinations())
	}
	ad, valid := decodeAdvert(p.Values[:beaconsAt], r.destinations())
	ofRadio := p.Type == airAdvertPacket
	// Two nodes with a wire between them do not also use the air.
	if !valid || ofRadio != (r.PortTo(from) == transport.Air) {
		return
	}
	if p.Echo > r.typicalRateAt && r.Sources == nil {
		r.typicalRate = ad.typicalRate
		r.typicalRateAt = p.Echo
	}
	n := r.findNeighbour(from)
	if n == nil {
		n = r.addNeighbour(from, r.radioArcTo(from))
	}
	if ofRadio {
		n.deliveryFrom.update(ad.broadcasts, float64(r.BroadcastsHeard[from]), r.Interval, r.alive(n))
	}
	n.heardAt = r.Clock.Now()
	copy(n.prices, ad.prices)
	copy(n.beacons, p.Values[beaconsAt:])

	n.deliveryTo = 0
	clear(n.incoming)
	for _, link := range ad.links {
		if link.neighbour == r.Self {
			n.deliveryTo = min(1, link.delivery)
			copy(n.incoming, link.rates)
		}
	}
}

// radioArcTo returns nil if the file's links forbid sending to that node.
func (r *pressureRouter) radioArcTo(node int) *arc {
	if !spec.MayUse(r.Plan.Links, r.Self, node) {
		return nil
	}
	return r.broadcast
}
