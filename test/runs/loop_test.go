package runs

import (
	"context"
	"errors"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/agenthost"
	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/testbed/emulation"
)

var receivers = []string{"node4", "node5", "node6"}

// Small payloads would change the error rate, so these tests save time by being short.
func powerControl(t *testing.T, overrides ...string) *trial {
	t.Helper()
	return newTrial(t, "power-control", append([]string{"duration=8s"}, overrides...)...)
}

func TestTheLoopLiftsTheWorstReceiver(t *testing.T) {
	t.Parallel()
	powerControl(t, "allocator.method=none", "measure_from=0s").run().expect(55, 80, "multicast", "node5")
	powerControl(t).run().expect(900, 1020, "multicast", receivers...).expectRestored()
}

func TestASeedRepeatsARun(t *testing.T) {
	t.Parallel()
	rows := func(seed string) []results.Row {
		return powerControl(t, "duration=2s", "medium.processing_gain=24", "seed="+seed).run().rows
	}
	if first := rows("3"); !slices.Equal(first, rows("3")) || slices.Equal(first, rows("4")) {
		t.Error("runs are not decided by their seed")
	}
}

func TestLateRepeatedAndLostMessages(t *testing.T) {
	t.Parallel()
	for seed := range uint64(3) {
		tr := powerControl(t, "duration=16s", "measure_from=8s")
		random := rand.New(rand.NewPCG(seed, 0))
		tr.Bus.Fate = func(topic string) []time.Duration {
			switch luck := random.Float64(); {
			case strings.HasSuffix(topic, "/presence"):
				// Presence always arrives on time.
			case luck < 0.03:
				return nil
			case luck < 0.06:
				return []time.Duration{randomDelay(random, time.Second)}
			case luck < 0.3:
				return []time.Duration{bus.Latency, randomDelay(random, time.Second)}
			}
			return []time.Duration{bus.Latency}
		}
		tr.run().expect(850, 1050, "multicast", receivers...).expectRestored()
		if delivered := tr.values(metric.Delivered.Name, "node5"); !slices.IsSorted(delivered) || len(delivered) < 30 {
			t.Errorf("the running totals are %v", delivered)
		}
	}
}

func TestASlowControlNetwork(t *testing.T) {
	t.Parallel()
	tr := powerControl(t, "duration=12s", "measure_from=8s")
	tr.Bus.Fate = func(string) []time.Duration { return []time.Duration{60 * time.Millisecond} }
	tr.run().expect(800, 1050, "multicast", receivers...)
}

// silence drops a node's reports and answers for a time.
func (tr *trial) silence(node string, from, to time.Duration) {
	tr.Bus.Fate = func(topic string) []time.Duration {
		now := tr.Clock.Now()
		fromNode := topic == protocol.DefaultPrefix.Report(node) || topic == protocol.DefaultPrefix.Answer(node)
		if fromNode && from < now && now < to {
			return nil
		}
		return []time.Duration{bus.Latency}
	}
}

func TestNoDataIsNotZero(t *testing.T) {
	t.Parallel()
	tr := powerControl(t, "measure_from=2s")
	tr.silence("node5", 3*time.Second, 6*time.Second)
	tr.run().expect(900, 1020, "multicast", receivers...)
	if rates := tr.values(metric.Throughput.Name, "node5"); slices.Min(rates[10:]) < 400 {
		t.Errorf("the gap shows as a fall in throughput: %v", rates)
	}
}

func TestANodeThatStaysSilentFailsTheRun(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, line, "duration=60s", "flows.m.rate=10pps")
	tr.silence("n4", time.Second, time.Hour)
	tr.endsAs(results.Failed).expectRestored()
	if r := tr.receiver("m", "n4"); !strings.HasPrefix(tr.Summary.Error, "nothing heard from n4") || r.Packets != nil {
		t.Errorf("%q, with %+v", tr.Summary.Error, r)
	}
}

func TestARestartedAgentRejoins(t *testing.T) {
	t.Parallel()
	for _, node := range []int{0, 2, 4} { // the source, a relay and a receiver
		tr := powerControl(t, "duration=10s", "measure_from=7s")
		tr.Clock.After(2*time.Second, tr.Agents[node].Close)
		tr.Clock.After(3*time.Second, func() { emulation.NewAgent(tr.Agents[node].Config(), tr.Clock, tr.Bus) })
		tr.run().expect(850, 1050, "multicast", receivers...).expectRestored()
		if delivered := tr.values(metric.Delivered.Name, "node5"); !slices.IsSorted(delivered) {
			t.Errorf("the running totals are %v", delivered)
		}
		warnings := strings.Join(tr.Summary.Warnings, "\n")
		// The run began a little after the clock did, and its last report was a little before the agent's end.
		if !regexp.MustCompile(tr.Agents[node].Config().Name + ` left the run after 1\.[7-9] s`).MatchString(warnings) {
			t.Errorf("the warnings are %q", warnings)
		}
	}
}

