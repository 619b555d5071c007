// Package spec is the experiment file: its keys, their defaults and their limits.
package spec

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/channel"
	"github.com/airloop/airloop/radio"
)

// Version is the format of the experiment file.
const Version = 1

// An Experiment is a file that has been checked, with its defaults filled in.
// Nodes are referred to by their index in Nodes.
type Experiment struct {
	Name        string
	Seed        uint64
	Duration    time.Duration
	MeasureFrom time.Duration
	Nodes       []Node
	Medium      Medium
	Links       []Link
	Flows       []Flow
	Allocator   Allocator

	// RealOnly says why the experiment cannot be emulated, or is nil.
	RealOnly error

	// Text is a file that gives this same experiment, with every override and
	// default written out.
	Text []byte
}

// NodeNames lists the nodes in order.
func (e *Experiment) NodeNames() []string {
	names := make([]string, len(e.Nodes))
	for i, node := range e.Nodes {
		names[i] = node.Name
	}
	return names
}

// A Node is a member of the experiment.
type Node struct {
	Name  string
	At    *channel.Point // nil if not given
	Radio Radio
}

// Radio is how a node's radio starts, and how far the allocator may move it.
type Radio struct {
	Interface string // empty for the node's first
	radio.Settings
	Backoff    time.Duration     // the mean; 0 if not given
	PowerRange *radio.PowerRange // nil for the radio's own limits
}

// StartingPower is the power to ask of a radio with the given limits, which may be
// unknown. It is nil if the radio keeps its own. A range alone starts at its top.
func (r Radio) StartingPower(limits *radio.PowerRange) *radio.Power {
	if r.Power != nil || r.AutoPower || r.PowerRange == nil {
		return r.Power
	}
	if limits == nil {
		limits = r.PowerRange
	}
	usable, _ := r.PowerRange.Within(*limits)
	return &usable.Max
}

// Model names a medium.
type Model string

// The media.
const (
	SINR  Model = "sinr"
	Table Model = "table"
)

// Medium is the emulated channel. Real nodes ignore it.
type Medium struct {
	Model          Model       // empty if the file has no medium
	MaxPower       radio.Power // the emulated radios' ceiling
	PathLoss       channel.PathLoss
	Noise          radio.Power
	ProcessingGain float64
}

// A Link is a radio hop in one direction.
type Link struct {
	From     int     `json:"from"`
	To       int     `json:"to"`
	Delivery float64 `json:"-"` // the emulator's truth
}

// Hop reports whether a flow may use the air from one node to another.
func Hop(links []Link, from, to int) bool {
	return len(links) == 0 || slices.ContainsFunc(links, func(l Link) bool { return l.From == from && l.To == to })
}

// Transport names the way in which a flow is carried.
type Transport string

// The transports.
const (
	Coded Transport = "coded"
)

// A Flow is a stream of payloads. Agents are sent it as JSON.
type Flow struct {
	Name       string        `json:"name"`
	Transport  Transport     `json:"transport"`
	Source     int           `json:"source"`
	Receivers  []Receiver    `json:"receivers"`
	PacketSize int           `json:"packet_bytes"`
	Start      time.Duration `json:"start_ns"`
	Stop       time.Duration `json:"stop_ns"`
	Rate       float64       `json:"rate_pps,omitempty"` // 0: a payload is always waiting
	Poisson    bool          `json:"poisson,omitempty"`
	Packets    int64         `json:"packets,omitempty"` // in all; 0: no end

	SendRate   float64 `json:"send_rate_pps,omitempty"` // 0: what the MAC allows
	Generation int     `json:"generation,omitempty"`
	Window     int     `json:"window,omitempty"`
}

// CodedHeaderSize is what the coded transport puts before each packet.
const CodedHeaderSize = 10

// BodySize is the length of a full frame of the flow, after the header that all share.
func (f *Flow) BodySize() int { return CodedHeaderSize + f.PacketSize + f.Generation }

// ReceiverAt returns the index in Receivers of a node, or -1.
func (f *Flow) ReceiverAt(node int) int {
	for i, receiver := range f.Receivers {
		if receiver.Node == node {
			return i
		}
	}
	return -1
}

// A Receiver is a node that a flow delivers to.
type Receiver struct {
	Node int `json:"node"`
}

// Method names an allocator.
type Method string

// The allocators.
const (
	Broyden        Method = "broyden"
	BroydenClassic Method = "broyden-classic"
	NoAllocator    Method = "none"
)

// Allocator is the policy that sets the radios during a run.
type Allocator struct {
	Method      Method
	AdjustPower bool
	Interval    time.Duration // of a measurement, with or without an allocator
	Step        float64       // dB, for BroydenClassic
}
