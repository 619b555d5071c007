package spec

import (
	"errors"
	"slices"
	"time"

	"github.com/airloop/airloop/mac/mmu"
	"github.com/airloop/airloop/radio"
)

// Transport names the way in which a flow is carried.
type Transport string

// The transports.
const (
	Broadcast Transport = "broadcast"
	Coded     Transport = "coded"
	Multirate Transport = "multirate"
	Elastic   Transport = "elastic"
	Layered   Transport = "layered"
	Multipath Transport = "multipath"
	Chunked   Transport = "chunked"
)

// Priced reports whether the transport's rates follow link prices.
func (t Transport) Priced() bool { return t == Elastic || t == Layered || t == Multipath }

// Signals reports whether its endpoints may speak to each other by the control plane.
func (t Transport) Signals() bool { return t != Broadcast && t != Multirate }

// Floods reports whether it has no routes, and goes over the air to whoever hears.
func (t Transport) Floods() bool { return t == Broadcast || t == Coded }

// A Flow is a stream of payloads. Agents are sent it as JSON.
type Flow struct {
	Name       string        `json:"name"`
	Transport  Transport     `json:"transport"`
	Source     int           `json:"source"`
	Sources    []int         `json:"sources,omitempty"` // of a broadcast or a chunked flow, which may have several
	Receivers  []Receiver    `json:"receivers"`
	PacketSize int           `json:"packet_bytes"`
	Start      time.Duration `json:"start_ns"`
	Stop       time.Duration `json:"stop_ns"`
	Paused     bool          `json:"paused,omitempty"`     // its sources offer nothing until an event says so
	Rate       float64       `json:"rate_pps,omitempty"`   // 0: a payload is always waiting
	Layers     []float64     `json:"layers_pps,omitempty"` // base first; they add up to Rate
	Poisson    bool          `json:"poisson,omitempty"`
	Packets    int64         `json:"packets,omitempty"` // in all; 0: no end
	UDPIn      string        `json:"udp_in,omitempty"`  // payloads are the datagrams that come here

	SendRate   float64 `json:"send_rate_pps,omitempty"` // 0: what the MAC allows
	Generation int     `json:"generation,omitempty"`
	Window     int     `json:"window,omitempty"`
	// WindowLimit is how far the window may grow while acknowledgements are on their way.
	// The controller sets it if every agent can; with 0 the window is fixed.
	WindowLimit int `json:"window_limit,omitempty"`

	Forwarding Forwarding `json:"forwarding,omitempty"`
	// ForwardingGiven says that the file asks for it, and no other will do.
	ForwardingGiven bool  `json:"-"`
	Relays          []int `json:"relays,omitempty"` // nil if any node may be one

	Tree  Tree   `json:"tree,omitempty"`
	Trees []Tree `json:"trees,omitempty"` // of a multipath flow; without any, it finds its own routes

	Chunking *Chunking `json:"chunking,omitempty"`
}

// A Receiver is a node that a flow delivers to.
type Receiver struct {
	Node    int         `json:"node"`
	Require float64     `json:"require_pps,omitempty"`
	Utility mmu.Utility `json:"utility,omitzero"`
	UDPOut  string      `json:"udp_out,omitempty"`
	// It wants a layered flow from Join, and until Leave unless that is 0.
	Join  time.Duration `json:"join_ns,omitempty"`
	Leave time.Duration `json:"leave_ns,omitempty"`
	// More is used only in a message: so many of the nodes that follow are receivers just like this one.
	More int `json:"more,omitempty"`
}

// Present reports whether the receiver wants its flow at a time in the run.
func (r Receiver) Present(at time.Duration) bool {
	return at >= r.Join && (r.Leave == 0 || at < r.Leave)
}

// A Tree lists each hop after its parent.
type Tree []Hop

// HopTo returns the index of the hop that reaches a node, or -1.
func (t Tree) HopTo(node int) int {
	return slices.IndexFunc(t, func(h Hop) bool { return h.To == node })
}

// Path lists the hops from a node back to the source.
func (t Tree) Path(node int) (hops []Hop) {
	for at := t.HopTo(node); at >= 0 && len(hops) < len(t); at = t.HopTo(t[at].From) {
		hops = append(hops, t[at])
	}
	return hops
}

// Behind lists the flow's receivers, by their index, that a tree reaches through a node.
func (f *Flow) Behind(t Tree, node int) (receivers []int) {
	for i, r := range f.Receivers {
		if Tree(t.Path(r.Node)).HopTo(node) >= 0 {
			receivers = append(receivers, i)
		}
	}
	return receivers
}

// Hops lists those of all of the flow's trees.
func (f *Flow) Hops() []Hop { return slices.Concat(f.Tree, slices.Concat(f.Trees...)) }

// Roams reports whether the flow finds its routes by back-pressure.
func (f *Flow) Roams() bool { return f.Transport == Multipath && f.Trees == nil }

