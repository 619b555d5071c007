package service

import (
	"testing"

	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/calibration"
	"github.com/airloop/airloop/internal/experiment/runner"
)

func TestACalibrationOutlastsARestartButNotAnotherCard(t *testing.T) {
	t.Parallel()
	// With so narrow a range, little time goes to the powers.
	const file = "{duration: 1ms, calibrate: true, nodes: 'node[1-2]', radio: {power_range: [15dBm, 15dBm]}}"
	l := newLab(t, Config{})
	logins := l.enroll("node[1-6]")
	nodes := l.startNodes(must(runner.Load("power-control", "nodes.node1.fixed_rate=24Mbps")), logins)
	run := ask[api.Run](l.admin, "POST /runs", file)
	l.admin.awaits(run.ID, "completed")

	l = l.restart()
	eventually(t, "node1 online", func() bool { return l.node("node1").Online })
	kept := l.node("node1").Calibration
	if kept == nil || kept.Outdated || kept.Run != run.ID || kept.FixedRate != 24e6 || kept.Faults[0].Kind != calibration.IgnoredRate {
		t.Fatalf("after a restart, node1 has the calibration %+v", kept)
	}
	if kept.Findings.Rates != "always 24 Mb/s" {
		t.Errorf("its findings are %+v", kept.Findings)
	}
	if other := l.node("node3").Calibration; other != nil {
		t.Errorf("a node that took no part has the calibration %+v", other)
	}

	nodes.Close()
	t.Cleanup(l.startNodes(must(runner.Load("power-control")), logins).Close)
	eventually(t, "the calibration outdated", func() bool { return l.node("node1").Calibration.Outdated })
}
