package runs

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/model/optimum"
	"github.com/airloop/airloop/internal/transport/multirate"
	"github.com/airloop/airloop/internal/transport/multirate/schedule"
)

// nitos is the built-in, cut short.
func nitos(t *testing.T, overrides ...string) *trial {
	t.Helper()
	return newTrial(t, "nitos", append([]string{"duration=50s", "measure_from=30s"}, overrides...)...)
}

// Of 1470 bytes, 6 and 18 Mb/s carry 5.3 and 13.8 Mb/s. After 1.7 Mb/s each for
// Dave and Erin, that leaves Carol 4.9.
func (tr *trial) expectNITOS() *trial {
	tr.Helper()
	return tr.expect(1150, 1200, "a", "bob").expect(395, 450, "a", "carol").expect(137, 150, "b", "dave", "erin")
}

func TestNITOS(t *testing.T) {
	t.Parallel()
	tr := nitos(t).run().expectNITOS()
	if r := tr.receiver("b", "dave"); r.DelayP95 > 1.5 || r.DelayUncertainty != (2*bus.Latency).Seconds() || tr.values(multirate.Unscheduled.Name, "bob") != nil {
		t.Errorf("dave has %+v, and bob decided %v slots alone", r, tr.values(multirate.Unscheduled.Name, "bob"))
	}
	optimum.Add(tr.Experiment, tr.Summary)
	if got := *tr.receiver("a", "carol").Optimum * 8 * 1470 / 1e6; math.Abs(got-4.9) > 0.05 {
		t.Errorf("Carol's optimum is %.2f Mb/s", got)
	}
}

func TestAgentsDecideWhileTheControllerIsLate(t *testing.T) {
	t.Parallel()
	tr := nitos(t, "measure_from=15s")
	tr.Bus.Fate = func(topic string) []time.Duration {
		if now := tr.Clock.Now(); strings.HasSuffix(topic, "/schedule") && now > 20*time.Second && now < 40*time.Second {
			return []time.Duration{time.Second}
		}
		return []time.Duration{bus.Latency}
	}
	tr.run().expectNITOS()
	slots := 0.0
	for _, row := range tr.rows {
		if row.Metric == multirate.Unscheduled.Name && row.Node == "bob" && row.Flow == "a" {
			if slots += row.Value; row.Time < 20*time.Second || row.Time > 41*time.Second {
				t.Errorf("bob decided alone at %v", row.Time)
			}
		}
	}
	if slots < 198 || slots > 203 || !strings.Contains(fmt.Sprint(tr.Summary.Warnings), "late to alice") {
		t.Errorf("bob decided %v slots alone, and the warnings are %q", slots, tr.Summary.Warnings)
	}
}

func TestAgentsObeyTheController(t *testing.T) {
	t.Parallel()
	tr := nitos(t, "duration=4s", "measure_from=1s")
	// In its place, one that serves nothing.
	tr.Bus.Subscribe(protocol.DefaultPrefix.Of(schedule.BacklogTopic, "bob", "virtual-1"), func(_ string, text []byte) {
		var backlog schedule.Backlog
		protocol.Decode(text, &backlog)
		tr.Bus.Publish(protocol.DefaultPrefix.Of(schedule.Topic, "bob", ""), protocol.Encode(&schedule.Schedule{Run: backlog.Run, Slot: backlog.Slot}))
	})
	turn := false
	tr.Bus.Fate = func(topic string) []time.Duration {
		if topic == protocol.DefaultPrefix.Of(schedule.Topic, "bob", "") {
			if turn = !turn; turn {
				return nil
			}
		}
		return []time.Duration{bus.Latency}
	}
	tr.run().expect(0, 0, "a", "carol").expect(0, 0, "b", "dave")
}

func TestCapacityIsMeasuredAndFollowed(t *testing.T) {
	t.Parallel()
	// The file leads the scheduler to expect 18 Mb/s. Carol's link becomes the slowest.
	tr := nitos(t, "links.0.rate=", "radio.rate=18Mbps", "events=[{at: 5s, node: bob, rate: 6Mbps}]", "links.1.rate=18Mbps", "flows.a.receivers.carol.require=1Mbps").run()
	tr.expect(80, 92, "a", "carol").expect(520, 620, "b", "dave")
	var measured []float64
	for _, row := range tr.rows {
		if row.Metric == metric.Capacity.Name && row.Peer == "carol" {
			measured = append(measured, row.Value*8*1470/1e6)
		}
	}
	if before, after := measured[10], measured[len(measured)-1]; math.Abs(before-13.8) > 0.3 || math.Abs(after-5.3) > 0.15 {
		t.Errorf("it measured %.1f and then %.1f Mb/s", before, after)
	}
}

