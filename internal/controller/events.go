package controller

import (
	"cmp"
	"encoding/json"
	"slices"

	"github.com/airloop/airloop/internal/spec"
	"github.com/airloop/airloop/internal/wire"
)

// happen carries out the events that are due, and sets the timer for the next.
func (r *Run) happen() {
	for ; len(r.events) > 0 && r.phase == running; r.events = r.events[1:] {
		event := r.events[0]
		if event.At > r.elapsed() {
			r.eventTimer.At(r.origin + event.At)
			return
		}
		if w := event.Wire; w != nil {
			for _, end := range w.Between {
				r.nodes[end].change(wire.Change{Wires: []spec.Wire{*w}})
			}
		}
		for _, node := range event.Nodes {
			m, change := r.nodes[node], wire.Change{Settings: wire.Settings{Settings: event.Radio.Settings, Backoff: event.Radio.Backoff}, Down: event.Down}
			if event.Move != nil && m.presence.World == "" {
				r.warn("%s is a real node, and was not moved", m.Name)
			} else if event.Move != nil {
				change.Stage, _ = json.Marshal(event.Move)
			}
			if change.Stage != nil {
				r.sights[m.Name].at = event.Move
			}
			change.Settings = m.pinned.leaveAlone(change.Settings)
			m.change(change)
		}
	}
}

// overlay returns what two changes come to, one after the other.
func overlay(first, then wire.Change) wire.Change {
	settings := spec.Radio{Settings: first.Settings.Settings, Backoff: first.Backoff}.With(spec.Radio{Settings: then.Settings.Settings, Backoff: then.Backoff})
	both := wire.Change{Settings: wire.Settings{Settings: settings.Settings, Backoff: settings.Backoff}, Down: cmp.Or(then.Down, first.Down), Stage: first.Stage}
	if then.Stage != nil {
		both.Stage = then.Stage
	}
	both.Wires = slices.DeleteFunc(slices.Clone(first.Wires), func(w spec.Wire) bool { return spec.WireBetween(then.Wires, w.Between[0], w.Between[1]) >= 0 })
	both.Wires = append(both.Wires, then.Wires...)
	return both
}
