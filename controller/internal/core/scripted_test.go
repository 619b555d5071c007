package core

import (
	"log/slog"
	"testing"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/job"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/radio"
)

// A bench is a controller whose agents are scripted by the test. They answer every command at once, and
// report only what the test has them report.
type bench struct {
	*testing.T
	clock      *loop.Clock
	bus        *bus.Memory
	controller *Controller
	agents     map[string]*scriptedAgent

	policy  allocator.Policy // for the run, or nil
	summary *results.Summary
	rows    []results.Row
	done    bool
}

type scriptedAgent struct {
	bench    *bench
	name     string
	commands []protocol.Command
	joined   uint64
	inForce  setting.Values
	// amend, if set, may change an answer. It says whether to send that.
	amend func(*protocol.Command, *protocol.Answer) bool
}

const (
	testPrefix = protocol.DefaultPrefix
	testRun    = "r"
)

// pair is a flow from a to b, which the overrides may change.
const pair = `
duration: 10s
measure_from: 4s
nodes: [a, b]
radio: {power: 10dBm}
allocator: {method: none, interval: 1s}
flows: {f: {transport: broadcast, source: a, receivers: b}}
`

func newBench(t *testing.T) *bench {
	b := &bench{T: t, clock: new(loop.Clock), agents: map[string]*scriptedAgent{}}
	b.bus = bus.NewMemory(b.clock)
	b.controller = New(Config{Prefix: testPrefix, Log: slog.New(slog.DiscardHandler)}, b.clock, b.bus)
	for _, name := range []string{"a", "b"} {
		agent := &scriptedAgent{bench: b, name: name}
		b.agents[name] = agent
		b.bus.Subscribe(testPrefix.Command(name), agent.commanded)
		presence := protocol.Presence{Online: true, Radios: []radio.Capabilities{{Name: "wlan0"}}}
		b.bus.Announce(testPrefix.Presence(name), protocol.Encode(&presence))
	}
	b.settle()
	return b
}

// settle lets the messages that are on their way arrive, and their answers.
func (b *bench) settle() { b.clock.Advance(10 * bus.Latency) }

// start has ann run the pair.
func (b *bench) start(overrides ...string) *bench {
	b.Helper()
	e, err := parser.Parse("pair", []byte(pair), overrides...)
	if err != nil {
		b.Fatal(err)
	}
	b.summary = &results.Summary{
		Owner: "ann",
		Nodes: map[string]*results.Node{"a": {}, "b": {}},
		Flows: map[string]*results.Flow{"f": {Receivers: map[string]*results.Receiver{"b": {}}}},
	}
	record := func(rows []results.Row) error {
		b.rows = append(b.rows, rows...)
		return nil
	}
	_, err = b.controller.Start(job.Launch{
		Job:   job.Job{Experiment: e, Summary: b.summary, Record: record, Policy: b.policy},
		Aside: func(work func() func()) { work()() },
		ID:    testRun,
		Done:  func() { b.done = true },
	})
	if err != nil {
		b.Fatal(err)
	}
	b.settle()
	return b
}

func (b *bench) finish() {
	for !b.done && b.clock.Step() {
	}
}

func (b *bench) values(of metric.Metric, node string) (values []float64) {
	for _, row := range b.rows {
		if row.Metric == of.Name && row.Node == node {
			values = append(values, row.Value)
		}
	}
	return values
}

func (a *scriptedAgent) commanded(_ string, text []byte) {
	var command protocol.Command
	if err := protocol.Decode(text, &command); err != nil {
		a.bench.Fatal(err)
	}
	a.commands = append(a.commands, command)
	answer := protocol.Answer{Run: command.Run, Seq: command.Seq}
	switch {
	case command.Join != nil:
		a.joined = command.Seq
		a.inForce = command.Join.Set.Settings
	case command.Set != nil:
		a.inForce = a.inForce.Then(command.Set.Settings)
	case command.Stop:
		answer.Final = &protocol.Report{Run: command.Run, Joined: a.joined}
	}
	answer.Radio = a.inForce
	if a.amend == nil || a.amend(&command, &answer) {
		a.bench.bus.Publish(testPrefix.Answer(a.name), protocol.Encode(&answer))
	}
}

// delivered reports the node's running total at a time by its own clock.
func (a *scriptedAgent) delivered(at time.Duration, total int64) {
	counts := protocol.FlowCounts{ReceiverCounts: protocol.ReceiverCounts{Delivered: total}}
	a.report(protocol.Report{Elapsed: at, Total: protocol.Counts{"f": counts}, RoundCounts: new(protocol.RoundCounts)})
}

func (a *scriptedAgent) report(report protocol.Report) {
	report.Run = testRun
	report.Joined = a.joined
	a.bench.bus.Publish(testPrefix.Report(a.name), protocol.Encode(&report))
	a.bench.settle()
}
