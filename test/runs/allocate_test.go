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
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/model/optimum"
	"github.com/airloop/airloop/internal/model/rank"
)

// small makes the csma runs cheap. Their packets last as long whatever their size.
const small = "flows.multicast.packet_size=16B"

func TestTheCSMAMediumFollowsItsMarkovModel(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, "backoff-control", small, "allocator={method: none, interval: 1s}", "radio.backoff=3ms", "nodes.node5.backoff=1.5ms", "duration=30s", "measure_from=0s",
		"flows.multicast.generation=255").run()
	p := optimum.New(tr.Experiment)
	network := p.Network(optimum.Settings(p, p.Start), 0)
	for to, node := range tr.Experiment.Nodes {
		network.Chain([]int{to}, func(_, from int, want float64) {
			got := 0.0
			for _, row := range tr.rows {
				if row.Metric == metric.Received.Name && row.Node == node.Name && row.Peer == tr.Experiment.Nodes[from].Name {
					got += row.Value / 30
				}
			}
			if math.Abs(got-want) > 0.08*want+1 {
				t.Errorf("node%d to %s: %.1f packets a second, and the model has %.1f", from+1, node.Name, got, want)
			}
		})
	}
}

// One generation is Su's single block, so the runs can be held to (2.5).
func TestRunsFollowTheRankCurves(t *testing.T) {
	t.Parallel()
	const seeds, packets = 20, 250
	nodes, ranks := []string{"node2", "node3", "node4"}, map[string][]float64{}
	var e *rank.Equations
	for seed := range seeds {
		tr := newTrial(t, "diamond", small, fmt.Sprint("seed=", seed), "duration=1s", "flows.multicast.generation=250", "flows.multicast.size=4000B", "allocator={method: none, interval: 99ms}").run()
		p := optimum.New(tr.Experiment)
		e, _ = rank.NewEquations(p.Network(optimum.Settings(p, p.Start), 0), 0, packets)
		for _, row := range tr.rows {
			if ranks[row.Node] == nil {
				ranks[row.Node] = make([]float64, 11)
			}
			if row.Metric == metric.Innovative.Name {
				ranks[row.Node][int(math.Round(row.Time.Seconds()*10))] += row.Value * 0.1 / seeds
			}
		}
	}
	for tenth := 1; tenth <= 7; tenth++ {
		e.Advance(0.1)
		for i, node := range nodes {
			// The source stops when the receiver has it all, at about 0.5 s.
			if ranks[node][tenth] += ranks[node][tenth-1]; (tenth <= 4 || node == "node4") && math.Abs(ranks[node][tenth]-e.Rank(i+1)) > 0.06*e.Rank(i+1)+3 {
				t.Errorf("%s at %d00 ms: rank %.1f, and the equations have %.1f", node, tenth, ranks[node][tenth], e.Rank(i+1))
			}
		}
	}
}

func TestBackoffControl(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, "backoff-control", small, "duration=100s", "measure_from=60s").run().expect(225, 300, "multicast", receivers...)
	// About 200 frames at 300 a second, where the file's interval is 150 ms.
	if rounds := len(tr.values(metric.Delivered.Name, "node4")); rounds < 80 || rounds > 200 {
		t.Errorf("there were %d rounds", rounds)
	}
}

func TestPowerAndBackoffTameAFlood(t *testing.T) {
	t.Parallel()
	flood := []string{"flows.multicast.relays=all", "allocator.adjust=[power, backoff]", "duration=8s", "measure_from=6s"}
	defaults := *newTrial(t, "joint-control", append(flood, "allocator=")...).run().receiver("multicast", "node8").Packets
	newTrial(t, "joint-control", flood...).run().expect(max(300, 2*defaults), 3500, "multicast", "node7", "node8", "node9").restored()
}

func TestMethodsFromTheModel(t *testing.T) {
	t.Parallel()
	powerControl(t, "allocator.method=model", "duration=3s").run().expect(900, 1070, "multicast", receivers...)
	newTrial(t, "backoff-control", small, "allocator.method=model", "duration=20s", "measure_from=2s").run().expect(250, 300, "multicast", receivers...)
	powerControl(t, "allocator.method=flow", "duration=3s", "flows.multicast.receivers=node5").run().expect(900, 1070, "multicast", "node5")
}

