package spec

import (
	"slices"

	"github.com/airloop/airloop/internal/experiment/setting"
)

// SettingsOf lists all that the file may ask of a node's radio: at the start, and by each event and trigger.
func (e *Experiment) SettingsOf(node int) []setting.Values {
	asked := []setting.Values{e.Nodes[node].Radio.Settings}
	for _, event := range e.EveryEvent() {
		if !event.Radio.Settings.IsZero() && slices.Contains(event.Nodes, node) {
			asked = append(asked, event.Radio.Settings)
		}
	}
	return asked
}