func TestTheBaseLayerGetsThrough(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, "base-layer", "duration=120s", "scheduler.slot=40ms").run().expect(19, 21.5, "one", "b", "c").expect(78, 81, "two", "d")
	fifo := newTrial(t, "base-layer", "duration=120s", "scheduler={policy: fifo}").run()
	if ours, plain := *tr.receiver("one", "c").BaseDelivery, *fifo.receiver("one", "c").BaseDelivery; ours < 0.95 || math.Abs(plain-0.5) > 0.06 {
		t.Errorf("%.3f of it arrives, and %.3f with plain forwarding", ours, plain)
	}
}

func TestFlowsComeAndGo(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, "shared-link", "events=[{at: 20s, node: s1, down: true}]", "duration=40s", "flows.two.start=5s", "flows.two.stop=10s").run()
	one := tr.values(metric.Throughput.Name, "c")
	if mean := func(second int) float64 { return (one[4*second] + one[4*second+1]) / 2 }; mean(3) < 90 || mean(8) > 5 || mean(13) < 90 {
		t.Errorf("flow one got %v", one)
	}
	last := time.Duration(0)
	for _, row := range tr.rows {
		if row.Metric == metric.Backlog.Name && row.Node == "a" {
			last = row.Time
		}
	}
	if last < 29*time.Second || last > 31*time.Second {
		t.Errorf("a's idle queue lasted until %v", last)
	}
}

func TestWiresDelayAndLose(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, "shared-link", "events=", "duration=30s", "scheduler={policy: fifo}", "flows.one.rate=50pps", "flows.two.rate=0.001pps", "wires.3={between: [c, b], capacity: 1Mbps, delay: 200ms, loss: 20%}").run()
	// Two hops of 10 ms, then 8 ms and the delay.
	if r := tr.expect(37.5, 42, "one", "c").receiver("one", "c"); r.DelayP95 < 0.228 || r.DelayP95 > 0.233 {
		t.Errorf("the delay is %v s", r.DelayP95)
	}
}

func TestShortfallsNameTheLink(t *testing.T) {
	t.Parallel()
	for override, want := range map[string]string{
		"seed=2":                               "[]",
		"flows.b.receivers.erin.require=4Mbps": "[the requirements cannot all be met: the radio of bob (bob to carol, bob to dave, bob to erin) would be busy 128% of the time]",
		"events=[{at: 9s, wire: [bob, alice], capacity: 3.1Mbps}]": "[the requirements cannot all be met from 9s: the wire from alice to bob would be busy 200% of the time]",
		"nodes.dave.channel=40": "[the requirements cannot all be met: the link from bob to dave delivers nothing]",
		"flows.b.rate=100pps":   "[the requirements cannot all be met: flow b would have to offer 144.6 packets a second, and offers 100]",
	} {
		if got := fmt.Sprint(optimum.Shortfalls(nitos(t, override).Experiment, true)); got != want {
			t.Errorf("%s: got %s", override, got)
		}
	}
}

// randomTrees joins up to eight nodes by a random tree of wires, and sends two or
// three flows across it between random nodes.
func randomTrees(random *rand.Rand) string {
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	nodes, scale := 4+random.IntN(5), 1+random.IntN(3)
	policy := pick("mmt", "mmu", "mmu-q", "mmu-w")
	utility, buffers := pick("linear", "log", "alpha-fair"), "short"
	if policy == "mmt" || utility == "linear" {
		// With the other utilities, long buffers take longer to fill than a test should last.
		utility, buffers = "linear", pick("short", "long")
	}
	text := fmt.Sprintf("duration: 120s\nnodes: n[1-%d]\nscheduler: {policy: %s, placement: %s, buffers: %s}\nwires:\n", nodes, policy, pick("nodes", "controller"), buffers)
	for n := 2; n <= nodes; n++ {
		text += fmt.Sprintf("  - {between: [n%d, n%d], capacity: %dpps, delay: %dms}\n", 1+random.IntN(n-1), n, scale*(20+random.IntN(60)), random.IntN(10))
	}
	text += "flows:\n"
	for f := range 2 + random.IntN(2) {
		order := random.Perm(nodes)
		text += fmt.Sprintf("  f%d:\n    transport: multirate\n    source: n%d\n    rate: %dpps\n    arrivals: %s\n    packet_size: 16B\n    utility: %s\n    receivers:\n",
			f, order[0]+1, scale*(20+random.IntN(60)), pick("constant", "poisson"), utility)
		for _, n := range order[1:][:1+random.IntN(3)] {
			keys := pick("", "", "weight: 2", fmt.Sprintf("require: %dpps", 6*scale))
			if policy == "mmt" {
				keys = ""
			}
			text += fmt.Sprintf("      n%d: {%s}\n", n+1, keys)
		}
	}
	return text
}

func TestRandomTrees(t *testing.T) {
	t.Parallel()
	for seed := range uint64(16) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			text, file := randomTrees(rand.New(rand.NewPCG(seed, 0))), filepath.Join(t.TempDir(), "trees.yaml")
			if err := os.WriteFile(file, []byte(text), 0o666); err != nil {
				t.Fatal(err)
			}
			tr := newTrial(t, file)
			tr.watchQueues()
			tr.run().expectOptimum()
			if t.Failed() {
				t.Log(text, schedule.Plan(tr.Experiment).Flows)
			}
		})
	}
}

