package airplan

import (
	"cmp"
	"slices"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/policy/air"
	"github.com/airloop/airloop/internal/policy/links"
	"github.com/airloop/airloop/internal/policy/routing"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// typicalBody is the frame, in bytes, by which links and bit rates are compared. Its length hardly affects which is better.
const typicalBody = 1000

// measured is a network together with what is known of its links.
type measured struct {
	Network
	View   links.View
	chosen linkRates
}

func newMeasured(network Network, table *links.Table) measured {
	powers := make([]radio.Power, len(network.Nodes))
	for i, node := range network.Nodes {
		powers[i] = node.Power
	}
	return measured{Network: network, View: table.At(powers)}
}

// rate is the bit rate of unicast frames from one node to another.
func (n measured) rate(from, to int) radio.BitRate {
	rate := cmp.Or(spec.LinkRate(n.Links, from, to), n.chosen[from][to], n.Nodes[from].Rate)
	if !slices.Contains(mac.Rates, rate) {
		return mac.DefaultRate // an attached radio may choose its own
	}
	return rate
}

// link is that of unicast frames from a node to some neighbours.
func (n measured) link(from int, to []int) air.Link {
	link := air.Link{From: from, To: to, Rate: n.rate(from, from)}
	if len(to) > 0 {
		link.Rate = n.rate(from, to[0])
	}
	return link
}

// airCosts are the ETTs of frames of some length.
func (n measured) airCosts(body int) routing.Costs {
	return func(from, to int) float64 {
		if from == to || !n.Nodes[from].OnAir || !n.Nodes[to].OnAir {
			return routing.Unusable
		}
		rate := n.rate(from, to)
		return n.Nodes[from].Sender.Cost(body, rate, n.View.Success(from, to, rate))
	}
}

// costs are a flow's, by wire and by air.
func (n measured) costs(f *spec.Flow) routing.Costs {
	isUp := func(node int) bool { return n.Nodes[node].Up }
	return routing.WithWires(n.airCosts(f.FrameSize()), n.Wires, f.PacketSize, isUp)
}

// efficiency is what a unicast link should carry, as a share of what a perfect one would.
func (n measured) efficiency(from, to int) float64 {
	perfect := n.Nodes[from].Sender.Cost(typicalBody, n.rate(from, to), 1)
	return perfect / n.airCosts(typicalBody)(from, to)
}

// broadcastDelivery implements [air.Deliveries].
func (n measured) broadcastDelivery(from, to int, weaker radio.Power) float64 {
	if !n.Nodes[from].OnAir || !n.Nodes[to].OnAir || !spec.MayUse(n.Links, from, to) {
		return 0
	}
	if weaker == 0 {
		return n.View.Delivery(from, to, n.rate(from, from))
	}
	return n.View.DeliveryWeaker(from, to, n.rate(from, from), weaker)
}
