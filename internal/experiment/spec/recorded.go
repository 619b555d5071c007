package spec

import (
	"slices"

	"github.com/airloop/airloop/internal/experiment/setting"
)

// RecordedSettings lists the settings that get rows in metrics.csv. A setting that stays as it starts is
// in the summary, and a row in every round would add nothing.
func (e *Experiment) RecordedSettings() []setting.Row {
	var recorded []setting.Row
	for _, row := range setting.Table {
		recording := row.Recorded()
		if recording == nil {
			continue
		}
		watched := slices.ContainsFunc(e.Triggers, func(t Trigger) bool { return t.Metric == recording.Name })
		if recording.Always || watched || e.mayChange(row.Called()) {
			recorded = append(recorded, row)
		}
	}
	return recorded
}

// mayChange reports whether the allocator or an event may change a setting, or another of its group.
func (e *Experiment) mayChange(names setting.Names) bool {
	sets := func(event Event) bool { return slices.Contains(event.Radio.Settings.Groups(), names.GroupName()) }
	return e.Allocator.Adjusts(names.Key) ||
		slices.ContainsFunc(e.EveryEvent(), sets)
}
