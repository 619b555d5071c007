package surveyor

import (
	"maps"
	"math"
	"slices"

	"github.com/airloop/airloop/internal/experiment/calibration"
	"github.com/airloop/airloop/internal/experiment/survey"
	"github.com/airloop/airloop/internal/experiment/warning"
	"github.com/airloop/airloop/radio"
)

var powerNotFollowed = warning.Kind{Name: "power-not-followed", Weight: warning.Caution}

// checkPowers warns of each radio whose signal did not follow its power.
func (s *Surveyor) checkPowers(made *survey.Survey) (warnings []warning.Warning) {
	names := made.Names()
	index := map[string]int{}
	for i, name := range names {
		index[name] = i
	}
	trials := make([]map[radio.Power]*calibration.Trial, len(names))
	for _, one := range made.Soundings {
		from := index[one.From]
		if trials[from] == nil {
			trials[from] = map[radio.Power]*calibration.Trial{}
		}
		if trials[from][*one.Power] == nil {
			trials[from][*one.Power] = &calibration.Trial{Power: one.Power, Sent: s.frames}
		}
		trial := trials[from][*one.Power]
		if frames := int(math.Round(float64(s.frames) * *one.Delivery)); frames > 0 {
			trial.Heard = append(trial.Heard, calibration.Hearing{By: index[one.To], Frames: frames, Signal: one.Signal})
		}
	}
	for node, name := range names {
		var own []calibration.Trial
		for _, power := range slices.Sorted(maps.Keys(trials[node])) {
			own = append(own, *trials[node][power])
		}
		for _, fault := range calibration.JudgePower(own) {
			warnings = append(warnings, powerNotFollowed.At(name, "%s The survey holds what it really did.", fault.Text))
		}
	}
	return warnings
}
