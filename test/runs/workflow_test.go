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

// elsewhere replaces a node's agent with one of another name, after a while.
func (tr *trial) elsewhere(node int, name string, after time.Duration) {
	config := tr.Agents[node].Config()
	tr.Agents[node].Close()
	tr.Bus.Announce(protocol.DefaultPrefix.Presence(config.Name), nil)
	if tr.pass(time.Second); name != "" {
		config.Name = name
		tr.Clock.After(after, func() { emulation.NewAgent(config, tr.Clock, tr.Bus) })
	}
}

func TestARunWaitsForItsNodesByTheirShortNames(t *testing.T) {
	tr := newTrial(t, "diamond", "map=[s, node1-2, node016, d]", "wait=1min", "duration=6s")
	tr.elsewhere(1, "node1-2.grid.orbit-lab.org", 0)
	tr.pass(time.Second)
	tr.elsewhere(2, "omf.nitos.node016", 50*time.Second)
	tr.run().expect(450, 560, "multicast", "node4")
	if tr.Summary.Nodes["node3"].Host != "omf.nitos.node016" || !slices.ContainsFunc(tr.rows, func(r results.Row) bool { return r.Peer == "node3" }) {
		t.Errorf("node3 is %+v", tr.Summary.Nodes["node3"])
	}
}

func TestOnlyAnOptionalNodeMayStayAway(t *testing.T) {
	tr := newTrial(t, "diamond", "duration=6s")
	tr.elsewhere(2, "", 0)
	if tr.endsAs(results.Failed).restored(); !strings.Contains(tr.Summary.Error, "node3 did not come online") {
		t.Errorf("got %s", tr.Summary.Error)
	}
	tr = newTrial(t, "diamond", "duration=6s", "nodes.node3.optional=true", "flows.multicast.receivers=all", "events=[{at: 1s, nodes: all, power: 3dBm}]")
	tr.elsewhere(2, "", 0)
	if tr.run().expect(100, 420, "multicast", "node4"); !tr.Summary.Nodes["node3"].Absent || tr.receiver("multicast", "node3").Packets != nil {
		t.Errorf("node3 is %+v", tr.Summary.Nodes["node3"])
	}
}

func TestEventsRepeatAndSwitchFlows(t *testing.T) {
	for _, transport := range []string{"broadcast", "coded", "multirate"} {
		tr := newTrial(t, "testdata/air.yaml", "nodes=[a, b]", "links=", "medium=", "duration=12s", "measure_from=0s", "flows={f: {source: a, receivers: b, rate: 100pps, transport: "+transport+"}}",
			"events=[{at: 1s, every: 4s, start: f}, {at: 2s, every: 4s, stop: f}]").run()
		if got := *tr.receiver("f", "b").Delivered; got < 270 || got > 303 || len(tr.Summary.Events) != 6 || tr.Summary.Events[3] != (results.Event{Time: 6, Name: "stop f"}) {
			t.Errorf("%s delivers %d, with %+v", transport, got, tr.Summary.Events)
		}
	}
}

func TestEventsWaitForACrossing(t *testing.T) {
	tr := newTrial(t, "diamond", "duration=1min", "measure_from=0s", `events=[
		{when: {metric: delivered_packets, above: 1000}, node: node1, down: true},
		{when: {metric: throughput_pps, below: 50pps, over: 1s}, again: true, node: node1, down: false},
		{when: {metric: delivered_packets, node: node4, above: 2000}, end: true}]`).run()
	// 520 packets a second, with a pause of a second or so.
	if events := tr.Summary.Events; len(events) != 3 || math.Abs(events[0].Time-2.2) > 0.4 || math.Abs(events[1].Time-events[0].Time-1.1) > 0.3 || math.Abs(tr.Summary.Elapsed-5.4) > 0.8 {
		t.Errorf("got %+v, and the end at %v", events, tr.Summary.Elapsed)
	}
}

// A talker is a program that prints its name a thousand times.
type talker struct{ *trial }

func (talker) Programs() []string { return []string{"talk"} }

func (p talker) Launch(command []string, tell func(protocol.Output)) (func(), error) {
	for i := range 1000 {
		p.Clock.After(time.Duration(i)*time.Millisecond, func() { tell(protocol.Output{Kind: protocol.Stdout, Data: fmt.Append(nil, command[1], i)}) })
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
		return [][]time.Duration{nil, {time.Millisecond}, {time.Millisecond, 40 * time.Millisecond}, {time.Millisecond}, {9 * time.Millisecond}}[random.IntN(5)]
	}
	var got, want []byte
	tr.Save = func(_ string, data []byte) error { got = append(got, data...); return nil }
	for i := range 1000 {
		want = fmt.Append(want, "node2", i)
	}
	if tr.run(); !bytes.Equal(got, want) || tr.Summary.Apps["t"]["node2"].Launches != 1 {
		t.Errorf("got %d bytes of %d, and %+v", len(got), len(want), tr.Summary.Apps["t"]["node2"])
	}
}

func (tr *trial) surveyed(powers ...radio.Power) string {
	s, err := surveyor.New(tr.Experiment, powers, 300)
	if err != nil {
		tr.Fatal(err)
	}
	summary := runner.NewSummary(s.Experiment, results.Virtual, time.Time{})
	folder, _ := runner.CreateFolder(tr.TempDir(), s.Experiment, summary)
	defer folder.Close()
	testbed.NewVirtual(s.Experiment, "").Run(context.Background(), job.Job{Experiment: s.Experiment, Summary: summary, Record: folder.Record})
	survey, err := s.Reduce(folder.Path, summary)
	var text bytes.Buffer
	if err != nil || survey.Write(&text) != nil || os.WriteFile(filepath.Join(folder.Path, "s.csv"), text.Bytes(), 0o666) != nil {
		tr.Fatal(err)
	}
	return filepath.Join(folder.Path, "s.csv")
}

func TestATwinPredictsAPowerThatWasNotSurveyed(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		medium, twin string
		changes      []string
	}{
		{"{model: wifi, shadowing: 4dB}", "wifi", nil},
		{"{model: wifi, shadowing: 2dB, fading: rician}", "wifi, fading: rician", []string{"flows.file.send_rate=200pps"}},
		// The table medium has no contention, so it is held to one lightly used link, at the edge of its range.
		{"{model: wifi, shadowing: 0.3dB}", "table", []string{"flows.file.send_rate=100pps", "nodes={source: {at: [0, 0]}, sink: {at: [26.5, 0]}}"}},
	} {
		for seed := range 3 {
			common := slices.Clip(append([]string{"sweep=", "repeat=", "duration=20s", fmt.Sprint("seed=", seed), "radio.backoff=1ms"}, c.changes...))
			survey := newTrial(t, "power-sweep", append(common, "medium="+c.medium)...).surveyed(6, 8, 10, 12, 14)
			for _, power := range []string{"radio.power=9dBm", "radio.power=13dBm"} {
				real := *newTrial(t, "power-sweep", append(common, power, "medium="+c.medium)...).run().receiver("file", "sink").Packets
				twin := *newTrial(t, "power-sweep", append(common, power, fmt.Sprintf("medium={model: %s, survey: %q}", c.twin, survey))...).run().receiver("file", "sink").Packets
				if t.Logf("%v, seed %d, %s: %.1f and %.1f", c, seed, power, real, twin); math.Abs(twin-real) > 0.1*real {
					t.Error("that is more than 10% apart")
				}
			}
		}
	}
}
