package runs

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/model/optimum"
)

const (
	hidden    = "testdata/hidden.yaml"
	adjustAll = "allocator.adjust=[power, backoff, rate]"
)

// expectTurnOptimum holds every receiver to a share of the turn-taking optimum, and the run to no warnings.
func (tr *trial) expectTurnOptimum(share float64) *trial {
	tr.Helper()
	optimum.Add(tr.Experiment, tr.Summary)
	for name, flow := range tr.Summary.Flows {
		for node, receiver := range flow.Receivers {
			best := *receiver.Optimum
			tr.expect(share*best, 1.05*best, name, node)
		}
	}
	if tr.Summary.Warnings != nil {
		tr.Errorf("the warnings are %q", tr.Summary.Warnings)
	}
	return tr
}

func (tr *trial) expectSenders(flow string, nodes ...string) *trial {
	tr.Helper()
	if got := slices.Sorted(maps.Keys(tr.Summary.Flows[flow].Senders)); !slices.Equal(got, nodes) {
		tr.Errorf("the senders are %v, want %v", got, nodes)
	}
	return tr
}

func TestHiddenSendersTakeTurns(t *testing.T) {
	t.Parallel()
	// Four hops of 0.62 ms each allow 400 packets a second.
	tr := newTrial(t, hidden).run().expect(350, 410, "f", "e").expectSenders("f", "a", "b", "c", "d")
	if sent := slices.Max(tr.values(metric.Sent.Name, "e")); sent > 0 {
		t.Errorf("the receiver sent %g frames a second", sent)
	}
	newTrial(t, hidden, "flows.f.relays=all").run().expect(0, 100, "f", "e")
}

func TestOnlyWhatAdjustListsIsChanged(t *testing.T) {
	t.Parallel()
	for adjust, want := range map[string]string{
		"power":   "20 dBm, 6 Mb/s, 1 ms",
		"backoff": "17 dBm, 6 Mb/s, 0.0675 ms",
		"rate":    "17 dBm, 18 Mb/s, 1 ms",
	} {
		settings := "radio={power: 17dBm, rate: 6Mbps, backoff: 1ms}"
		tr := newTrial(t, hidden, settings, "allocator.adjust="+adjust, "duration=4s").run().expectRestored()
		final := tr.Summary.Nodes["b"].Settings
		dBm := float64(setting.Power.Of(final))
		megabits := int64(setting.Rate.Of(final)) / 1e6
		milliseconds := 1e3 * setting.Backoff.Of(final).Seconds()
		if got := fmt.Sprintf("%g dBm, %d Mb/s, %g ms", dBm, megabits, milliseconds); got != want {
			t.Errorf("adjusting %s leaves %s, want %s", adjust, got, want)
		}
	}
}

func TestTheBuiltInsComeNearTheTurnTakingOptimum(t *testing.T) {
	t.Parallel()
	newTrial(t, "joint-control", "duration=5s").run().expectTurnOptimum(0.9).expectRestored()
	newTrial(t, "multihop").run().expectTurnOptimum(0.88)
}

func TestNoSizeIsACliff(t *testing.T) {
	t.Parallel()
	for nodes, longest := range map[int]float64{2: 2, 33: 2, 40: 2, 400: 10} {
		crowd := fmt.Sprintf("nodes=n[1-%d]", nodes)
		tr := newTrial(t, hidden,
			crowd, "layout=", "flows.f.source=n1", "flows.f.receivers=n2", adjustAll, "duration=2s",
			"measure_from=1s")
		// One sender at 54 Mb/s has 3454.
		tr.run().expect(3200, 3500, "f", "n2").expectSenders("f", "n1")
		if took := tr.Summary.LinksMeasured; took == 0 || took > longest {
			t.Errorf("the links of %d nodes took %g s", nodes, took)
		}
	}
}

func TestFlowsThatCrossShareTheAirEqually(t *testing.T) {
	t.Parallel()
	newTrial(t, hidden, "flows.back={transport: coded, source: d, receivers: c}").run().expectTurnOptimum(0.85)
	// A flow that wants little leaves the rest of the air to the other.
	tr := newTrial(t, hidden, "flows.back={transport: coded, source: d, receivers: c, rate: 100pps}").run()
	tr.expect(95, 105, "back", "c").expect(310, 380, "f", "e")
}

func TestALongLineKeepsEveryHopBusy(t *testing.T) {
	t.Parallel()
	line := []string{"nodes=n[1-20]", "flows.f.source=n1", "flows.f.receivers=n20", "radio.rate=24Mbps"}
	// Distant hops send at once, so it passes the 101 packets a second of 19 hops in turn.
	newTrial(t, hidden, append(line, "duration=14s", "measure_from=8s")...).run().expect(101, 200, "f", "n20")
}

func TestAnOverratedLinkDoesNotMakeDistantFlowsTakeTurns(t *testing.T) {
	t.Parallel()
	const nodes = "nodes={a: {at: [0, 0]}, e: {at: [10, 0]}, c: {at: [2000, 0]}, d: {at: [2060, 0]}}"
	const far = "flows.far={transport: coded, source: c, receivers: d}"
	for _, seed := range []string{"seed=1", "seed=3"} {
		tr := newTrial(t, hidden,
			nodes, "layout=", far, "allocator.adjust=rate", "duration=4s", "measure_from=2s", seed).run()
		tr.expectTurnOptimum(0.9)
	}
}

