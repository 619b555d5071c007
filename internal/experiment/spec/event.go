package spec

import (
	"cmp"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/internal/model/travel"
	"github.com/airloop/airloop/internal/text/quantity"
)

// An Event changes something during a run.
type Event struct {
	At time.Duration
	// Label marks it on plots. An app's own start and stop have none, nor has a node's own mobility.
	Label string
	Nodes []int
	Radio Radio // only the keys that change
	// Move puts the nodes in a place at once, and Travel sets them going. Either ends an earlier Travel.
	Move     *channel.Point
	Travel   *travel.Plan
	Down     *bool
	Wire     *WireChange
	Switches []Switch
	Offers   []OfferChange
	End      bool
}

// A WireChange is an event's change to one wire. The fields that it leaves as they are hold nil.
type WireChange struct {
	Index    int
	Capacity *quantity.Rate
	Delay    *time.Duration
	Loss     *float64
}

// Apply returns the wire as it is afterwards.
func (c *WireChange) Apply(w Wire) Wire {
	if c.Capacity != nil {
		w.Capacity = *c.Capacity
	}
	if c.Delay != nil {
		w.Delay = *c.Delay
	}
	if c.Loss != nil {
		w.Loss = *c.Loss
	}
	return w
}

// A Switch starts or stops an app, or what a flow's sources offer.
type Switch struct {
	App   bool // and not a flow
	On    bool
	Index int // in Apps or in Flows
	Name  string
	Nodes []int
}

// SortEvents puts events in order of time, and leaves those of one time as they are.
func SortEvents(events []Event) {
	slices.SortStableFunc(events, func(a, b Event) int { return cmp.Compare(a.At, b.At) })
}

// A Trigger is an event that waits for a metric to cross a threshold, and not before its At.
type Trigger struct {
	Event
	Metric metric.Name
	// Only the rows of these nodes, this flow and this peer count. One that is empty lets all through.
	Watched    []int
	Flow, Peer string

	Threshold float64
	Above     bool
	Over      time.Duration // the mean of so long counts, in place of one row
	Again     bool
}

// EveryEvent lists the timed events, and then those that wait for a metric.
func (e *Experiment) EveryEvent() []Event {
	events := slices.Clone(e.Events)
	for _, trigger := range e.Triggers {
		events = append(events, trigger.Event)
	}
	return events
}
