// Package spec describes an experiment: its nodes, medium, flows and events. Package parser
// makes one from a file.
package spec

import (
	"time"

	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/internal/text/plaintext"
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
	// Calibrate has the radios measured before time 0.
	Calibrate bool
	// Wait is how long a run waits for its nodes.
	Wait    time.Duration
	Sweep   Sweep
	Figures Figures

	// Remarks name what the imported files hold and the experiment leaves out or changes, and likely slips in the file.
	Remarks []string
	// RealOnly says why the experiment cannot be emulated, or is nil.
	RealOnly error

	// Text is a file that gives this same experiment, with every override and
	// default written out. Its passphrases are stand-ins.
	Text []byte
	// SecretText has the real ones. It is only for the controller that runs it, and is nil for a sweep.
	SecretText []byte
	// SurveyText is the file that Text calls SurveyFile, if it names one.
	SurveyText *plaintext.Packed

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

// HasTraffic is false for an experiment that only calibrates.
func (e *Experiment) HasTraffic() bool { return e.Flows != nil || e.Apps != nil }

// NodeNames lists the nodes in order.
func (e *Experiment) NodeNames() []string {
	names := make([]string, len(e.Nodes))
	for i, node := range e.Nodes {
		names[i] = node.Name
	}
	return names
}

// RadioCount is the number of nodes that use a radio.
func (e *Experiment) RadioCount() (radios int) {
	for _, node := range e.Nodes {
		if !node.Wired {
			radios++
		}
	}
	return radios
}

// Hosts lists the names of the nodes' agents, in the order of Nodes.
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
	// Scattered says that a random layout chose At, so the file does not show it.
	Scattered bool
	Radio     Radio
	// PowerResponse is the share of a change of power that an emulated radio puts on the air.
	PowerResponse float64
	// Wired says that the node has only wires to use, and leaves any radio alone.
	Wired bool
	// Captures says that its radio's frames go into the results.
	Captures bool
	Down     bool // only in a Snapshot
}