func TestOnlyTheNamedRelaysSend(t *testing.T) {
	t.Parallel()
	near := []string{"layout={line: 22m}", "duration=4s", "measure_from=2s"}
	newTrial(t, hidden, near...).run().expectSenders("f", "a", "c")
	tr := newTrial(t, hidden, append(near, "flows.f.relays=[b, d]")...).run()
	tr.expectSenders("f", "a", "b", "d")
	tr.expectTurnOptimum(0.85)
}

func TestThePlanFollowsTheNodes(t *testing.T) {
	t.Parallel()
	const nodes = "nodes={a: {at: [0, 0]}, b: {at: [45, 0]}, spare: {at: [45, 300]}, e: {at: [90, 0]}}"
	const relayReplaced = "events=[{at: 1s, node: spare, move: [45, 5]}, {at: 2s, node: b, down: true}]"
	// Two hops allow 800 packets a second.
	tr := newTrial(t, hidden, nodes, relayReplaced, "measure_from=4s").run()
	tr.expectSenders("f", "a", "spare")
	tr.expect(700, 820, "f", "e")
	tr = newTrial(t, hidden, nodes, "events=[{at: 2s, node: e, move: [20, 0]}]", "measure_from=4s").run()
	tr.expectSenders("f", "a")
	tr.expect(1450, 1620, "f", "e")
}

func TestTurnsNeedNoSignalStrengths(t *testing.T) {
	t.Parallel()
	for _, fault := range []string{"reports_signal=false", "signal_error=-12dB", "flat_power=[15dBm, 20dBm]"} {
		newTrial(t, hidden, adjustAll, "radio."+fault).run().expect(410, 500, "f", "e")
	}
}

func TestFaintLinksRaiseNoAlarmAndAStuckRadioDoes(t *testing.T) {
	t.Parallel()
	for seed := range 5 {
		for _, relays := range []string{"needed", "all"} {
			faint := []string{
				"layout={line: 60m}",
				"radio.rate=6Mbps",
				"medium.fading=rayleigh",
				"allocator.adjust=power",
				"flows.f.relays=" + relays,
			}
			warnings := newTrial(t, hidden, append(faint, fmt.Sprint("seed=", seed))...).run().Summary.Warnings
			if strings.Contains(strings.Join(warnings, " "), "on the air") {
				t.Errorf("with seed %d and relays: %s, the warnings are %q", seed, relays, warnings)
			}
		}
	}
	warnings := newTrial(t, "joint-control", "nodes.node4.power_response=0", "duration=1s").run().Summary.Warnings
	if len(warnings) != 1 ||
		!strings.HasPrefix(warnings[0], "node4 accepts power commands, but nothing changes on the air") {
		t.Errorf("the warnings are %q", warnings)
	}
}

func TestASlowControlNetworkCostsLittle(t *testing.T) {
	t.Parallel()
	const slow = "control={delay: 100ms, loss: 5%}"
	newTrial(t, hidden, slow, "duration=20s", "measure_from=8s").run().expect(320, 410, "f", "e")
	newTrial(t, "joint-control", slow, "duration=10s").run().expectTurnOptimum(0.85)
	powerControl(t, slow, "duration=30s", "measure_from=20s").run().expect(850, 1050, "multicast", receivers...)
}

func TestAFloodCanHaveItsBitRatesChosen(t *testing.T) {
	t.Parallel()
	for _, placement := range []string{"controller", "nodes"} {
		tr := newTrial(t, "joint-control",
			"flows.multicast.relays=all", "allocator.placement="+placement, "duration=12s", "measure_from=9s")
		// At the file's 54 Mb/s, power and backoff alone give about 1200.
		tr.run().expect(1700, 2450, "multicast", "node7", "node8", "node9")
	}
}

// withOldAgent has one node announce itself as those of the first release do.
func (tr *trial) withOldAgent(node int) *trial {
	presence := protocol.DefaultPrefix.Presence(tr.Experiment.Nodes[node].Name)
	tr.Bus.Subscribe(presence, func(topic string, payload []byte) {
		old := bytes.Replace(payload, []byte(`"abilities"`), []byte(`"unknown"`), 1)
		if !bytes.Equal(old, payload) {
			tr.Bus.Announce(topic, old)
		}
	})
	tr.pass(3 * bus.Latency)
	return tr
}

func TestAnOldAgentFloodsOrIsRefused(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, "joint-control", "allocator=", "duration=2s").withOldAgent(3).run()
	tr.expect(100, 600, "multicast", "node8")
	warnings := tr.Summary.Warnings
	if len(warnings) != 1 || !strings.HasSuffix(warnings[0], "too old to take turns: node4") {
		t.Errorf("the warnings are %q", warnings)
	}
	for override, need := range map[string]string{
		"flows.f.relays=needed": "the relays of flow f",
		"allocator.adjust=rate": "adjust: rate",
	} {
		refusal := newTrial(t, hidden, override).withOldAgent(1).endsAs(results.Failed).Summary.Error
		if !strings.HasPrefix(refusal, "b: its agent, version ") || !strings.Contains(refusal, "is too old for "+need) {
			t.Errorf("%s is refused with %q", override, refusal)
		}
	}
}
