package optimum

import (
	"math"
	"os"
	"slices"
	"testing"

	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
)

func parse(t *testing.T, text string, overrides ...string) *spec.Experiment {
	t.Helper()
	e, err := parser.Parse("test", []byte(text), overrides...)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func builtin(t *testing.T, name string, overrides ...string) *spec.Experiment {
	t.Helper()
	text, err := os.ReadFile("../../../experiments/builtin/" + name + ".yaml")
	if err != nil {
		t.Fatal(err)
	}
	return parse(t, string(text), overrides...)
}

func near(got, want float64) bool { return math.Abs(got-want) <= 1e-3*want }

func checkRates(t *testing.T, what string, got []float64, want ...float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, near) {
		t.Errorf("%s: %.1f, want %.1f", what, got, want)
	}
}

// judge returns the summary of flow f's receiver b, in a run that had some events.
func judge(e *spec.Experiment, events ...results.Event) *results.Receiver {
	receiver := new(results.Receiver)
	Add(e, &results.Summary{
		Elapsed:     e.Duration.Seconds(),
		MeasureFrom: e.MeasureFrom.Seconds(),
		Events:      events,
		Flows:       map[string]*results.Flow{"f": {Receivers: map[string]*results.Receiver{"b": receiver}}},
	})
	return receiver
}

const oneWire = `
duration: 10s
measure_from: 2s
nodes: [a, b]
wires: [{between: [a, b], capacity: 100pps}]
flows: {f: {transport: multirate, source: a, receivers: b, rate: 500pps}}
`

func TestTheOptimumIsTheMeanOverTheMeasuredTime(t *testing.T) {
	e := parse(t, oneWire, "events=[{at: 4s, wire: [a, b], capacity: 20pps}]", "flows.f.stop=8s")
	receiver := judge(e)
	want := []results.Step{{From: 0, Packets: 100}, {From: 4, Packets: 20}, {From: 8, Packets: 0}}
	if !slices.Equal(receiver.OptimumSteps, want) {
		t.Errorf("the steps are %v, want %v", receiver.OptimumSteps, want)
	}
	checkRates(t, "the mean", []float64{*receiver.Optimum}, (2*100+4*20)/8)
}

func TestATriggerCountsFromWhenItFired(t *testing.T) {
	e := parse(t, oneWire, "events=[{when: {metric: delivered_packets, above: 5}, wire: [a, b], capacity: 20pps}]")
	idle := judge(e)
	fired := judge(e, results.Event{Time: 6, Trigger: new(0)})
	checkRates(t, "without and with the trigger", []float64{*idle.Optimum, *fired.Optimum}, 100, 60)
	if idle.OptimumSteps != nil {
		t.Errorf("a constant optimum has the steps %v", idle.OptimumSteps)
	}
}

func TestNoOptimumHoldsBitRatesThatTheAllocatorMayChange(t *testing.T) {
	for _, c := range []struct {
		name, adjust string
		known        bool
	}{
		{name: "diamond", adjust: "power", known: true},
		{name: "diamond", adjust: "rate"},
		{name: "power-control", adjust: "[power, rate]"},
		{name: "joint-control", adjust: "rate", known: true},
	} {
		e := builtin(t, c.name, "allocator.adjust="+c.adjust)
		if found, err := solve(e); (err == nil) != c.known {
			t.Errorf("%s, adjusting %s, has the optimum %v", c.name, c.adjust, found.rates)
		}
	}
}
