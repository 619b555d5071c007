package schedule

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/policy/routing"
	"github.com/airloop/airloop/mac/mmu"
	"github.com/airloop/airloop/radio"
)

// A Link is a hop of a multirate flow, at the level of rates.
type Link struct {
	spec.Hop
	Parent   int // among the flow's links, or -1
	Receiver *spec.Receiver
	Wired    bool
	// Resource numbers the nodes' radios, and after them both directions of each wire.
	Resource int
	Capacity float64 // packets sent a second, with the resource to itself
	Delivery float64 // the share of those that arrive
}

// Air gives the chance that one attempt at a frame succeeds.
type Air func(from, to int, rate radio.BitRate, body int) float64

func clearAir(int, int, radio.BitRate, int) float64 { return 1 }

// Links lists a flow's hops, each after its parent.
func Links(e *spec.Experiment, f *spec.Flow, air Air) []Link {
	links := make([]Link, len(f.Tree))
	for i, hop := range f.Tree {
		l := Link{Hop: hop, Parent: f.HopTo(hop.From), Resource: hop.From}
		if at := f.ReceiverAt(hop.To); at >= 0 {
			l.Receiver = &f.Receivers[at]
		}
		if at := spec.WireBetween(e.Wires, hop.From, hop.To); at >= 0 {
			wire := e.Wires[at]
			l.Wired = true
			l.Resource = len(e.Nodes) + 2*at + slices.Index(wire.Between[:], hop.From)
			l.Capacity = wire.Capacity.PerSecond(f.PacketSize)
			l.Delivery = 1 - wire.Loss
		} else {
			sender := e.Nodes[hop.From].Radio
			body := f.FrameSize()
			rate := cmp.Or(spec.LinkRate(e.Links, hop.From, hop.To), sender.BitRate())
			success := air(hop.From, hop.To, rate, body)
			l.Capacity, l.Delivery = routing.SenderWith(sender.Settings).Unicast(body, rate, success)
		}
		if e.Nodes[hop.From].Down || e.Nodes[hop.To].Down {
			l.Delivery = 0
		}
		links[i] = l
	}
	return links
}

// fastest gives each of a flow's links the most capacity that it has at any time in the run.
func fastest(e *spec.Experiment, f *spec.Flow) []Link {
	links := Links(e, f, clearAir)
	for _, event := range e.Events[:min(len(e.Events), checkedChanges)] {
		for i, l := range Links(e.Snapshot(event.At), f, clearAir) {
			links[i].Capacity = max(links[i].Capacity, l.Capacity)
		}
	}
	return links
}

// Offered is a flow's rate, or for one without, the most that any receiver's path could take.
func Offered(e *spec.Experiment, f *spec.Flow) float64 {
	if f.Rate > 0 {
		return f.Rate
	}
	links := fastest(e, f)
	most := 0.0
	for i, l := range links {
		if l.Parent >= 0 {
			links[i].Capacity = math.Min(l.Capacity, links[l.Parent].Capacity)
		}
		if l.Receiver != nil {
			most = max(most, links[i].Capacity)
		}
	}
	if f.Measured {
		most = max(most, fastestRadio(e, f))
	}
	return min(most, maxOffered)
}

// fastestRadio is the most that any radio could send of a flow, whose route may come to take it.
func fastestRadio(e *spec.Experiment, f *spec.Flow) (most float64) {
	for _, node := range e.Nodes {
		capacity, _ := routing.SenderWith(node.Radio.Settings).Unicast(f.FrameSize(), node.Radio.BitRate(), 1)
		most = max(most, capacity)
	}
	return most
}

// maxOffered keeps a source without a rate, on a very fast wire, within what one process can make.
const maxOffered = 200_000

func session(e *spec.Experiment, f *spec.Flow) mmu.Session {
	// The policy must be able to drop all that arrives at the highest rate of the run.
	s := mmu.Session{Offered: max(Offered(e, f), e.HighestChangedRate(f))}
	// Before the links are measured, any radios that take turns may prove to be each other's rivals.
	mayShareAir := f.Access == spec.Asks || f.Measured
	for _, l := range fastest(e, f) {
		link := mmu.Link{Parent: l.Parent, Resource: l.Resource, Capacity: l.Capacity}
		if mayShareAir && !l.Wired {
			link.Resource = 0
		}
		if r := l.Receiver; r != nil {
			link.Receiver = &mmu.Demand{Utility: r.Utility, Require: r.Require}
		}
		s.Links = append(s.Links, link)
	}
	return s
}

func (l Link) describe(e *spec.Experiment) string {
	return fmt.Sprintf("%s to %s", e.Nodes[l.From].Name, e.Nodes[l.To].Name)
}
