package spec

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/radio"
)

// A Link is a radio hop in one direction.
type Link struct {
	From     int
	To       int
	Rate     radio.BitRate // of unicast; 0 for the radio's
	Delivery float64       // the share of frames that arrive, in emulation
}

// linkBetween returns the index of the link from one node to another, or -1.
func linkBetween(links []Link, from, to int) int {
	return slices.IndexFunc(links, func(l Link) bool { return l.From == from && l.To == to })
}

// MayUse reports whether a flow may use the air from one node to another. Without any links, it may.
func MayUse(links []Link, from, to int) bool {
	return len(links) == 0 || linkBetween(links, from, to) >= 0
}

// LinkRate is the unicast bit rate that the file gives a link, or 0.
func LinkRate(links []Link, from, to int) radio.BitRate {
	index := linkBetween(links, from, to)
	if index < 0 {
		return 0
	}
	return links[index].Rate
}

// MaxWireRate is the highest capacity of a wire, in packets a second.
const MaxWireRate = 1e8

// nominalPacketSize is the payload, in bytes, with which a capacity in bits is held to the limits in packets.
const nominalPacketSize = 1000

// A Wire is a full-duplex link.
type Wire struct {
	Between  [2]int
	Capacity quantity.Rate // of payload, each way
	Delay    time.Duration
	Loss     float64
}

// WireBetween returns the index of the wire that joins two nodes, or -1.
func WireBetween(wires []Wire, a, b int) int {
	return slices.IndexFunc(wires, func(w Wire) bool {
		return w.Between == [2]int{a, b} || w.Between == [2]int{b, a}
	})
}

// Usable reports whether the wire has a capacity and a delay that a file could give it.
func (w Wire) Usable() bool {
	rate := w.Capacity.PerSecond(nominalPacketSize)
	return rate >= MinPacketRate && rate <= MaxWireRate && w.Delay >= 0
}

// Check holds a wire that came over the network to the limits of one from a file.
func (w Wire) Check(nodes int) bool {
	a, b := w.Between[0], w.Between[1]
	return w.Usable() && a != b && min(a, b) >= 0 && max(a, b) < nodes
}
