package core

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
)

// maxMarks is the most events that a summary lists.
const maxMarks = 1000

// happen carries out the events that are due, and sets the timer for the next.
func (r *Run) happen() {
	for ; len(r.events) > 0 && r.phase == running; r.events = r.events[1:] {
		if r.events[0].At > r.elapsed() {
			r.eventTimer.At(r.origin + r.events[0].At)
			return
		}
		r.carryOut(r.events[0], nil)
	}
}

// carryOut takes the index of the event's trigger, if it has one.
func (r *Run) carryOut(event spec.Event, trigger *int) {
	if r.phase != running {
		return
	}
	if event.Label != "" && len(r.Summary.Events) < maxMarks {
		r.Summary.Events = append(r.Summary.Events, results.Event{Time: r.elapsed().Round(time.Millisecond).Seconds(), Name: event.Label, Trigger: trigger})
	}
	if w := event.Wire; w != nil {
		r.wires[w.Index] = w.Apply(r.wires[w.Index])
		for _, end := range r.wires[w.Index].Between {
			r.nodes[end].change(protocol.Change{Wires: []spec.Wire{r.wires[w.Index]}})
		}
	}
	for _, node := range event.Nodes {
		r.nodes[node].undergo(event)
	}
	for _, s := range event.Switches {
		if !s.App && s.On {
			r.resumed[s.Index] = r.elapsed()
		}
		for _, node := range s.Nodes {
			m := r.nodes[node]
			m.change(protocol.Change{Turns: map[string]protocol.Turn{s.Name: m.asked.Turns[s.Name].Next(s.On)}})
		}
	}
	if event.End {
		r.end(results.Completed, nil)
	}
}

func (m *member) undergo(event spec.Event) {
	if m.absent {
		return
	}
	change := protocol.Change{Settings: m.pinned.leaveAlone(protocol.Settings{Settings: event.Radio.Settings, Backoff: event.Radio.Backoff}), Down: event.Down}
	if event.Move != nil && m.presence.World == "" {
		m.run.warn("%s is a real node, and was not moved", m.Name)
	} else if event.Move != nil {
		change.Stage, _ = json.Marshal(event.Move)
		m.run.sights[m.agent].at = event.Move
	}
	m.change(change)
}

// offers reports whether events have left a flow's source running.
func (m *member) offers(f *spec.Flow) bool {
	if turn, switched := m.asked.Turns[f.Name]; switched {
		return turn.On()
	}
	return !f.Paused
}

// overlay returns what two changes come to, one after the other.
func overlay(first, then protocol.Change) protocol.Change {
	settings := spec.Radio{Settings: first.Settings.Settings, Backoff: first.Backoff}.With(spec.Radio{Settings: then.Settings.Settings, Backoff: then.Backoff})
	both := protocol.Change{Settings: protocol.Settings{Settings: settings.Settings, Backoff: settings.Backoff}, Down: cmp.Or(then.Down, first.Down), Stage: first.Stage}
	if then.Stage != nil {
		both.Stage = then.Stage
	}
	both.Wires = slices.DeleteFunc(slices.Clone(first.Wires), func(w spec.Wire) bool { return spec.WireBetween(then.Wires, w.Between[0], w.Between[1]) >= 0 })
	both.Wires = append(both.Wires, then.Wires...)
	both.Turns, both.Moved = merged(first.Turns, then.Turns), merged(first.Moved, then.Moved)
	return both
}

// merged changes neither map.
func merged[K comparable, V any](first, then map[K]V) map[K]V {
	if then == nil {
		return first
	}
	both := map[K]V{}
	maps.Copy(both, first)
	maps.Copy(both, then)
	return both
}
