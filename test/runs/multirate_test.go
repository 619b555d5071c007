package runs

import (
	"fmt"
	"math"
	"math/rand/v2"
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

// nitosMegabits converts packets a second of the built-in nitos to Mb/s.
func nitosMegabits(packets float64) float64 {
	const packetSize = 1470 // bytes
	return packets * 8 * packetSize / 1e6
}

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
	dave := tr.receiver("b", "dave")
	unscheduled := tr.values(multirate.Unscheduled.Name, "bob")
	if dave.DelayP95 > 1.5 || dave.DelayUncertainty != (2*bus.Latency).Seconds() || unscheduled != nil {
		t.Errorf("dave has %+v, and bob decided %v slots alone", dave, unscheduled)
	}
	optimum.Add(tr.Experiment, tr.Summary)
	if got := nitosMegabits(*tr.receiver("a", "carol").Optimum); math.Abs(got-4.9) > 0.05 {
		t.Errorf("Carol's optimum is %.2f Mb/s", got)
	}
}

func TestAgentsDecideWhileTheControllerIsLate(t *testing.T) {
	t.Parallel()
	tr := nitos(t, "measure_from=15s")
	tr.Bus.Fate = func(topic string) []time.Duration {
		now := tr.Clock.Now()
		if strings.HasSuffix(topic, "/schedule") && now > 20*time.Second && now < 40*time.Second {
			return []time.Duration{time.Second}
		}
		return []time.Duration{bus.Latency}
	}
	tr.run().expectNITOS()
	slots := 0.0
	for _, row := range tr.rows {
		if row.Metric == multirate.Unscheduled.Name && row.Node == "bob" && row.Flow == "a" {
			slots += row.Value
			if row.Time < 20*time.Second || row.Time > 41*time.Second {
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
	// A false controller answers each of bob's backlogs with a schedule that serves nothing.
	backlogTopic := protocol.DefaultPrefix.Of(schedule.BacklogTopic, "bob", "virtual-1")
	scheduleTopic := protocol.DefaultPrefix.Of(schedule.Topic, "bob", "")
	tr.Bus.Subscribe(backlogTopic, func(_ string, text []byte) {
		var backlog schedule.Backlog
		protocol.Decode(text, &backlog)
		tr.Bus.Publish(scheduleTopic, protocol.Encode(&schedule.Schedule{Run: backlog.Run, Slot: backlog.Slot}))
	})
	// Every other schedule is the real controller's, and is lost.
	lose := false
	tr.Bus.Fate = func(topic string) []time.Duration {
		if topic == scheduleTopic {
			lose = !lose
			if lose {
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
	tr := nitos(t, "links.0.rate=",
		"radio.rate=18Mbps", "events=[{at: 5s, node: bob, rate: 6Mbps}]", "links.1.rate=18Mbps",
		"flows.a.receivers.carol.require=1Mbps").run()
	tr.expect(80, 92, "a", "carol").expect(520, 620, "b", "dave")
	var measured []float64
	for _, row := range tr.rows {
		if row.Metric == metric.Capacity.Name && row.Peer == "carol" {
			measured = append(measured, nitosMegabits(row.Value))
		}
	}
	before := measured[10]
	after := measured[len(measured)-1]
	if math.Abs(before-13.8) > 0.3 || math.Abs(after-5.3) > 0.15 {
		t.Errorf("it measured %.1f and then %.1f Mb/s", before, after)
	}
}

func TestTheBaseLayerGetsThrough(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, "base-layer", "duration=120s", "scheduler.slot=40ms").run()
	tr.expect(19, 21.5, "one", "b", "c")
	tr.expect(78, 81, "two", "d")
	fifo := newTrial(t, "base-layer", "duration=120s", "scheduler={policy: fifo}").run()
	ours := *tr.receiver("one", "c").BaseDelivery
	plain := *fifo.receiver("one", "c").BaseDelivery
	if ours < 0.95 || math.Abs(plain-0.5) > 0.06 {
		t.Errorf("%.3f of it arrives, and %.3f with plain forwarding", ours, plain)
	}
}

func TestFlowsComeAndGo(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, "shared-link",
		"events=[{at: 20s, node: s1, down: true}]", "duration=40s", "flows.two.start=5s", "flows.two.stop=10s").run()
	one := tr.values(metric.Throughput.Name, "c")
	// There are four reports a second. This is the mean of a second's first two.
	mean := func(second int) float64 { return (one[4*second] + one[4*second+1]) / 2 }
	if mean(3) < 90 || mean(8) > 5 || mean(13) < 90 {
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
	tr := newTrial(t, "shared-link",
		"events=", "duration=30s", "scheduler={policy: fifo}", "flows.one.rate=50pps",
		"flows.two.rate=0.001pps", "wires.3={between: [c, b], capacity: 1Mbps, delay: 200ms, loss: 20%}").run()
	tr.expect(37.5, 42, "one", "c")
	// Two hops of 10 ms, then 8 ms and the delay.
	if r := tr.receiver("one", "c"); r.DelayP95 < 0.228 || r.DelayP95 > 0.233 {
		t.Errorf("the delay is %v s", r.DelayP95)
	}
}

func TestShortfallsNameTheLink(t *testing.T) {
	t.Parallel()
	const unmet = "the requirements cannot all be met"
	for _, c := range []struct{ override, want string }{
		{override: "seed=2", want: ""},
		{
			override: "flows.b.receivers.erin.require=4Mbps",
			want: unmet + ": the radio of bob (bob to carol, bob to dave, bob to erin) " +
				"would be busy 128% of the time",
		},
		{
			override: "events=[{at: 9s, wire: [bob, alice], capacity: 3.1Mbps}]",
			want:     unmet + " from 9s: the wire from alice to bob would be busy 200% of the time",
		},
		{
			override: "nodes.dave.channel=40",
			want:     unmet + ": the link from bob to dave delivers nothing",
		},
		{
			override: "flows.b.rate=100pps",
			want:     unmet + ": flow b would have to offer 144.6 packets a second, and offers 100",
		},
	} {
		shortfalls := optimum.Shortfalls(nitos(t, c.override).Experiment, true)
		if got := strings.Join(shortfalls, "\n"); got != c.want {
			t.Errorf("%s: got %s", c.override, got)
		}
	}
}

// treesFile takes the number of nodes and the scheduler's keys, and ends where the wires are listed.
const treesFile = `duration: 120s
nodes: n[1-%d]
scheduler: {policy: %s, placement: %s, buffers: %s}
wires:
`

// treesFlow is one flow of treesFile. It ends where the receivers are listed.
const treesFlow = `  f%d:
    transport: multirate
    source: n%d
    rate: %dpps
    arrivals: %s
    packet_size: 16B
    utility: %s
    receivers:
`

// randomTrees joins up to eight nodes by a random tree of wires, and sends two or
// three flows across it between random nodes.
func randomTrees(random *rand.Rand) string {
	nodes := 4 + random.IntN(5)
	scale := 1 + random.IntN(3)
	randomRate := func() int { return scale * (20 + random.IntN(60)) }
	policy := pick(random, "mmt", "mmu", "mmu-q", "mmu-w")
	utility := pick(random, "linear", "log", "alpha-fair")
	buffers := "short"
	if policy == "mmt" || utility == "linear" {
		// With the other utilities, long buffers take longer to fill than a test should last.
		utility = "linear"
		buffers = pick(random, "short", "long")
	}
	placement := pick(random, "nodes", "controller")

	text := fmt.Sprintf(treesFile, nodes, policy, placement, buffers)
	for node := 2; node <= nodes; node++ {
		parent := 1 + random.IntN(node-1)
		text += wireLine(parent, node, randomRate(), random.IntN(10))
	}
	text += "flows:\n"
	for flow := range 2 + random.IntN(2) {
		order := random.Perm(nodes)
		source := order[0]
		others := order[1:]
		text += fmt.Sprintf(treesFlow, flow, source+1, randomRate(), pick(random, "constant", "poisson"), utility)
		for _, receiver := range others[:1+random.IntN(3)] {
			keys := pick(random, "", "", "weight: 2", fmt.Sprintf("require: %dpps", 6*scale))
			if policy == "mmt" {
				keys = ""
			}
			text += fmt.Sprintf("      n%d: {%s}\n", receiver+1, keys)
		}
	}
	return text
}

func TestRandomTrees(t *testing.T) {
	t.Parallel()
	for seed := range uint64(16) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			text := randomTrees(rand.New(rand.NewPCG(seed, 0)))
			tr := inline(t, text)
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
			counts := report.Total[f.Name]
			p := plan.Flows[i]
			if own[f.Name].MaxBacklog > p.Threshold()+2*p.DropBatch {
				tr.Fatalf("%s: a backlog of %v under %+v", topic, own[f.Name].MaxBacklog, p)
			}
			came := counts.BaseOffered
			for _, link := range counts.From.All() {
				came += link.Received
			}
			for _, q := range counts.To {
				conserved := q.In == came && q.In == q.Sent+q.Dropped+int64(q.Buffered)
				overfull := !plan.LongBuffers && q.Buffered > p.Buffer
				if !conserved || overfull {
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
	totalUtility := func(rate func(*results.Receiver) float64) (sum float64) {
		for _, f := range tr.Experiment.Flows {
			for _, r := range f.Receivers {
				sum += r.Utility.Value(rate(tr.receiver(f.Name, tr.Experiment.Nodes[r.Node].Name)))
			}
		}
		return sum
	}
	got := totalUtility(func(r *results.Receiver) float64 {
		if *r.Packets < 0.95*r.Required {
			tr.Errorf("a receiver got %v of the %v that it requires", *r.Packets, r.Required)
		}
		return *r.Packets
	})
	atShare := func(share float64) float64 {
		return totalUtility(func(r *results.Receiver) float64 { return share * *r.Optimum })
	}
	if got < atShare(0.95) || got > atShare(1.05) {
		table := tr.Summary.Table(tr.Experiment)
		tr.Errorf("the utility is %v, and the optimum %v\n%v",
			got, atShare(1), slices.Insert(table.Rows, 0, table.Header))
	}
}

const twoFlows = "testdata/two-flows.yaml"

func TestALightLoadNeitherWaitsNorLoses(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, twoFlows, "flows.one.rate=100pps", "flows.one.arrivals=poisson", "flows.two.rate=100pps").run()
	tr.expect(99, 101, "two", "c")
	if delay := tr.receiver("one", "b").DelayP95; delay > 0.01 || slices.Max(tr.values(metric.Dropped.Name, "s")) > 0 {
		t.Errorf("the delay is %v s, and s dropped %v", delay, tr.values(metric.Dropped.Name, "s"))
	}
}

func TestAWireThatGrowsIsUsed(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, twoFlows,
		"flows.two.stop=1s", "wires.0.capacity=50pps", "events=[{at: 5s, wire: [s, a], capacity: 500pps}]").run()
	tr.expect(480, 505, "one", "b")
}

func TestADeadBranchTakesNothingFromTheLiving(t *testing.T) {
	t.Parallel()
	for _, event := range []string{"node: c, down: true", "wire: [a, c], loss: 100%"} {
		newTrial(t, twoFlows, "events=[{at: 2s, "+event+"}]").run().expect(460, 505, "one", "b")
	}
}

// Over such a link the rate swings widely around the requirement, so the test takes the mean of several seeds.
func TestARequirementIsMetOverAVeryLossyLink(t *testing.T) {
	t.Parallel()
	const seeds = 4
	var required, other float64
	for seed := range seeds {
		tr := newTrial(t, air, fmt.Sprint("seed=", seed+1), "duration=50s", "measure_from=30s", "radio.rate=54Mbps",
			"links=[{from: a, to: b}, {from: a, to: c, delivery: 0.15}]",
			"flows={f: {transport: multirate, source: a, packet_size: 100B, rate: 6000pps}}",
			"flows.f.receivers={b: {}, c: {require: 50pps}}").run()
		required += *tr.receiver("f", "c").Packets / seeds
		other += *tr.receiver("f", "b").Packets / seeds
	}
	// Without the requirement c would get nothing, and with all of the air it would leave b nothing.
	if required < 47 || other < 1000 {
		t.Errorf("c got %.0f packets a second of the 50 that it requires, and b %.0f", required, other)
	}
}

func TestRadiosOnOneChannelShareItsTime(t *testing.T) {
	t.Parallel()
	for require, want := range map[string]string{
		"100pps": "[]",
		"400pps": "cannot all be met: the radios of a, b (a to b, b to c) would be busy 128%",
	} {
		const flow = "flows={f: {transport: multirate, source: a, receivers: c, paths: [a, b, c]}}"
		tr := newTrial(t, air, flow, "flows.f.require="+require)
		if got := fmt.Sprint(optimum.Shortfalls(tr.Experiment, true)); !strings.Contains(got, want) {
			t.Errorf("for %s: %s", require, got)
		}
	}
}
