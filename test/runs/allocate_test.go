package runs

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/model/optimum"
	"github.com/airloop/airloop/internal/model/rank"
)

// smallPackets makes the csma runs cheap. Their packets last as long whatever their size.
const smallPackets = "flows.multicast.packet_size=16B"

func TestTheCSMAMediumFollowsItsMarkovModel(t *testing.T) {
	t.Parallel()
	const seconds = 30
	tr := newTrial(t, "backoff-control", smallPackets, "allocator={method: none, interval: 1s}",
		"radio.backoff=3ms", "nodes.node5.backoff=1.5ms", "flows.multicast.generation=255",
		fmt.Sprintf("duration=%ds", seconds), "measure_from=0s").run()
	p := optimum.New(tr.Experiment)
	network := p.Network(optimum.Settings(p, p.Start), 0)
	for to, node := range tr.Experiment.Nodes {
		network.Chain([]int{to}, func(_, from int, want float64) {
			sender := tr.Experiment.Nodes[from].Name
			got := 0.0
			for _, row := range tr.rows {
				if row.Metric == metric.Received.Name && row.Node == node.Name && row.Peer == sender {
					got += row.Value / seconds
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
	nodes := []string{"node2", "node3", "node4"}
	gains := map[string][]float64{} // each node's mean gain of rank in each tenth of a second
	var equations *rank.Equations
	for seed := range seeds {
		tr := newTrial(t, "diamond",
			smallPackets, fmt.Sprint("seed=", seed), "duration=1s", "flows.multicast.generation=250",
			"flows.multicast.size=4000B", "allocator={method: none, interval: 99ms}").run()
		p := optimum.New(tr.Experiment)
		equations, _ = rank.NewEquations(p.Network(optimum.Settings(p, p.Start), 0), 0, packets)
		for _, row := range tr.rows {
			if gains[row.Node] == nil {
				gains[row.Node] = make([]float64, 11)
			}
			if row.Metric == metric.Innovative.Name {
				tenth := int(math.Round(row.Time.Seconds() * 10))
				gains[row.Node][tenth] += row.Value * 0.1 / seeds
			}
		}
	}
	for tenth := 1; tenth <= 7; tenth++ {
		equations.Advance(0.1)
		for i, node := range nodes {
			// The source stops when the receiver has it all, at about 0.5 s.
			if tenth > 4 && node != "node4" {
				continue
			}
			got := floats.Sum(gains[node][:tenth+1])
			want := equations.Rank(i + 1)
			if math.Abs(got-want) > 0.06*want+3 {
				t.Errorf("%s at %d00 ms: rank %.1f, and the equations have %.1f", node, tenth, got, want)
			}
		}
	}
}

func TestBackoffControl(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, "backoff-control", smallPackets, "duration=100s", "measure_from=60s").run()
	tr.expect(225, 300, "multicast", receivers...)
	// About 200 frames at 300 a second, where the file's interval is 150 ms.
	if rounds := len(tr.values(metric.Delivered.Name, "node4")); rounds < 80 || rounds > 200 {
		t.Errorf("there were %d rounds", rounds)
	}
}

func TestPowerAndBackoffTameAFlood(t *testing.T) {
	t.Parallel()
	flood := []string{
		"flows.multicast.relays=all",
		"allocator.adjust=[power, backoff]",
		"duration=8s",
		"measure_from=6s",
	}
	untamed := newTrial(t, "joint-control", append(flood, "allocator=")...).run()
	defaults := *untamed.receiver("multicast", "node8").Packets
	tr := newTrial(t, "joint-control", flood...).run()
	tr.expect(max(300, 2*defaults), 3500, "multicast", "node7", "node8", "node9")
	tr.expectRestored()
}

func TestMethodsFromTheModel(t *testing.T) {
	t.Parallel()
	powerControl(t, "allocator.method=model", "duration=6s").run().expect(900, 1070, "multicast", receivers...)
	tr := newTrial(t, "backoff-control",
		smallPackets, "allocator.method=model", "duration=20s", "measure_from=2s").run()
	tr.expect(250, 300, "multicast", receivers...)
	tr = powerControl(t, "allocator.method=flow", "duration=3s", "flows.multicast.receivers=node5").run()
	tr.expect(900, 1070, "multicast", "node5")
}

// watchNodesDecide checks that the controller sets nothing itself, and that the nodes agree. Each node
// asks for the next round's probe by its own copy of the allocator, so any that strayed would show.
func (tr *trial) watchNodesDecide() {
	roundOfCommand := map[uint64]int{}
	tr.Bus.Subscribe(protocol.DefaultPrefix.Command(protocol.Any), func(_ string, text []byte) {
		var command protocol.Command
		protocol.Decode(text, &command)
		if command.Set == nil {
			return
		}
		if !command.Set.Settings.IsZero() || command.Set.Decide.Epoch > 6 {
			tr.Errorf("the controller sent %s", text)
			return
		}
		roundOfCommand[command.Seq] = command.Set.Decide.Round
	})

	probeOfRound := map[int]string{}
	tr.Bus.Subscribe(protocol.DefaultPrefix.Answer(protocol.Any), func(_ string, text []byte) {
		var answer protocol.Answer
		protocol.Decode(text, &answer)
		if answer.Decided == nil {
			return
		}
		round := roundOfCommand[answer.Seq]
		probe := fmt.Sprint(answer.Decided.Probe)
		if earlier, known := probeOfRound[round]; known && earlier != probe {
			tr.Errorf("in round %d the nodes disagree", round)
		}
		probeOfRound[round] = probe
	})
}

func TestNodesAgreeThoughReportsAreLost(t *testing.T) {
	t.Parallel()
	powers := func(loss float64) (all [][]float64) {
		tr := powerControl(t,
			"allocator.placement=nodes", "medium.processing_gain=24", "duration=10s", "measure_from=7s")
		random := rand.New(rand.NewPCG(1, 1))
		tr.Bus.Fate = func(topic string) []time.Duration {
			if strings.HasSuffix(topic, "/report") && random.Float64() < loss {
				return nil
			}
			return []time.Duration{bus.Latency}
		}
		tr.watchNodesDecide()
		tr.run().expect(850, 1050, "multicast", receivers...).expectRestored()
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
	for response, want := range map[string]string{
		"0":   "node3 accepts power commands, but nothing changes on the air",
		"33%": "node3 puts only about 3",
	} {
		tr := powerControl(t,
			"medium.processing_gain=24", "nodes.node3.power_response="+response, "duration=14s",
			"measure_from=10s").run()
		optimum.Add(tr.Experiment, tr.Summary)
		best := *tr.receiver("multicast", "node5").Optimum
		tr.expect(0.8*best, 1050, "multicast", receivers...)
		if warnings := tr.Summary.Warnings; len(warnings) != 1 || !strings.HasPrefix(warnings[0], want) {
			t.Errorf("at %s the warnings are %q", response, warnings)
		}
		powers := tr.values(setting.Power.Record.Name, "node3")
		if response == "0" && len(slices.Compact(powers[len(powers)/3:])) > 1 {
			t.Errorf("it went on adjusting: %v", powers)
		}
	}
}

func TestTheAllocatorFollowsARelayThatLeavesAndJoins(t *testing.T) {
	t.Parallel()
	tr := powerControl(t,
		"duration=16s", "measure_from=12s",
		"events=[{at: 2s, node: node3, down: true}, {at: 9s, node: node3, down: false}]").run()
	tr.expect(850, 1050, "multicast", receivers...)
	for _, row := range tr.rows {
		beforeItJoins := row.Time > 8*time.Second && row.Time < 9*time.Second
		if row.Metric == metric.Throughput.Name && beforeItJoins && row.Value < 400 {
			t.Errorf("without the relay, %s got %v at %v", row.Node, row.Value, row.Time)
		}
	}
}

func TestRelaysDoNotServeAReceiverThatHasLeft(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, "power-control",
		"duration=14s", "measure_from=9s", "events=[{at: 3s, node: node5, down: true}]").run()
	tr.expect(930, 1050, "multicast", "node4", "node6")
}
