package parser

import (
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/experiment/setting"
)

func TestAnOverrideHoldsAtEveryPointOfASweep(t *testing.T) {
	for _, sweep := range []string{
		"sweep: {radio.power: [5dBm, 9dBm], radio.channel: [1, 6]}",
		"sweep: {radio: {power: [5dBm, 9dBm], channel: [1, 6]}}",
		"sweep: {setup: {points: {low: {radio.power: 5dBm, radio.channel: 1}, high: {radio.power: 9dBm, radio.channel: 6}}}}",
	} {
		e := must(Parse("e.yaml", []byte(plainLink+sweep), "radio.power=3dBm"))
		if points := e.Sweep.Points(); points != 2 {
			t.Errorf("%s: got %d points, want one for each channel", sweep, points)
		}
		for point := range e.Sweep.Points() {
			settings := must(e.At(point, 0)).Nodes[0].Radio.Settings
			if power := setting.Power.Of(settings); power != 3 {
				t.Errorf("%s: point %d has %v, want 3 dBm", sweep, point, power)
			}
		}
	}
}

func TestNoAxisMayUndoAnother(t *testing.T) {
	for _, sweep := range []string{
		"sweep: {radio.power: [5dBm, 9dBm], setup: {points: {low: {radio.power: 1dBm}}}}",
		"sweep: {setup: {points: {low: {radio.power: 1dBm}}}, radio.power: [5dBm, 9dBm]}",
		"sweep: {radio.power: [5dBm, 9dBm], setup: {points: {slow: {radio: {rate: 6Mbps}}}}}",
		"sweep: {first: {points: {low: {radio.power: 1dBm}}}, second: {points: {high: {radio.power: 9dBm}}}}",
	} {
		_, err := Parse("e.yaml", []byte(plainLink+sweep))
		if err == nil || !strings.Contains(err.Error(), "radio.power is swept twice") {
			t.Errorf("%s: got %v", sweep, err)
		}
	}
	// A later axis may change a part of what an earlier one has set.
	const refined = "sweep: {setup: {points: {slow: {radio: {rate: 6Mbps}}}}, radio.power: [5dBm, 9dBm]}"
	if _, err := Parse("e.yaml", []byte(plainLink+refined)); err != nil {
		t.Error(err)
	}
}
