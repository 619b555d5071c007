package response

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/airloop/airloop/radio"
)

// listen has a radio step through its powers over a link with Rayleigh fading. Only the
// frames above the listener's sensitivity arrive, and only they have a signal.
func listen(seed uint64, pathLoss, response float64) *Monitor {
	const frames, sensitivity = 200, -82
	random := rand.New(rand.NewPCG(seed, 0))
	monitor := NewMonitor(2)
	for range 30 {
		reading := Reading{Power: radio.Power(random.IntN(21)), Sent: frames}
		sum := 0.0
		for range frames {
			radiated := 20 + response*float64(reading.Power-20)
			fade := 10 * math.Log10(random.ExpFloat64())
			signal := radiated - pathLoss + fade
			if signal >= sensitivity {
				reading.Received++
				sum += signal
			}
		}
		if reading.Received > 0 {
			reading.Signal = radio.Power(sum / reading.Received).Whole()
			monitor.Take(0, 1, reading)
		}
	}
	return monitor
}

func TestAHealthyRadioIsNeverBlamedHoweverFaint(t *testing.T) {
	for pathLoss := 60.0; pathLoss <= 108; pathLoss += 2 {
		for seed := range uint64(10) {
			if warning := listen(seed, pathLoss, 1).Warning(0, "a"); warning != "" {
				t.Errorf("with %g dB of loss and seed %d: %s", pathLoss, seed, warning)
			}
		}
	}
}

func TestFaultyRadiosAreNamedOnce(t *testing.T) {
	stuck := listen(1, 70, 0)
	warning := stuck.Warning(0, "a")
	if stuck.Share(0) != 0 || !strings.Contains(warning, "nothing changes on the air") {
		t.Errorf("a stuck radio has a share of %g: %q", stuck.Share(0), warning)
	}
	if again := stuck.Warning(0, "a"); again != "" {
		t.Errorf("it is named again: %q", again)
	}
	if share := listen(1, 70, 0.33).Share(0); math.Abs(share-0.33) > 0.05 {
		t.Errorf("a radio that delivers a third of each step has a share of %g", share)
	}
}

func TestAWarningClaimsOnlyThePowersThatWereTried(t *testing.T) {
	monitor := NewMonitor(2)
	monitor.Take(0, 1, Reading{Power: 10, Signal: -60, Sent: 200, Received: 200})
	monitor.Take(0, 1, Reading{Power: 20, Signal: -60, Sent: 200, Received: 200})
	const want = "a accepts power commands, but nothing changes on the air between 10 and 20 dBm: " +
		"its power is stuck, or flat over that range"
	if warning := monitor.Warning(0, "a"); warning != want {
		t.Errorf("the warning is %q", warning)
	}
}