func TestNodesAgreeThoughReportsAreLost(t *testing.T) {
	t.Parallel()
	powers := func(loss float64) (all [][]float64) {
		tr, random := powerControl(t, "allocator.placement=nodes", "medium.processing_gain=24", "duration=10s", "measure_from=7s"), rand.New(rand.NewPCG(1, 1))
		tr.Bus.Fate = func(topic string) []time.Duration {
			if strings.HasSuffix(topic, "/report") && random.Float64() < loss {
				return nil
			}
			return []time.Duration{bus.Latency}
		}
		// Each asks for the next round by its own copy, so any that strayed would show.
		asked := map[int]string{}
		rounds := map[uint64]int{}
		tr.Bus.Subscribe(protocol.DefaultPrefix.Command(protocol.Any), func(_ string, text []byte) {
			var c protocol.Command
			if protocol.Decode(text, &c); c.Set != nil && (!c.Set.Settings.IsZero() || c.Set.Decide.Epoch > 6) {
				t.Errorf("the controller sent %s", text)
			} else if c.Set != nil {
				rounds[c.Seq] = c.Set.Decide.Round
			}
		})
		tr.Bus.Subscribe(protocol.DefaultPrefix.Answer(protocol.Any), func(_ string, text []byte) {
			var a protocol.Answer
			if protocol.Decode(text, &a); a.Decided != nil {
				round, wish := rounds[a.Seq], fmt.Sprint(a.Decided.Probe)
				if first, known := asked[round]; known && first != wish {
					t.Errorf("in round %d the nodes disagree", round)
				}
				asked[round] = wish
			}
		})
		tr.run().expect(850, 1050, "multicast", receivers...).restored()
		for _, node := range tr.Experiment.Nodes {
			all = append(all, tr.values(setting.Power.Record.Name, node.Name))
		}
		return all
	}
	if clean := powers(0); slices.Min(clean[0]) == slices.Max(clean[0]) {
		t.Error("node1 never set its radio")
	}
	powers(0.05)
}

func TestFaultyRadiosAreNoticed(t *testing.T) {
	t.Parallel()
	for response, want := range map[string]string{"0": "node3 accepts power commands, but nothing changes on the air", "33%": "node3 puts only about 3"} {
		tr := powerControl(t, "medium.processing_gain=24", "nodes.node3.power_response="+response, "duration=14s", "measure_from=10s").run()
		optimum.Add(tr.Experiment, tr.Summary)
		tr.expect(0.8**tr.receiver("multicast", "node5").Optimum, 1050, "multicast", receivers...)
		if warnings := tr.Summary.Warnings; len(warnings) != 1 || !strings.HasPrefix(warnings[0], want) {
			t.Errorf("at %s the warnings are %q", response, warnings)
		}
		if powers := tr.values(setting.Power.Record.Name, "node3"); response == "0" && len(slices.Compact(powers[len(powers)/3:])) > 1 {
			t.Errorf("it went on adjusting: %v", powers)
		}
	}
}

func TestTheAllocatorFollowsARelayThatLeavesAndJoins(t *testing.T) {
	t.Parallel()
	tr := powerControl(t, "duration=16s", "measure_from=12s", "events=[{at: 2s, node: node3, down: true}, {at: 9s, node: node3, down: false}]").run().expect(850, 1050, "multicast", receivers...)
	for _, row := range tr.rows {
		if row.Metric == metric.Throughput.Name && row.Time > 8*time.Second && row.Time < 9*time.Second && row.Value < 400 {
			t.Errorf("without the relay, %s got %v at %v", row.Node, row.Value, row.Time)
		}
	}
}

func TestRelaysDoNotServeAReceiverThatHasLeft(t *testing.T) {
	t.Parallel()
	newTrial(t, "power-control", "duration=14s", "measure_from=9s", "events=[{at: 3s, node: node5, down: true}]").run().expect(930, 1050, "multicast", "node4", "node6")
}
