//go:build guest

package guest

import (
	"testing"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/radio"
)

func checkRates(t *testing.T, s results.Summary, name string, asked, heard radio.BitRate) {
	t.Helper()
	node := s.Nodes[name]
	if node.AskedRate != asked || node.HeardRate != heard {
		t.Errorf("%s was asked for %v and sent at %v, but the summary has %v and %v",
			name, asked, heard, node.AskedRate, node.HeardRate)
	}
}

func TestReceiversTellTheRealBitRate(t *testing.T) {
	startController(t)
	air := startMedium(t, pathLosses{{0, 1}: 70, {0, 2}: 70, {1, 2}: 70})
	startAgents(t, 3)
	const experiment = `
duration: 3s
nodes: {n0: {rate: 24Mbps}, n1: {rate: 48Mbps}, n2: {}}
flows:
  a: {transport: broadcast, source: n0, receivers: n2, rate: 20pps}
  b: {transport: broadcast, source: n1, receivers: n2, rate: 20pps}
`
	s := startRun(t, experiment).summary(t)
	checkRates(t, s, "n0", 24*radio.Mbps, 24*radio.Mbps)
	checkRates(t, s, "n1", 48*radio.Mbps, 48*radio.Mbps)
	if len(s.Warnings) > 0 {
		t.Errorf("with healthy radios it warns %q", s.Warnings)
	}

	air.setFault(1, fault{always6Mbps: true})
	s = startRun(t, experiment).summary(t)
	checkRates(t, s, "n0", 24*radio.Mbps, 24*radio.Mbps)
	checkRates(t, s, "n1", 48*radio.Mbps, 6*radio.Mbps)
	if len(s.Warnings) != 1 || !matchesAny(s.Warnings, "^n1: its frames come at 6 Mb/s, and not at the 48 Mb/s") {
		t.Errorf("the warnings are %q", s.Warnings)
	}
	if setting.Rate.Of(s.Nodes["n1"].Settings) == 48*radio.Mbps {
		t.Error("the summary states a bit rate that was never used")
	}
}

func TestARadioThatIsCutOffIsNamed(t *testing.T) {
	startController(t)
	startMedium(t, pathLosses{{0, 1}: 70})
	startAgents(t, 3)
	s := startRun(t, `
duration: 2s
nodes: n[0-2]
flows: {f: {transport: broadcast, source: n0, receivers: [n1, n2], rate: 20pps}}
`).summary(t)
	if !matchesAny(s.Warnings, "^n2: it hears nobody and nobody hears it, at the start on channel 6") ||
		matchesAny(s.Warnings, "^n[01]:") {
		t.Errorf("only n2 is cut off, and the warnings are %q", s.Warnings)
	}
}
