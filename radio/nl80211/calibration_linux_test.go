package nl80211

import (
	"math"
	"slices"
	"testing"

	"github.com/airloop/airloop/internal/experiment/calibration"
	"github.com/airloop/airloop/radio"
)

// calibrating goes through few powers, which keeps it short.
const calibrating = `
duration: 1ms
calibrate: true
nodes: [card, a, b]
radio: {channel: 6}
medium: {max_power: 10dBm}`

func TestCalibrationFindsWhatEachCardReallyDoes(t *testing.T) {
	for name, c := range map[string]struct {
		profile
		config    Config
		faults    []calibration.Kind
		fixedRate radio.BitRate
	}{
		"ath5k":  {profile: ath5k},
		"mt7915": {profile: mt7915},
		"ath9k_htc": {
			profile:   ath9kHTC,
			faults:    []calibration.Kind{calibration.IgnoredRate},
			fixedRate: 1 * radio.Mbps,
		},
		"mt7921 6.12": {profile: mt7921On612, faults: []calibration.Kind{calibration.StuckPower}},
		"ath5k as an access point": {
			profile: ath5k,
			config:  Config{Setup: AccessPoint},
			faults:  []calibration.Kind{calibration.Deaf},
		},
		"iwlmvm as an access point": {
			profile: iwlmvm,
			config:  Config{Setup: AccessPoint},
			faults:  []calibration.Kind{calibration.Deaf, calibration.HeldBroadcasts},
		},
		"rtw88 PCI": {profile: rtw88PCI, faults: []calibration.Kind{calibration.HeldBroadcasts}},
		"unknown, with a halved window": {
			profile: unknownSound.with(func(p *profile) { p.halvesWindow = true }),
			config:  Config{Setup: AccessPoint},
			faults:  []calibration.Kind{calibration.ShortWindow},
		},
		"unknown faulty": {
			profile:   unknownFaulty,
			faults:    []calibration.Kind{calibration.StuckPower, calibration.IgnoredRate},
			fixedRate: 1 * radio.Mbps,
		},
	} {
		inLab(t, name, func(t *testing.T, l *lab) {
			l.addCard(c.profile, c.config)
			o := l.complete(calibrating)
			found := o.Nodes["card"].Calibration
			var faults []calibration.Kind
			for _, fault := range found.Faults {
				faults = append(faults, fault.Kind)
			}
			if !slices.Equal(faults, c.faults) || found.FixedRate != c.fixedRate {
				t.Errorf("it found %v at %v, want %v at %v", found.Faults, found.FixedRate, c.faults, c.fixedRate)
			}
			if !found.Has(calibration.HeldBroadcasts) {
				checkPowerResponse(t, found, c.ignoresPower)
			}
			for _, neighbour := range []string{"a", "b"} {
				if sound := o.Nodes[neighbour].Calibration; sound.Verdict() != "does as told" {
					t.Errorf("of %s, whose card is sound, it says %q", neighbour, sound.Sentences())
				}
			}
		})
	}
}

func checkPowerResponse(t *testing.T, found *calibration.Radio, ignoresPower bool) {
	t.Helper()
	want := 1.0
	if ignoresPower {
		want = 0
	}
	if found.PowerResponse == nil || math.Abs(*found.PowerResponse-want) > 0.01 {
		t.Errorf("the power's curve is %+v, want a slope of %v", found.PowerCurve, want)
	}
}
