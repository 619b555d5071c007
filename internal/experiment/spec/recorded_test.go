package spec

import (
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/experiment/setting"
)

func TestASettingIsRecordedIfItMayChangeOrIsWaitedFor(t *testing.T) {
	setsWindow := Event{Radio: Radio{Settings: setting.ContentionWindow.To(63)}}
	setsRate := Event{Radio: Radio{Settings: setting.Rate.To(6e6)}}
	cases := map[string]struct {
		experiment Experiment
		want       string
	}{
		"nothing changes":       {want: "power"},
		"the allocator":         {Experiment{Allocator: Allocator{AdjustRate: true}}, "rate power"},
		"an event of its group": {Experiment{Events: []Event{setsWindow}}, "power cw backoff"},
		"a trigger sets it":     {Experiment{Triggers: []Trigger{{Event: setsRate}}}, "rate power"},
		"a trigger waits":       {Experiment{Triggers: []Trigger{{Metric: "backoff_s"}}}, "power backoff"},
	}
	for name, c := range cases {
		var keys []string
		for _, row := range c.experiment.RecordedSettings() {
			keys = append(keys, row.Called().Key)
		}
		if got := strings.Join(keys, " "); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
