package core

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
)

// maxMarks is the most events that a summary lists.
const maxMarks = 1000

// A timeline carries out a run's events, at their times or when their triggers fire.
type timeline struct {
	run      *Run
	upcoming []spec.Event
	timer    *loop.Timer
	watchers []*watcher      // one for each trigger
	wires    []spec.Wire     // as the events have left them
	flows    []spec.Flow     // likewise
	resumed  []time.Duration // when each flow was last started or changed by one
}

func newTimeline(r *Run) *timeline {
	e := r.Experiment
	t := &timeline{
		run:      r,
		upcoming: e.Events,
		watchers: newWatchers(e),
		wires:    slices.Clone(e.Wires),
		flows:    slices.Clone(e.Flows),
		resumed:  make([]time.Duration, len(e.Flows)),
	}
	t.timer = r.clock.NewTimer(t.runDue)
	return t
}

// runDue carries out the events whose time has come, and sets the timer for the next.
func (t *timeline) runDue() {
	r := t.run
	for len(t.upcoming) > 0 && r.phase == running {
		next := t.upcoming[0]
		if next.At > r.elapsed() {
			t.timer.At(r.origin + next.At)
			return
		}
		t.carryOut(next, nil)
		t.upcoming = t.upcoming[1:]
	}
}

// watch shows new rows to the triggers.
func (t *timeline) watch(rows []results.Row) {
	for i, w := range t.watchers {
		for _, row := range rows {
			if w.crossed(row) {
				// Later, since a report is still being taken.
				t.run.clock.After(0, func() { t.carryOut(w.Event, &i) })
			}
		}
	}
}

// carryOut takes the index of the event's trigger, if it has one.
func (t *timeline) carryOut(event spec.Event, trigger *int) {
	r := t.run
	if r.phase != running {
		return
	}
	if event.Label != "" && len(r.Summary.Events) < maxMarks {
		at := r.elapsed().Round(time.Millisecond).Seconds()
		r.Summary.Events = append(r.Summary.Events, results.Event{Time: at, Name: event.Label, Trigger: trigger})
	}
	if event.Wire != nil {
		t.changeWire(event.Wire)
	}
	for _, node := range event.Nodes {
		r.nodes[node].applyEvent(event)
	}
	for _, change := range event.Offers {
		t.changeOffer(change)
	}
	for _, s := range event.Switches {
		t.flip(s)
	}
	if event.End {
		r.end(results.Completed, nil)
	}
}

func (t *timeline) changeWire(change *spec.WireChange) {
	wire := change.Apply(t.wires[change.Index])
	t.wires[change.Index] = wire
	for _, end := range wire.Between {
		t.run.nodes[end].change(protocol.Change{Wires: []protocol.Wire{transport.WireMessage(wire)}})
	}
}

// changeOffer tells a flow's sources. If the packet size changes, it also tells every node that may be
// on a route, since those work out their share of the air from it.
func (t *timeline) changeOffer(change spec.OfferChange) {
	r := t.run
	flow := &t.flows[change.Flow]
	flow.Offer = change.Apply(flow.Offer)
	t.resumed[change.Flow] = r.elapsed()

	planned := &r.airspace.plan.Flows[change.Flow]
	planned.Rate = flow.Rate
	planned.PacketSize = flow.PacketSize

	offers := map[string]protocol.Offer{flow.Name: {Rate: flow.Rate, PacketSize: flow.PacketSize}}
	concernsRelays := change.PacketSize != 0 && !flow.Transport.Floods
	for _, m := range r.nodes {
		if concernsRelays || flow.StartsAt(m.index) {
			m.change(protocol.Change{Offers: offers})
		}
	}
}

// flip starts or stops a flow or an app.
func (t *timeline) flip(s spec.Switch) {
	if !s.App && s.On {
		t.resumed[s.Index] = t.run.elapsed()
	}
	for _, node := range s.Nodes {
		m := t.run.nodes[node]
		next := m.asked.Switches[s.Name].Next(s.On)
		m.change(protocol.Change{Switches: map[string]protocol.Switch{s.Name: next}})
	}
}

func (m *member) applyEvent(event spec.Event) {
	if !m.absent {
		m.change(protocol.Change{Settings: m.aroundPins(event.Radio.Settings), Down: event.Down, Stage: m.directionsFor(event)})
	}
}