func TestATransferCannotOutliveItsSource(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, line, "flows.m.size=4MB")
	tr.Clock.After(2*time.Second, func() {
		tr.Agents[0].Close()
		emulation.NewAgent(tr.Agents[0].Config(), tr.Clock, tr.Bus)
	})
	tr.endsAs(results.Failed)
	if !strings.Contains(tr.Summary.Error, "flow m cannot be resumed") {
		t.Error(tr.Summary.Error)
	}
}

func TestANodeThatDiesNearTheEndFailsTheRun(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, line, "flows.m.rate=10pps")
	tr.Clock.After(7*time.Second, tr.Agents[3].Close)
	tr.endsAs(results.Failed)
	if !strings.HasPrefix(tr.Summary.Error, "nothing heard from n4 after 6.") || tr.receiver("m", "n4").Packets != nil {
		t.Errorf("%q, with %+v", tr.Summary.Error, tr.receiver("m", "n4"))
	}
}

func TestTwoAgentsWithOneName(t *testing.T) {
	t.Parallel()
	tr := powerControl(t)
	twin := tr.Agents[3].Config()
	twin.Instance = "twin"
	twin.Hardware = emulator.New(tr.Experiment, tr.Clock).Radio(3)
	agent := emulation.NewAgent(twin, tr.Clock, tr.Bus)
	tr.endsAs(results.Failed)
	if !strings.HasPrefix(tr.Summary.Error, "two agents are called node4") {
		t.Error(tr.Summary.Error)
	}

	// The twin's last will must not take the other offline.
	agent.Close()
	tr.Bus.Announce(protocol.DefaultPrefix.Presence("node4"), agenthost.Offline())
	tr.Clock.Advance(time.Second)
	tr.Summary.Error = ""
	tr.run()
}

func TestAnUnreachableReceiverDoesNotSpoilTheSearch(t *testing.T) {
	t.Parallel()
	tr := powerControl(t,
		"nodes.node6.at=[300, 9]", "medium.processing_gain=20", "duration=10s", "measure_from=7s").run()
	tr.expect(850, 1050, "multicast", "node4", "node5")
	if !slices.Contains(tr.Summary.Warnings, "flow multicast: nothing reached node6") {
		t.Errorf("the warnings are %q", tr.Summary.Warnings)
	}
}

func TestAnInterruptedRunRestoresTheRadios(t *testing.T) {
	t.Parallel()
	tr := powerControl(t, "measure_from=1s")
	ctx, cancel := context.WithCancel(context.Background())
	tr.Clock.After(3*time.Second, cancel)
	tr.Virtual.Run(ctx, tr.Job)
	if tr.Summary.Status != results.Interrupted || tr.Summary.Elapsed < 2.9 || tr.Summary.Elapsed > 3.2 {
		t.Errorf("%s after %v s", tr.Summary.Status, tr.Summary.Elapsed)
	}
	tr.expectRestored().expect(800, 1100, "multicast", receivers...)
}

func TestFailuresNameTheirCause(t *testing.T) {
	t.Parallel()
	for want, spoil := range map[string]func(*trial){
		`nod6 did not come online in 10s: did you mean "node6"?`: func(tr *trial) {
			tr.Experiment.Nodes[5].Host = "nod6"
		},
		"node1: power_range 25 dBm to 30 dBm is outside this radio's 0 dBm to 20 dBm": func(tr *trial) {
			tooLoud := powerControl(t, "radio={power_range: [25dBm, 30dBm]}")
			tr.Experiment.Nodes[0].Radio = tooLoud.Experiment.Nodes[0].Radio
		},
		"node2: set channel 15: the radio has no such channel": func(tr *trial) {
			tr.Experiment.Nodes[1].Radio.Settings = setting.Channel.To(15)
		},
		"record measurements: disk full": func(tr *trial) {
			tr.Record = func([]results.Row) error { return errors.New("disk full") }
		},
	} {
		tr := powerControl(t)
		spoil(tr)
		tr.endsAs(results.Failed).expectRestored()
		if tr.Summary.Error != want {
			t.Errorf("got %q, want %q", tr.Summary.Error, want)
		}
	}
}
