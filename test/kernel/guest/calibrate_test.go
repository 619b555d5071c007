//go:build guest

package guest

import (
	"math"
	"slices"
	"syscall"
	"testing"

	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/calibration"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

func calibrate(t *testing.T, nodes int) map[string]*calibration.Radio {
	t.Helper()
	var file calibration.File
	decode(t, "airloop calibrate all --controller local --json --out "+t.TempDir(), &file)
	if len(file.Nodes) != nodes {
		t.Fatalf("%d of %d nodes were calibrated", len(file.Nodes), nodes)
	}
	for name, r := range file.Nodes {
		t.Logf("%s: %q %q", name, r.Cells(), r.Sentences())
		if r.Hears != nodes-1 || r.HeardBy != nodes-1 {
			t.Errorf("%s hears %d nodes and is heard by %d, though all are in range", name, r.Hears, r.HeardBy)
		}
	}
	return file.Nodes
}

func isNear(got *float64, want float64) bool {
	return got != nil && math.Abs(*got-want) <= 0.05
}

// otherFaults leaves out the window, which hwsim really does ignore.
func otherFaults(r *calibration.Radio) (kinds []calibration.Kind) {
	for _, fault := range r.Faults {
		if fault.Kind != calibration.IgnoredWindow {
			kinds = append(kinds, fault.Kind)
		}
	}
	return kinds
}

func TestCalibrateTellsWhatHwsimDoes(t *testing.T) {
	startController(t)
	startAgents(t, 2)
	startAgent(t, 2, "--radio", "wlan2", "--setup", "adhoc").await(t, "online")
	nodes := calibrate(t, 3)

	for name, r := range nodes {
		if !isNear(r.PowerResponse, 1) || otherFaults(r) != nil {
			t.Errorf("%s should follow its power, and has the curve %+v and the faults %v", name, r.PowerCurve, r.Faults)
		}
		if len(r.Rates) != len(mac.Rates) {
			t.Errorf("%s was tried at the bit rates %v", name, r.Rates)
		}
		for _, rate := range r.Rates {
			if rate.Heard != rate.Asked {
				t.Errorf("%s was asked for %v, and heard at %v", name, rate.Asked, rate.Heard)
			}
		}
	}
	// hwsim accepts a window, but its frames never wait for the air.
	for _, name := range []string{"n0", "n1"} {
		r := nodes[name]
		notMeasured := r.WindowResponse == nil && matchesAny(r.Notes, "window could not be measured")
		if !r.Has(calibration.IgnoredWindow) && !notMeasured {
			t.Errorf("%s passes for obeying its window, with the gaps %+v", name, r.Windows)
		}
	}
	if adHoc := nodes["n2"]; adHoc.WindowResponse != nil || !matchesAny(adHoc.Notes, "window cannot be set") {
		t.Errorf("of the ad hoc radio's window it says %q", adHoc.Sentences())
	}
}

func TestCalibrateFindsFaultsAndTheControllerKeepsThem(t *testing.T) {
	controller := startController(t)
	air := startMedium(t, pathLosses{{0, 1}: 60, {0, 2}: 60, {1, 2}: 60})
	air.calibrating.Store(true)
	air.setFault(1, fault{powerShare: 1.0 / 3})
	air.setFault(2, fault{always6Mbps: true})
	agents := startAgents(t, 3)
	nodes := calibrate(t, 3)

	if healthy := nodes["n0"]; !isNear(healthy.PowerResponse, 1) || otherFaults(healthy) != nil {
		t.Errorf("n0 is healthy, and has the curve %+v and the faults %v", healthy.PowerCurve, healthy.Faults)
	}
	weak := nodes["n1"]
	if !isNear(weak.PowerResponse, 1.0/3) || !slices.Equal(otherFaults(weak), []calibration.Kind{calibration.WeakPower}) {
		t.Fatalf("n1 follows a third of its power, and has the curve %+v and the faults %v", weak.PowerCurve, weak.Faults)
	}
	slow := nodes["n2"]
	if slow.FixedRate != 6*radio.Mbps || !slices.Equal(otherFaults(slow), []calibration.Kind{calibration.IgnoredRate}) {
		t.Errorf("n2 always sends at 6 Mb/s, and has the rates %v and the faults %v", slow.Rates, slow.Faults)
	}

	checkInventory := func() {
		t.Helper()
		shows(t, "airloop nodes", `n1 +online .*power falls short.*power response 0\.3`)
		shows(t, "airloop nodes", `n2 was calibrated: It sends at 6 Mb/s`)
		var inventory api.Inventory
		decode(t, "airloop nodes --json", &inventory)
		for name, measured := range nodes {
			kept := inventory.Nodes[name].Calibration
			if kept == nil || kept.Outdated || kept.Run != measured.Run || !slices.Equal(kept.Faults, measured.Faults) {
				t.Errorf("of %s the controller has %+v", name, kept)
			}
		}
	}
	checkInventory()
	for _, p := range append(agents, controller) {
		p.stop(syscall.SIGTERM)
	}
	resumeController(t)
	startAgents(t, 3)
	checkInventory()
}
