package spec

import (
	"errors"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/mac/mmu"
	"github.com/airloop/airloop/radio"
)

// Limits on flows.
const (
	MaxFlows      = 1000
	MinPacketSize = 16
	// MaxPacketSize leaves room in a frame for any transport's header.
	MaxPacketSize = radio.MaxFrame - 48
	MinPacketRate = 1e-3
	MaxPacketRate = 1e7
	MaxLayers     = 64
)

// EnvelopeSize is the number of bytes that go before a datagram, for its length and its checksum.
const EnvelopeSize = 6

// A Flow is a stream of payloads.
type Flow struct {
	Name      string
	Transport Transport
	Source    int
	Sources   []int // where the transport allows several
	Receivers []Receiver
	Offer
	Routes
	Access  Access
	Options Options
}

// An Offer is what a flow's sources have to send, and when.
type Offer struct {
	PacketSize  int
	Start, Stop time.Duration
	Paused      bool      // they offer nothing until an event says so
	Rate        float64   // packets a second; with 0, a payload is always waiting
	Layers      []float64 // their rates, the base first; they add up to Rate
	Poisson     bool
	Packets     int64  // in all; with 0 there is no end
	UDPIn       string // the payloads are the datagrams that come to this address

	// RateInBits is Rate in bits a second, if it was given so and events change the flow.
	RateInBits float64
	// PacketSizes lists in rising order all that the flow may have, if events change its PacketSize.
	PacketSizes []int
}

// A Receiver is a node that a flow delivers to.
type Receiver struct {
	Node    int
	Require float64 // packets a second
	Utility mmu.Utility
	UDPOut  string
	// It wants the flow from Join, and until Leave unless that is 0.
	Join, Leave time.Duration
}

// Present reports whether the receiver wants its flow at a time in the run.
func (r Receiver) Present(at time.Duration) bool {
	return at >= r.Join && (r.Leave == 0 || at < r.Leave)
}

// Least is the minimum rate of a flow that has one rate for all its receivers.
func (f *Flow) Least() (rate float64) {
	for _, r := range f.Receivers {
		rate = max(rate, r.Require)
	}
	return rate
}

// CarriedSize is the length of a full payload as the transport sees it.
func (f *Flow) CarriedSize() int {
	if f.UDPIn != "" {
		return f.PacketSize + EnvelopeSize
	}
	return f.PacketSize
}

// BodySize is the length of a full frame of the flow, after the header that all share.
func (f *Flow) BodySize() int { return f.Options.Overhead(f) + f.CarriedSize() }

// FrameSize is BodySize with that header: what the radio is given.
func (f *Flow) FrameSize() int { return protocol.HeaderSize + f.BodySize() }

// Finite reports whether the flow has an end that its receivers should reach.
func (f *Flow) Finite() bool { return f.Packets > 0 || f.Options.SendsFile() }

// StartsAt reports whether a node is a source.
func (f *Flow) StartsAt(node int) bool { return node == f.Source || slices.Contains(f.Sources, node) }

// ReceiverAt returns the index in Receivers of a node, or -1.
func (f *Flow) ReceiverAt(node int) int {
	return slices.IndexFunc(f.Receivers, func(r Receiver) bool { return r.Node == node })
}

// Involves reports whether a node is one of the flow's ends, is on its tree, or may relay it.
// A relay on a measured route is known only from its counts.
func (f *Flow) Involves(node int) bool {
	return f.Transport.Relayed || f.StartsAt(node) || f.ReceiverAt(node) >= 0 || f.HopTo(node) >= 0
}

// HopTo returns the index in Tree of the hop that reaches a node, or -1.
func (f *Flow) HopTo(node int) int { return f.Tree.HopTo(node) }

// Check holds a flow that came over the network to the limits of one from a file.
func (f *Flow) Check(nodes int) error {
	outside := func(node int) bool { return node < 0 || node >= nodes }
	badReceiver := func(r Receiver) bool { return outside(r.Node) || r.Node == f.Source && len(f.Sources) < 2 }
	badHop := func(h Hop) bool { return outside(h.From) || outside(h.To) || h.To == f.Source }
	switch {
	case outside(f.Source) || slices.ContainsFunc(f.Receivers, badReceiver):
		return errors.New("its source and receivers are not distinct nodes of the run")
	case len(f.Trees) > MaxTrees || slices.ContainsFunc(f.Hops(), badHop):
		return errors.New("its tree leaves the run's nodes")
	case !f.Offer.inRange() || !RateInRange(f.Options.SendLimit()):
		return errors.New("a size or a rate is out of range")
	case f.PacketSizes != nil && (!f.Transport.ChangesPacketSize || f.UDPIn != ""):
		return errors.New("its packet size cannot change")
	}
	return f.Options.Check(f)
}

func (o Offer) inRange() bool {
	for _, rate := range o.Layers {
		if rate == 0 || !RateInRange(rate) {
			return false
		}
	}
	for _, size := range o.PacketSizes {
		if !sizeInRange(size) {
			return false
		}
	}
	listed := o.PacketSizes == nil || slices.IsSorted(o.PacketSizes) && slices.Contains(o.PacketSizes, o.PacketSize)
	sized := sizeInRange(o.PacketSize) && listed && o.Packets >= 0
	return sized && RateInRange(o.Rate) && len(o.Layers) <= MaxLayers
}

func sizeInRange(size int) bool { return size >= MinPacketSize && size <= MaxPacketSize }

// RateInRange reports whether a file could give a rate in packets a second. It takes 0 for none.
func RateInRange(rate float64) bool {
	return rate == 0 || rate >= MinPacketRate && rate <= MaxPacketRate
}
