package parser

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/quantity"
)

const maxEvents = 20_000

func (r *reader) readEvents(f *document.Field) {
	for _, item := range f.Items() {
		before := f.Err()
		at, every, when := item.Key("at"), item.Key("every"), item.Key("when")
		if !every.Given() && !when.Given() {
			item.Required("at")
		}
		event := r.readActions(item)
		event.At = r.timeInRun(at)
		if when.Given() {
			r.readTrigger(item, event)
		} else if every.Given() {
			r.repeat(item, event)
		} else {
			r.Events = append(r.Events, event)
		}
		if item.Close(); event.Label == "" && before == nil && f.Err() == nil {
			item.Fail("this event changes nothing")
		}
		if len(r.Events)+len(r.Triggers) > maxEvents {
			f.Fail("there may be at most %d events, with their repetitions", maxEvents)
			return
		}
	}
	r.scheduleApps()
	spec.SortEvents(r.Events)
}

func (r *reader) repeat(f *document.Field, event spec.Event) {
	period := document.Get(f.Key("every"), quantity.Between(quantity.Duration, 10*time.Millisecond, maxDuration))
	until, given := document.Read(f.Key("until"), quantity.Duration)
	if !given || until >= r.Duration {
		until = r.Duration - 1
	}
	if !f.Has("at") {
		event.At = period
	}
	if event.At > until && f.Err() == nil {
		f.Fail("it would first happen at %v, which is too late", event.At)
	}
	for ; period > 0 && event.At <= until && len(r.Events) <= maxEvents; event.At += period {
		r.Events = append(r.Events, event)
	}
}

// readActions leaves the label empty if there are none.
func (r *reader) readActions(f *document.Field) (event spec.Event) {
	who := f.Key("nodes")
	if node := f.Key("node"); node.Given() && who.Given() {
		node.Fail("give node or nodes, not both")
	} else if !who.Given() {
		who = node
	}
	event.Nodes = r.nodeSet(who)
	changes := r.readNodeChange(f, who, &event)
	if changes && !who.Given() {
		f.Required("node")
	}
	r.readWireChange(f, &event)
	r.readSwitches(f.Key("stop"), false, &event)
	r.readSwitches(f.Key("start"), true, &event)
	event.End = document.Get(f.Key("end"), document.Truth)
	name := document.Get(f.Key("name"), title)
	if changes || event.Wire != nil || event.Switches != nil || event.End {
		event.Label = cmp.Or(name, label(f))
	}
	if !changes {
		event.Nodes = nil
	}
	return event
}

// label says what an event does, in the file's own words.
func label(f *document.Field) string {
	var subject, words []string
	for _, entry := range f.Entries() {
		if !entry.Given() {
			continue
		}
		value := strings.ReplaceAll(entry.Inline(), `"`, "")
		switch entry.Name() {
		case "at", "every", "until", "when", "again":
		case "node", "nodes", "wire", "between":
			subject = append(subject, value)
		case "end":
			words = append(words, "end")
		default:
			words = append(words, entry.Name()+" "+value)
		}
	}
	return fmt.Sprintf("%.200s", strings.Join(append(subject, strings.Join(words, ", ")), ": "))
}

func (r *reader) readWireChange(f *document.Field, event *spec.Event) {
	name := f.Key("wire")
	if f.Has("between") {
		name = f.Key("between")
	}
	if !name.Given() {
		return
	}
	ends, known := r.ends(name)
	w := readWire(f, spec.Wire{})
	change := spec.WireChange{Index: spec.WireBetween(r.Wires, ends[0], ends[1])}
	if known && change.Index < 0 {
		name.Fail("there is no wire between %s and %s", r.names[ends[0]], r.names[ends[1]])
	}
	change.Capacity, change.Delay, change.Loss = ifHas(f, "capacity", w.Capacity), ifHas(f, "delay", w.Delay), ifHas(f, "loss", w.Loss)
	if change != (spec.WireChange{Index: change.Index}) {
		event.Wire = &change
	}
}

func ifHas[T any](f *document.Field, key string, value T) *T {
	if !f.Has(key) {
		return nil
	}
	return &value
}

func (r *reader) readNodeChange(f, who *document.Field, event *spec.Event) bool {
	event.Move, event.Radio = position(f.Key("move")), readRadio(f, spec.Radio{})
	event.Down = ifHas(f, "down", document.Get(f.Key("down"), document.Truth))
	for _, key := range append([]string{"interface", "power_range", "backoff_range", "mode", "ssid", "address"}, faultKeys...) {
		if f.Has(key) {
			f.Key(key).Fail("this cannot change during a run")
		}
	}
	onRadio := event.Move != nil || !event.Radio.IsZero()
	for _, node := range event.Nodes {
		if onRadio && r.Nodes[node].Wired {
			who.Fail("%s uses no radio", r.names[node])
		} else if event.Move != nil && (r.Nodes[node].At == nil || r.Medium.Model == spec.Table || r.Medium.SurveyDigest != "") {
			f.Key("move").Fail("%s can move only if it has a position, in a medium that uses it", r.names[node])
		}
	}
	return onRadio || event.Down != nil
}

// readSwitches keeps to the event's nodes, if it names any.
func (r *reader) readSwitches(f *document.Field, on bool, event *spec.Event) {
	for _, item := range f.Items() {
		name := document.Get(item, document.AnyText)
		turn := spec.Switch{On: on, Name: name, Index: slices.IndexFunc(r.Flows, func(flow spec.Flow) bool { return flow.Name == name })}
		if app := r.appCalled(name); app >= 0 {
			turn.App, turn.Index, turn.Nodes = true, app, r.Apps[app].Nodes
			r.appTimes[app].waits = r.appTimes[app].waits || on
		} else if turn.Index >= 0 {
			flow := &r.Flows[turn.Index]
			if turn.Nodes = flow.Sources; turn.Nodes == nil {
				turn.Nodes = []int{flow.Source}
			}
			flow.Paused = flow.Paused || on && !r.root.Key("flows").Key(name).Has("start")
		} else {
			item.Unknown("flow or app", name, r.switchable())
			continue
		}
		if event.Nodes != nil {
			turn.Nodes = slices.DeleteFunc(slices.Clone(event.Nodes), func(node int) bool { return !slices.Contains(turn.Nodes, node) })
		}
		if len(turn.Nodes) == 0 && f.Err() == nil {
			item.Fail("%s starts at none of this event's nodes", name)
		}
		event.Switches = append(event.Switches, turn)
	}
}

func (r *reader) switchable() (names []string) {
	for _, f := range r.Flows {
		names = append(names, f.Name)
	}
	for _, app := range r.Apps {
		names = append(names, app.Name)
	}
	return names
}
