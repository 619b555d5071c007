// Package transport is the contract between the transports and the rest of the system. Each
// transport is a package below this one with a [Descriptor], and has a line in package registry.
// The parser, the agent, the controller and the report work from those, and name none of them.
package transport

import (
	"slices"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/spec"
)

// A Descriptor is all that the rest of the system knows of one transport.
type Descriptor struct {
	// Transport is its name and its traits.
	spec.Transport
	// Keys read its flows from the experiment file.
	Keys Keys
	// NewOptions returns empty options, for a flow's to be read into. With nil it has none.
	NewOptions func() spec.Options
	// Check says why an agent could not safely run one of a plan's flows, beyond what the
	// flow's own check finds. It may be nil.
	Check func(plan *Plan, flow int) error
	// NewEngine makes its half on a node.
	NewEngine func(*Node) Engine
	// Family has what is of the whole run. It is nil for a transport that needs nothing there.
	Family *Family
}

// A Family is what a transport has once in a run, however many its flows. Transports that
// work together, as those with prices do, share one. Any field may be left empty.
type Family struct {
	// Section is its own key at the top of the experiment file.
	Section *Section
	// Settle fills in what depends on the rest of the file, once that has been read.
	Settle func(File)
	// NewJoinSection returns an empty section, for the one that agents are sent to be read into.
	NewJoinSection func() spec.Section
	// Needs lists what an experiment asks of agents that older ones cannot do.
	Needs func(*spec.Experiment) []Need
	// NewController makes its half at the controller.
	NewController func(*Run) Controller
	// Topics are those on which its halves speak to each other.
	Topics []protocol.Topic
	// Metrics are those that it records, beside the common ones.
	Metrics []metric.Metric
	// Plots are its charts in the report.
	Plots Plots
}

// A Need is an ability that every agent must have, and the part of the file that needs it.
type Need struct {
	Ability protocol.Ability
	For     string
}

// EmptyOptions returns what a flow of the transport starts with.
func (d *Descriptor) EmptyOptions() spec.Options {
	if d.NewOptions == nil {
		return new(spec.NoOptions)
	}
	return d.NewOptions()
}

// A Table lists transports.
type Table []*Descriptor

// Find returns nil for a name that is no transport's.
func (t Table) Find(name string) *Descriptor {
	for _, d := range t {
		if d.Name == name {
			return d
		}
	}
	return nil
}

// Names lists the transports' in alphabetical order.
func (t Table) Names() []string {
	var names []string
	for _, d := range t {
		names = append(names, d.Name)
	}
	slices.Sort(names)
	return names
}

// Where keeps the transports that pass a test.
func (t Table) Where(keep func(*Descriptor) bool) Table {
	return slices.DeleteFunc(slices.Clone(t), func(d *Descriptor) bool { return !keep(d) })
}

// UsedBy keeps the transports that some of the flows have.
func (t Table) UsedBy(flows []spec.Flow) Table {
	return t.Where(func(d *Descriptor) bool {
		return slices.ContainsFunc(flows, func(f spec.Flow) bool { return f.Transport.Name == d.Name })
	})
}

// Families lists each once.
func (t Table) Families() []*Family {
	var families []*Family
	for _, d := range t {
		if d.Family != nil && !slices.Contains(families, d.Family) {
			families = append(families, d.Family)
		}
	}
	return families
}

// Leads gives, for each flow, the index of the one that stands for it in bids and timetables. That is
// the flow itself, or the first of its family if they share their turns.
func (t Table) Leads(flows []spec.Flow) []int {
	first := map[*Family]int{}
	leads := make([]int, len(flows))
	for i, flow := range flows {
		family := t.Find(flow.Transport.Name).Family
		if _, known := first[family]; !known || !flow.Transport.SharesTurns {
			first[family] = i
		}
		leads[i] = first[family]
	}
	return leads
}

// Topics lists those of all the families.
func (t Table) Topics() []protocol.Topic {
	var topics []protocol.Topic
	for _, family := range t.Families() {
		topics = append(topics, family.Topics...)
	}
	return topics
}
