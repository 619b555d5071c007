package spec

import (
	"errors"
	"slices"
	"time"

	"github.com/airloop/airloop/mac/mmu"
)

// Transport names the way in which a flow is carried.
type Transport string

// The transports.
const (
	Broadcast Transport = "broadcast"
	Coded     Transport = "coded"
	Multirate Transport = "multirate"
)

// A Flow is a stream of payloads. Agents are sent it as JSON.
type Flow struct {
	Name       string        `json:"name"`
	Transport  Transport     `json:"transport"`
	Source     int           `json:"source"`
	Sources    []int         `json:"sources,omitempty"` // of a broadcast, which may have several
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

	Tree []Hop `json:"tree,omitempty"` // each after its parent
}

// A Receiver is a node that a flow delivers to.
type Receiver struct {
	Node    int         `json:"node"`
	Require float64     `json:"require_pps,omitempty"`
	Utility mmu.Utility `json:"utility,omitzero"`
	UDPOut  string      `json:"udp_out,omitempty"`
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
func (f *Flow) HopTo(node int) int {
	return slices.IndexFunc(f.Tree, func(h Hop) bool { return h.To == node })
}

// Check holds a flow that came over the network to the limits of one from a file.
func (f *Flow) Check(nodes int) error {
	outside := func(node int) bool { return node < 0 || node >= nodes }
	badRate := func(pps float64) bool { return pps != 0 && (pps < minPacketRate || pps > maxPacketRate) }
	switch {
	case outside(f.Source) || slices.ContainsFunc(f.Receivers, func(r Receiver) bool { return outside(r.Node) || r.Node == f.Source && len(f.Sources) < 2 }):
		return errors.New("its source and receivers are not distinct nodes of the run")
	case slices.ContainsFunc(f.Tree, func(h Hop) bool { return outside(h.From) || outside(h.To) || h.To == f.Source }):
		return errors.New("its tree leaves the run's nodes")
	case f.PacketSize < MinPacketSize || f.PacketSize > MaxPacketSize || badRate(f.Rate) || badRate(f.SendRate) || f.Packets < 0,
		len(f.Layers) > maxLayers || slices.ContainsFunc(f.Layers, badRate) || slices.Contains(f.Layers, 0):
		return errors.New("a size or a rate is out of range")
	case f.Transport == Coded && (f.Generation < 1 || f.Generation > min(MaxGeneration, f.coefficientRoom()) || f.Window < 1 || f.Window > MaxWindow):
		return errors.New("its generation or window is out of range")
	}
	return nil
}

// coefficientRoom is the largest generation that fits: a frame carries one
// coefficient for each of its payloads.
func (f *Flow) coefficientRoom() int { return max(1, MaxPacketSize-f.PacketSize) }
