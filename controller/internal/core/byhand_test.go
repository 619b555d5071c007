package core_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/controller/internal/core"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/testbed/emulation"
	"github.com/airloop/airloop/radio"
)

func (tr *trial) core() *core.Controller { return tr.Controller.(*core.Controller) }

// pass lets some time go by.
func (tr *trial) pass(length time.Duration) {
	over := false
	tr.Clock.After(length, func() { over = true })
	for !over {
		tr.Clock.Step()
	}
}

// setPower sets a node's power by hand, as some user. The outcome is filled in when the controller answers.
func (tr *trial) setPower(who, node string, dBm radio.Power) *core.Outcome {
	outcome := new(core.Outcome)
	tr.core().Set(who, []string{node}, setting.Power.To(dBm), func(all map[string]core.Outcome) {
		*outcome = all[node]
	})
	return outcome
}

// onAir checks the power that a node's radio really has.
func (tr *trial) onAir(node int, want radio.Power) {
	tr.Helper()
	if settings, _ := tr.World.Radio(node).Read(); *settings.Power != want {
		tr.Errorf("at %v the radio has %v, want %v", tr.Clock.Now(), settings.Power, want)
	}
}

func TestASettingLastsAsLongAsItsLease(t *testing.T) {
	const automatic radio.Power = 20 // what a restored radio has
	tr := newTrial(t, "power-control")
	tr.pass(time.Second)
	tr.setPower("alice", "node1", 0)
	tr.pass(time.Minute)
	tr.onAir(0, 0)

	// The agent restores a radio that is cut off, and is told again when it is back.
	tr.Bus.Fate = func(string) []time.Duration { return nil }
	unanswered := tr.setPower("alice", "node1", 4)
	tr.pass(20 * time.Second)
	tr.onAir(0, automatic)
	if !strings.Contains(unanswered.Results[0].Refused, "no answer") {
		t.Errorf("got %+v", unanswered)
	}
	tr.Bus.Fate = nil
	tr.pass(time.Second)
	tr.onAir(0, 4)

	tr.Agents[0].Close()
	tr.onAir(0, automatic)
	emulation.NewAgent(tr.Agents[0].Config(), tr.Clock, tr.Bus)
	tr.pass(core.ImplicitLease - 25*time.Second)
	tr.onAir(0, 4)
	if tr.setPower("bob", "node1", 1).Results[0].Refused == "" {
		t.Error("another could set it")
	}
	tr.pass(10 * time.Second)
	tr.restored()
	if tr.core().Status("node1").Lease != nil {
		t.Error("the lease has not ended")
	}
}

func TestTheAllocatorWorksAroundAPin(t *testing.T) {
	t.Parallel()
	for _, policy := range []string{"allocator.method=broyden", "allocator.placement=nodes", "allocator.method=model"} {
		// A relay at full power drowns the settings that had been found.
		tr := newTrial(t, "power-control",
			policy, "duration=16s", "measure_from=11s", "events=[{at: 4s, node: node2, power: 1dBm}]")
		var outcome *core.Outcome
		tr.Clock.After(3*time.Second, func() { outcome = tr.setPower("", "node2", 15) })
		tr.run().expect(600, 1050, "multicast", "node4", "node5", "node6").restored()
		const pinnedBy = 3200 * time.Millisecond
		unpinned := slices.ContainsFunc(tr.rows, func(row results.Row) bool {
			isPower := row.Metric == setting.Power.Record.Name && row.Node == "node2"
			return isPower && row.Time > pinnedBy && row.Value != 15
		})
		if outcome.Results[0].Applied != "15 dBm" || unpinned {
			t.Errorf("with %s, got %+v and powers %v", policy, outcome, tr.values(setting.Power.Record.Name, "node2"))
		}
	}
}

func TestANetworkIsSpedUpByHandAndGivenBack(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "network.yaml")
	const text = `
duration: 9s
medium: {model: wifi}
radio: {channel: 36, rate: 6Mbps}
nodes: {ap: {at: [0, 0], mode: ap}, laptop: {at: [3, 0], mode: station}}
flows: {down: {transport: unicast, source: ap, receivers: laptop}}
`
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	tr := newTrial(t, path)
	nodes := []string{"ap", "laptop"}
	faster := setting.Standard.To(radio.HT).And(setting.Width.To(40)).And(setting.MCS.To(7)).And(setting.Aggregation.To(true))
	var outcomes map[string]core.Outcome
	tr.Clock.After(3*time.Second, func() {
		tr.core().Set("", nodes, faster, func(all map[string]core.Outcome) { outcomes = all })
	})
	tr.Clock.After(6*time.Second, func() { tr.core().Unpin("", nodes) })
	tr.run()
	for _, result := range outcomes["ap"].Results {
		if result.Applied != result.Asked {
			t.Errorf("got %+v", result)
		}
	}
	// 6 Mb/s carries fewer than 750 packets of 1000 bytes in a second, and 135 Mb/s over ten times as many.
	rates := tr.values(metric.Throughput.Name, "laptop")
	if last := rates[len(rates)-1]; slices.Max(rates) < 7500 || last > 750 || last < 500 {
		t.Errorf("the throughput was %v", rates)
	}
}