// watchQueues holds what the agents tell to Lemmas 1 and 2, and to conservation.
func (tr *trial) watchQueues() {
	plan := schedule.Plan(tr.Experiment)
	tr.Bus.Subscribe(protocol.DefaultPrefix.Report(protocol.Any), func(topic string, text []byte) {
		var report protocol.Report
		protocol.Decode(text, &report)
		own, err := protocol.OwnTotals[multirate.Counts](&report)
		if err != nil {
			tr.Fatal(err)
		}
		for i, f := range tr.Experiment.Flows {
			counts, p := report.Total[f.Name], plan.Flows[i]
			if own[f.Name].MaxBacklog > p.Threshold()+2*p.DropBatch {
				tr.Fatalf("%s: a backlog of %v under %+v", topic, own[f.Name].MaxBacklog, p)
			}
			came := counts.BaseOffered
			for _, link := range counts.From {
				came += link.Received
			}
			for _, q := range counts.To {
				if q.In != came || q.In != q.Sent+q.Dropped+int64(q.Buffered) || !plan.LongBuffers && q.Buffered > p.Buffer {
					tr.Fatalf("%s: %d packets came, and a queue has %+v", topic, came, q)
				}
			}
		}
	})
}

// expectOptimum compares utility as the common rate that would be worth as much,
// since a linear optimum may be reached by many splits.
func (tr *trial) expectOptimum() {
	tr.Helper()
	optimum.Add(tr.Experiment, tr.Summary)
	worth := func(rate func(*results.Receiver) float64) (sum float64) {
		for _, f := range tr.Experiment.Flows {
			for _, r := range f.Receivers {
				sum += r.Utility.Value(rate(tr.receiver(f.Name, tr.Experiment.Nodes[r.Node].Name)))
			}
		}
		return sum
	}
	got := worth(func(r *results.Receiver) float64 {
		if *r.Packets < 0.95*r.Required {
			tr.Errorf("a receiver got %v of the %v that it requires", *r.Packets, r.Required)
		}
		return *r.Packets
	})
	within := func(share float64) float64 {
		return worth(func(r *results.Receiver) float64 { return share * *r.Optimum })
	}
	if got < within(0.95) || got > within(1.05) {
		table := tr.Summary.Table(tr.Experiment)
		tr.Errorf("the utility is %v, and the optimum %v\n%v", got, within(1), slices.Insert(table.Rows, 0, table.Header))
	}
}

const twoFlows = "testdata/two-flows.yaml"

func TestALightLoadNeitherWaitsNorLoses(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, twoFlows, "flows.one.rate=100pps", "flows.one.arrivals=poisson", "flows.two.rate=100pps").run().expect(99, 101, "two", "c")
	if delay := tr.receiver("one", "b").DelayP95; delay > 0.01 || slices.Max(tr.values(metric.Dropped.Name, "s")) > 0 {
		t.Errorf("the delay is %v s, and s dropped %v", delay, tr.values(metric.Dropped.Name, "s"))
	}
}

func TestAWireThatGrowsIsUsed(t *testing.T) {
	t.Parallel()
	newTrial(t, twoFlows, "flows.two.stop=1s", "wires.0.capacity=50pps", "events=[{at: 5s, wire: [s, a], capacity: 500pps}]").run().expect(480, 505, "one", "b")
}

func TestADeadBranchTakesNothingFromTheLiving(t *testing.T) {
	t.Parallel()
	for _, event := range []string{"node: c, down: true", "wire: [a, c], loss: 100%"} {
		newTrial(t, twoFlows, "events=[{at: 2s, "+event+"}]").run().expect(460, 505, "one", "b")
	}
}

func TestARequirementIsMetOverAVeryLossyLink(t *testing.T) {
	t.Parallel()
	newTrial(t, air, "duration=50s", "measure_from=30s", "radio.rate=54Mbps", "links=[{from: a, to: b}, {from: a, to: c, delivery: 0.15}]",
		"flows={f: {transport: multirate, source: a, packet_size: 100B, rate: 6000pps, receivers: {b: {}, c: {require: 50pps}}}}").run().expect(45, 56, "f", "c")
}

func TestRadiosOnOneChannelShareItsTime(t *testing.T) {
	t.Parallel()
	for require, want := range map[string]string{"100pps": "[]", "400pps": "cannot all be met: the radios of a, b (a to b, b to c) would be busy 128%"} {
		tr := newTrial(t, air, "flows={f: {transport: multirate, source: a, receivers: c, paths: [a, b, c], require: "+require+"}}")
		if got := fmt.Sprint(optimum.Shortfalls(tr.Experiment, true)); !strings.Contains(got, want) {
			t.Errorf("for %s: %s", require, got)
		}
	}
}
