// Package spec describes an experiment: its nodes, medium, flows and events. Package parser
// makes one from a file.
package spec

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/survey"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/internal/text/quantity"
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
	Control     ControlNetwork
	Links       []Link
	Wires       []Wire
	Flows       []Flow
	Allocator   Allocator
	Sections    []Section // of the transports that the flows use
	Apps        []App
	Events      []Event // in order of time
	Triggers    []Trigger
	// Wait is how long a run waits for its nodes.
	Wait  time.Duration
	Sweep Sweep

	// RealOnly says why the experiment cannot be emulated, or is nil.
	RealOnly error

	// Text is a file that gives this same experiment, with every override and
	// default written out.
	Text []byte
	// SurveyText is the file that Text calls SurveyFile, if it names one.
	SurveyText []byte

	Origin Origin
}

// An Origin is the file that an experiment came from.
type Origin interface {
	// With returns the experiment as further overrides would have made it.
	With(overrides []string) (*Experiment, error)
	// Single is With, for the file without its sweep and its repetitions.
	Single(overrides []string) (*Experiment, error)
}

// With returns the experiment as further overrides would have made it.
func (e *Experiment) With(overrides ...string) (*Experiment, error) { return e.Origin.With(overrides) }

// NodeNames lists the nodes in order.
func (e *Experiment) NodeNames() []string {
	names := make([]string, len(e.Nodes))
	for i, node := range e.Nodes {
		names[i] = node.Name
	}
	return names
}

// Hosts lists the names of their agents.
func (e *Experiment) Hosts() []string {
	hosts := make([]string, len(e.Nodes))
	for i, node := range e.Nodes {
		hosts[i] = node.Host
	}
	return hosts
}

// A Node is a member of the experiment.
type Node struct {
	Name string
	// Host is the whole or the short name of its agent.
	Host     string
	Optional bool
	At       *channel.Point // nil if not given
	Radio    Radio
	// PowerResponse is the share of a change of power that an emulated radio puts on the air.
	PowerResponse float64
	// Wired says that the node has only wires to use, and leaves any radio alone.
	Wired bool
	Down  bool // only in a Snapshot
}

// Contended reports whether radios take turns in the medium.
func (m Medium) Contended() bool { return m.Model == WiFi || m.Model == CSMA }

// Model names a medium.
type Model string

// The media.
const (
	SINR  Model = "sinr"
	Table Model = "table"
	CSMA  Model = "csma"
	WiFi  Model = "wifi"
)

// Medium is the emulated channel. Real nodes ignore it.
type Medium struct {
	Model          Model       // empty if the file uses no radios
	MaxPower       radio.Power // the emulated radios' ceiling
	PathLoss       channel.PathLoss
	Noise          radio.Power
	ProcessingGain float64

	Range      float64 // metres
	PacketTime time.Duration

	CarrierSense radio.Power
	Shadowing    float64 // dB, a standard deviation
	Fading       bool
	RicianK      float64 // linear; 0 is Rayleigh

	Replay       *survey.Replay `json:"-"` // nil without a survey
	SurveyDigest string         `json:",omitempty"`
}

// A Link is a radio hop in one direction.
type Link struct {
	From     int
	To       int
	Rate     radio.BitRate // of unicast; 0 for the radio's
	Delivery float64       // the emulator's truth
}

// MayUse reports whether a flow may use the air from one node to another.
func MayUse(links []Link, from, to int) bool {
	return len(links) == 0 || slices.ContainsFunc(links, func(l Link) bool { return l.From == from && l.To == to })
}

// A Wire is a full-duplex link.
type Wire struct {
	Between  [2]int
	Capacity quantity.Rate // of payload, each way
	Delay    time.Duration
	Loss     float64
}

// WireBetween returns the index of the wire that joins two nodes, or -1.
func WireBetween(wires []Wire, a, b int) int {
	return slices.IndexFunc(wires, func(w Wire) bool { return w.Between == [2]int{a, b} || w.Between == [2]int{b, a} })
}

// LinkRate is the unicast bit rate that the file gives a link, or 0.
func LinkRate(links []Link, from, to int) radio.BitRate {
	if at := slices.IndexFunc(links, func(l Link) bool { return l.From == from && l.To == to }); at >= 0 {
		return links[at].Rate
	}
	return 0
}

// Method names an allocator.
type Method string

// The allocators.
const (
	Broyden        Method = "broyden"
	FirstGuess     Method = "first-guess"
	BroydenClassic Method = "broyden-classic"
	FromModel      Method = "model"
	FlowBased      Method = "flow"
	External       Method = "external"
	NoAllocator    Method = "none"
)

// Searches reports whether the method is the default one, with or without its Broyden update.
func (m Method) Searches() bool { return m == Broyden || m == FirstGuess }

// Allocator is the policy that sets the radios during a run.
type Allocator struct {
	Method        Method
	AdjustPower   bool
	AdjustBackoff bool
	AdjustRate    bool
	Placement     Placement
	Command       []string      // for External
	Timeout       time.Duration // likewise
	Interval      time.Duration // of a measurement, with or without an allocator
	Step          float64       // dB, for BroydenClassic
}

const MaxWireRate = 1e8

// Usable reports whether the wire has a capacity and a delay that a file could give it.
func (w Wire) Usable() bool {
	rate := w.Capacity.PerSecond(1000)
	return rate >= MinPacketRate && rate <= MaxWireRate && w.Delay >= 0
}

// Check holds a wire that came over the network to the limits of one from a file.
func (w Wire) Check(nodes int) bool {
	return w.Usable() && w.Between[0] != w.Between[1] && min(w.Between[0], w.Between[1]) >= 0 && max(w.Between[0], w.Between[1]) < nodes
}

// Adjusts reports whether the allocator may change the setting with a key.
func (a Allocator) Adjusts(key string) bool {
	switch key {
	case setting.Power.Key:
		return a.AdjustPower
	case setting.Backoff.Key:
		return a.AdjustBackoff
	case setting.Rate.Key:
		return a.AdjustRate
	}
	return false
}
