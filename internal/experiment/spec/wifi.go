package spec

import (
	"slices"

	"github.com/airloop/airloop/internal/experiment/setting"
)

// SettingsOf lists all that the file may ask of a node's radio: at the start, and by each event and trigger.
func (e *Experiment) SettingsOf(node int) []setting.Values {
	asked := []setting.Values{e.Nodes[node].Radio.Settings}
	add := func(event Event) {
		if !event.Radio.Settings.IsZero() && slices.Contains(event.Nodes, node) {
			asked = append(asked, event.Radio.Settings)
		}
	}
	for _, event := range e.Events {
		add(event)
	}
	for _, trigger := range e.Triggers {
		add(trigger.Event)
	}
	return asked
}
