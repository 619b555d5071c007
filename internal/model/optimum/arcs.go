package optimum

import (
	"slices"

	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/internal/transport/market"
	"github.com/airloop/airloop/internal/transport/multipath"
	"github.com/airloop/airloop/internal/transport/multirate/schedule"
	"github.com/airloop/airloop/mac"
)

// deadLink is a delivery at which a link is of no use to a flow with prices.
const deadLink = 0.05

// An arc is a hop that works.
type arc struct {
	from, to int
	resource int
	// capacity is the packets a second that the resource could send on it, and delivery
	// the share of them that arrive.
	capacity float64
	delivery float64
}

// arcsOf lists those of a flow's trees, or all that there are if it finds its own routes.
func (p *pricedProgram) arcsOf(f *spec.Flow) []arc {
	var arcs []arc
	unicast := *f
	unicast.Tree = f.Hops()
	if market.Roams(f) {
		arcs = p.broadcastArcs(f)
		for _, wire := range p.experiment.Wires {
			a, b := wire.Between[0], wire.Between[1]
			unicast.Tree = append(unicast.Tree, spec.Hop{From: a, To: b}, spec.Hop{From: b, To: a})
		}
	}
	for _, link := range schedule.Links(p.experiment, &unicast, p.truth.Attempt) {
		if link.Delivery <= deadLink || findArc(arcs, link.Hop) >= 0 {
			continue
		}
		a := arc{from: link.From, to: link.To, resource: link.Resource, capacity: link.Capacity, delivery: link.Delivery}
		if !link.Wired && !uses(f, &multipath.Descriptor) {
			a.capacity *= a.delivery // A radio measures its capacity by the frames that are acknowledged.
		}
		arcs = append(arcs, a)
	}
	return arcs
}

// broadcastArcs lists those over the air. Flows broadcast only if the radios are scheduled.
func (p *pricedProgram) broadcastArcs(f *spec.Flow) []arc {
	if !p.pricing.Scheduled {
		return nil
	}
	e := p.experiment
	var arcs []arc
	for from, deliveries := range broadcastDelivery(e, f) {
		sender := e.Nodes[from].Radio
		capacity := 1 / mac.BroadcastTime(f.FrameSize(), sender.BitRate(), sender.MeanBackoff()).Seconds()
		listeners := p.air.listenersOf(from, f.FrameSize())
		for to, delivery := range deliveries {
			if delivery > deadLink && slices.Contains(listeners, to) && spec.WireBetween(e.Wires, from, to) < 0 {
				arcs = append(arcs, arc{from: from, to: to, resource: from, capacity: capacity, delivery: delivery})
			}
		}
	}
	return arcs
}

// broadcastDelivery is the share of a flow's broadcasts that arrive, by sender and listener.
func broadcastDelivery(e *spec.Experiment, f *spec.Flow) [][]float64 {
	delivery := channel.Square(len(e.Nodes))
	emulator.NewTruth(e).Delivery(delivery, emulator.StartingSettings(e), f)
	return delivery
}

func findArc(arcs []arc, hop spec.Hop) int {
	return slices.IndexFunc(arcs, func(a arc) bool { return a.from == hop.From && a.to == hop.To })
}

// arcsAlong returns those of some hops, or nil if one of the hops is dead.
func arcsAlong(arcs []arc, hops []spec.Hop) []arc {
	var found []arc
	for _, hop := range hops {
		i := findArc(arcs, hop)
		if i < 0 {
			return nil
		}
		found = append(found, arcs[i])
	}
	return found
}

func deliveryOver(path []arc) float64 {
	delivery := 1.0
	for _, a := range path {
		delivery *= a.delivery
	}
	return delivery
}

// shortestWays lists, by its index, each node's first arc on a shortest way to a destination.
// The nearest node's comes first.
func shortestWays(arcs []arc, destination int) []int {
	var ways []int
	reached := map[int]bool{destination: true}
	for queue := []int{destination}; len(queue) > 0; queue = queue[1:] {
		for i, a := range arcs {
			if a.to == queue[0] && !reached[a.from] {
				reached[a.from] = true
				ways = append(ways, i)
				queue = append(queue, a.from)
			}
		}
	}
	return ways
}
