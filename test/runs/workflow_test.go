package runs

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/job"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/surveyor"
	"github.com/airloop/airloop/internal/testbed"
	"github.com/airloop/airloop/internal/testbed/emulation"
	"github.com/airloop/airloop/radio"
)

// removeAgent ends a node's agent, and has the controller forget it.
func (tr *trial) removeAgent(node int) {
	agent := tr.Agents[node]
	agent.Close()
	tr.Bus.Announce(protocol.DefaultPrefix.Presence(agent.Config().Name), nil)
	tr.pass(time.Second)
}

// renameAgent replaces a node's agent with one of another name, after a while.
func (tr *trial) renameAgent(node int, name string, after time.Duration) {
	config := tr.Agents[node].Config()
	config.Name = name
	tr.removeAgent(node)
	tr.Clock.After(after, func() { emulation.NewAgent(config, tr.Clock, tr.Bus) })
}

func TestARunWaitsForItsNodesByTheirShortNames(t *testing.T) {
	tr := newTrial(t, "diamond", "map=[s, node1-2, node016, d]", "wait=1min", "duration=6s")
	tr.renameAgent(1, "node1-2.grid.orbit-lab.org", 0)
	tr.pass(time.Second)
	tr.renameAgent(2, "omf.nitos.node016", 50*time.Second)
	tr.run().expect(450, 560, "multicast", "node4")
	heard := slices.ContainsFunc(tr.rows, func(r results.Row) bool { return r.Peer == "node3" })
	if tr.Summary.Nodes["node3"].Host != "omf.nitos.node016" || !heard {
		t.Errorf("node3 is %+v", tr.Summary.Nodes["node3"])
	}
}

func TestOnlyAnOptionalNodeMayStayAway(t *testing.T) {
	tr := newTrial(t, "diamond", "duration=6s")
	tr.removeAgent(2)
	tr.endsAs(results.Failed).expectRestored()
	if !strings.Contains(tr.Summary.Error, "node3 did not come online") {
		t.Errorf("got %s", tr.Summary.Error)
	}
	tr = newTrial(t, "diamond",
		"duration=6s", "nodes.node3.optional=true", "flows.multicast.receivers=all",
		"events=[{at: 1s, nodes: all, power: 3dBm}]")
	tr.removeAgent(2)
	tr.run().expect(100, 420, "multicast", "node4")
	if !tr.Summary.Nodes["node3"].Absent || tr.receiver("multicast", "node3").Packets != nil {
		t.Errorf("node3 is %+v", tr.Summary.Nodes["node3"])
	}
}

func TestEventsRepeatAndSwitchFlows(t *testing.T) {
	for _, transport := range []string{"broadcast", "coded", "multirate"} {
		tr := newTrial(t, air, "nodes=[a, b]", "links=", "medium=", "duration=12s", "measure_from=0s",
			"flows={f: {source: a, receivers: b, rate: 100pps}}", "flows.f.transport="+transport,
			"events=[{at: 1s, every: 4s, start: f}, {at: 2s, every: 4s, stop: f}]").run()
		// The flow is on for three seconds in all.
		got := *tr.receiver("f", "b").Delivered
		events := tr.Summary.Events
		if got < 270 || got > 303 || len(events) != 6 || events[3] != (results.Event{Time: 6, Name: "stop f"}) {
			t.Errorf("%s delivers %d, with %+v", transport, got, events)
		}
	}
}

func TestEventsWaitForACrossing(t *testing.T) {
	tr := newTrial(t, "diamond", "duration=1min", "measure_from=0s", `events=[
		{when: {metric: delivered_packets, above: 1000}, node: node1, down: true},
		{when: {metric: throughput_pps, below: 50pps, over: 1s}, again: true, node: node1, down: false},
		{when: {metric: delivered_packets, node: node4, above: 2000}, end: true}]`).run()
	// 520 packets a second, with a pause of a second or so.
	events := tr.Summary.Events
	if len(events) != 3 ||
		math.Abs(events[0].Time-2.2) > 0.4 ||
		math.Abs(events[1].Time-events[0].Time-1.1) > 0.3 ||
		math.Abs(tr.Summary.Elapsed-5.4) > 0.8 {
		t.Errorf("got %+v, and the end at %v", events, tr.Summary.Elapsed)
	}
}

// A talker is a program that prints its name a thousand times.
type talker struct{ *trial }

func (talker) Programs() []string { return []string{"talk"} }
func (talker) Missing() []string  { return nil }

