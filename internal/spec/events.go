package spec

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/channel"
	"github.com/airloop/airloop/internal/document"
)

// An Event changes some nodes or one wire during a run.
type Event struct {
	At    time.Duration
	Nodes []int
	Radio Radio // only the keys that change
	Move  *channel.Point
	Down  *bool
	Wire  *Wire // as it is from then on
}

const maxEvents = 10_000

func (r *reader) readEvents(f *document.Field) {
	type timed struct {
		at   time.Duration
		item *document.Field
	}
	var items []timed
	for _, item := range f.Items() {
		items = append(items, timed{r.timeInRun(item.Required("at")), item})
	}
	if len(items) > maxEvents {
		f.Fail("there may be at most %d events", maxEvents)
		return
	}
	// In order, since each change to a wire builds on the last.
	slices.SortStableFunc(items, func(a, b timed) int { return cmp.Compare(a.at, b.at) })
	wires := slices.Clone(r.Wires)
	for _, t := range items {
		event, before := Event{At: t.at}, f.Err()
		var changes bool
		if t.item.Has("wire") || t.item.Has("between") {
			changes = r.readWireEvent(t.item, &event, wires)
		} else {
			changes = r.readNodeEvent(t.item, &event)
		}
		if t.item.Close(); !changes && before == nil && f.Err() == nil {
			t.item.Fail("this event changes nothing")
		}
		r.Events = append(r.Events, event)
	}
}

func (r *reader) readWireEvent(f *document.Field, event *Event, wires []Wire) bool {
	name := f.Key("wire")
	if !name.Given() {
		name = f.Key("between")
	}
	ends, known := r.ends(name)
	at := WireBetween(wires, ends[0], ends[1])
	if !known || at < 0 {
		if readWire(f, Wire{}); known {
			name.Fail("there is no wire between %s and %s", r.names[ends[0]], r.names[ends[1]])
		}
		return false
	}
	wires[at] = readWire(f, wires[at])
	event.Wire = new(wires[at])
	return f.Has("capacity") || f.Has("delay") || f.Has("loss")
}

func (r *reader) readNodeEvent(f *document.Field, event *Event) bool {
	f.Key("wire") // so that a slip of it is recognised
	who := f.Key("nodes")
	if !who.Given() {
		who = f.Required("node")
	}
	event.Nodes, event.Move, event.Radio = r.nodeSet(who), position(f.Key("move")), readRadio(f, Radio{})
	if down, given := document.Read(f.Key("down"), truth); given {
		event.Down = &down
	}
	for _, key := range []string{"interface", "power_range", "backoff_range"} {
		if f.Has(key) {
			f.Key(key).Fail("this cannot change during a run")
		}
	}
	onRadio := event.Move != nil || event.Radio != Radio{}
	for _, node := range event.Nodes {
		if onRadio && r.Nodes[node].Wired {
			who.Fail("%s uses no radio", r.names[node])
		} else if event.Move != nil && (r.Nodes[node].At == nil || r.Medium.Model == Table) {
			f.Key("move").Fail("%s can move only if it has a position, in a medium that uses it", r.names[node])
		}
	}
	return onRadio || event.Down != nil
}

func truth(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on":
		return true, nil
	case "false", "no", "off":
		return false, nil
	}
	return false, fmt.Errorf("%q is neither true nor false", text)
}

// With returns the radio after a change of some of its keys.
func (r Radio) With(change Radio) Radio {
	r.Country, r.Channel, r.Rate = cmp.Or(change.Country, r.Country), cmp.Or(change.Channel, r.Channel), cmp.Or(change.Rate, r.Rate)
	if change.Power != nil || change.AutoPower {
		r.Power, r.AutoPower = change.Power, change.AutoPower
	}
	if change.Window != 0 || change.Backoff != 0 {
		r.Window, r.Backoff = change.Window, change.Backoff
	}
	return r
}

// Changes lists the start of the run, and each time at which an event happens or
// a flow starts or stops.
func (e *Experiment) Changes() []time.Duration {
	times := []time.Duration{0}
	for _, event := range e.Events {
		times = append(times, event.At)
	}
	for _, f := range e.Flows {
		times = append(times, f.Start, f.Stop%e.Duration)
	}
	slices.Sort(times)
	return slices.Compact(times)
}

// Snapshot returns the experiment as it stands at a time: with the events so far
// applied, and only the flows that are running.
func (e *Experiment) Snapshot(at time.Duration) *Experiment {
	s := *e
	s.Nodes, s.Wires, s.Events = slices.Clone(e.Nodes), slices.Clone(e.Wires), nil
	s.Flows = slices.DeleteFunc(slices.Clone(e.Flows), func(f Flow) bool { return at < f.Start || at >= f.Stop })
	for _, event := range e.Events {
		if event.At > at {
			break
		}
		if w := event.Wire; w != nil {
			s.Wires[WireBetween(s.Wires, w.Between[0], w.Between[1])] = *w
		}
		for _, i := range event.Nodes {
			node := &s.Nodes[i]
			if node.Radio, node.At = node.Radio.With(event.Radio), cmp.Or(event.Move, node.At); event.Down != nil {
				node.Down = *event.Down
			}
		}
	}
	return &s
}