// Least is the minimum rate of a flow that has one rate for all its receivers.
func (f *Flow) Least() (rate float64) {
	for _, r := range f.Receivers {
		rate = max(rate, r.Require)
	}
	return rate
}

// A Hop is a link of a flow's tree. It takes the wire between its ends if there
// is one, and otherwise the air.
type Hop struct {
	From      int `json:"from"`
	To        int `json:"to"`
	Receivers int `json:"receivers"` // at To and beyond
}

// What the transports put before a payload, and a datagram's length and checksum.
const (
	CodedHeaderSize     = 10
	MultirateHeaderSize = 9
	PricedHeaderSize    = 10
	MultipathHeaderSize = 15 // and two bytes for each receiver
	ChunkedHeaderSize   = 15
	EnvelopeSize        = 6
)

// CarriedSize is the length of a full payload as the transport sees it.
func (f *Flow) CarriedSize() int {
	if f.UDPIn != "" {
		return f.PacketSize + EnvelopeSize
	}
	return f.PacketSize
}

// BodySize is the length of a full frame of the flow, after the header that all share.
func (f *Flow) BodySize() int {
	switch f.Transport {
	case Coded:
		return CodedHeaderSize + f.CarriedSize() + f.Generation
	case Multirate:
		return MultirateHeaderSize + f.CarriedSize()
	case Elastic, Layered:
		return PricedHeaderSize + f.CarriedSize()
	case Chunked:
		return ChunkedHeaderSize + f.PacketSize
	case Multipath:
		return MultipathHeaderSize + 2*len(f.Receivers) + f.CarriedSize() + f.Generation
	}
	return f.CarriedSize()
}

// StartsAt reports whether a node is a source.
func (f *Flow) StartsAt(node int) bool { return node == f.Source || slices.Contains(f.Sources, node) }

// ReceiverAt returns the index in Receivers of a node, or -1.
func (f *Flow) ReceiverAt(node int) int {
	return slices.IndexFunc(f.Receivers, func(r Receiver) bool { return r.Node == node })
}

// HopTo returns the index in Tree of the hop that reaches a node, or -1.
func (f *Flow) HopTo(node int) int { return f.Tree.HopTo(node) }

// Check holds a flow that came over the network to the limits of one from a file.
func (f *Flow) Check(nodes int) error {
	outside := func(node int) bool { return node < 0 || node >= nodes }
	badRate := func(pps float64) bool { return pps != 0 && (pps < MinPacketRate || pps > MaxPacketRate) }
	switch {
	case outside(f.Source) || slices.ContainsFunc(f.Receivers, func(r Receiver) bool { return outside(r.Node) || r.Node == f.Source && len(f.Sources) < 2 }):
		return errors.New("its source and receivers are not distinct nodes of the run")
	case len(f.Trees) > MaxTrees || slices.ContainsFunc(f.Hops(), func(h Hop) bool { return outside(h.From) || outside(h.To) || h.To == f.Source }):
		return errors.New("its tree leaves the run's nodes")
	case f.PacketSize < MinPacketSize || f.PacketSize > MaxPacketSize || badRate(f.Rate) || badRate(f.SendRate) || f.Packets < 0,
		len(f.Layers) > MaxLayers || slices.ContainsFunc(f.Layers, badRate) || slices.Contains(f.Layers, 0):
		return errors.New("a size or a rate is out of range")
	case (f.Transport == Coded || f.Transport == Multipath) && (f.Generation < 1 || f.Generation > min(MaxGeneration, f.CoefficientRoom()) || f.Window < 1 || f.Window > MaxWindow):
		return errors.New("its generation or window is out of range")
	case f.WindowLimit < 0 || f.WindowLimit > MaxWindow:
		return errors.New("its window limit is out of range")
	case f.Transport.Priced() && slices.ContainsFunc(f.Receivers, func(r Receiver) bool { return !Curved(r.Utility) || r.Require < 0 }),
		f.Transport == Layered && len(f.Layers) == 0, f.Transport == Multipath && len(f.Receivers) > MaxDestinations:
		return errors.New("its utilities, layers or receivers are out of range")
	case f.Transport == Chunked && !f.Chunking.usable(f):
		return errors.New("its chunks, files or storage are out of range")
	}
	return nil
}

// CoefficientRoom is the largest generation that fits: a frame carries one
// coefficient for each of its payloads.
func (f *Flow) CoefficientRoom() int {
	if f.Transport == Multipath {
		return MaxPacketSize - f.PacketSize - 2*len(f.Receivers)
	}
	return max(1, MaxPacketSize-f.PacketSize)
}

// Limits on flows.
const (
	MaxFlows      = 1000
	MinPacketSize = 16
	// MaxPacketSize leaves room in a frame for any transport's header.
	MaxPacketSize = radio.MaxFrame - 48
	MaxGeneration = 255
	MaxWindow     = 64
	MaxPacketRate = 1e7
	MinPacketRate = 1e-3
	MaxLayers     = 64
)