func (p talker) Launch(command []string, tell func(protocol.Output)) (func(), error) {
	for i := range 1000 {
		p.Clock.After(time.Duration(i)*time.Millisecond, func() {
			tell(protocol.Output{Kind: protocol.Stdout, Data: fmt.Append(nil, command[1], i)})
		})
	}
	p.Clock.After(time.Second, func() { tell(protocol.Output{Kind: protocol.Exited, Status: new(0)}) })
	return func() {}, nil
}

func TestOutputArrivesOnceOverALossyControlPlane(t *testing.T) {
	tr := newTrial(t, "diamond", "duration=3s", `apps={t: {node: node2, command: [talk, "{name}"], start: 2.5s}}`)
	config := tr.Agents[1].Config()
	config.Launcher = talker{tr}
	tr.Agents[1].Close()
	emulation.NewAgent(config, tr.Clock, tr.Bus)
	tr.pass(time.Second)
	random := rand.New(rand.NewPCG(1, 0))
	tr.Bus.Fate = func(string) []time.Duration {
		var lost []time.Duration
		prompt := []time.Duration{time.Millisecond}
		repeated := []time.Duration{time.Millisecond, 40 * time.Millisecond}
		late := []time.Duration{9 * time.Millisecond}
		return pick(random, lost, prompt, repeated, prompt, late)
	}
	var got, want []byte
	tr.Save = func(_ string, data []byte) error {
		got = append(got, data...)
		return nil
	}
	for i := range 1000 {
		want = fmt.Append(want, "node2", i)
	}
	tr.run()
	if !bytes.Equal(got, want) || tr.Summary.Apps["t"]["node2"].Launches != 1 {
		t.Errorf("got %d bytes of %d, and %+v", len(got), len(want), tr.Summary.Apps["t"]["node2"])
	}
}

// survey measures the links of the trial's network at each power, and returns the path of the survey's file.
func (tr *trial) survey(powers ...radio.Power) string {
	s, err := surveyor.New(tr.Experiment, powers, 300)
	if err != nil {
		tr.Fatal(err)
	}
	summary := runner.NewSummary(s.Experiment, results.Virtual, time.Time{})
	folder, _ := runner.CreateFolder(tr.TempDir(), s.Experiment, summary)
	defer folder.Close()
	work := job.Job{Experiment: s.Experiment, Summary: summary, Record: folder.Record}
	testbed.NewVirtual(s.Experiment, "").Run(context.Background(), work)

	survey, err := s.Reduce(folder.Path, summary)
	if err != nil {
		tr.Fatal(err)
	}
	var text bytes.Buffer
	if err := survey.Write(&text); err != nil {
		tr.Fatal(err)
	}
	path := filepath.Join(folder.Path, "s.csv")
	if err := os.WriteFile(path, text.Bytes(), 0o666); err != nil {
		tr.Fatal(err)
	}
	return path
}

func TestATwinPredictsAPowerThatWasNotSurveyed(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		medium, twin string
		changes      []string
	}{
		{medium: "{model: wifi, shadowing: 4dB}", twin: "wifi"},
		{
			medium:  "{model: wifi, shadowing: 2dB, fading: rician}",
			twin:    "wifi, fading: rician",
			changes: []string{"flows.file.send_rate=200pps"},
		},
		// The table medium has no contention, so it is held to one lightly used link, at the edge of its range.
		{
			medium:  "{model: wifi, shadowing: 0.3dB}",
			twin:    "table",
			changes: []string{"flows.file.send_rate=100pps", "nodes={source: {at: [0, 0]}, sink: {at: [26.5, 0]}}"},
		},
	} {
		for seed := range 3 {
			common := []string{"sweep=", "repeat=", "duration=20s", fmt.Sprint("seed=", seed), "radio.backoff=1ms"}
			sweep := func(overrides ...string) *trial {
				return newTrial(t, "power-sweep", slices.Concat(common, c.changes, overrides)...)
			}
			survey := sweep("medium="+c.medium).survey(6, 8, 10, 12, 14)
			twinMedium := fmt.Sprintf("medium={model: %s, survey: %q}", c.twin, survey)
			for _, power := range []string{"radio.power=9dBm", "radio.power=13dBm"} {
				real := *sweep(power, "medium="+c.medium).run().receiver("file", "sink").Packets
				twin := *sweep(power, twinMedium).run().receiver("file", "sink").Packets
				t.Logf("%v, seed %d, %s: %.1f and %.1f", c, seed, power, real, twin)
				if math.Abs(twin-real) > 0.1*real {
					t.Error("that is more than 10% apart")
				}
			}
		}
	}
}
