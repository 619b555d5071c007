package market_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/transport/market"
)

func TestReportedPricesBecomeRows(t *testing.T) {
	r := newRig(t, `
duration: 10s
nodes: [a, b, aside]
wires: [{between: [a, b], capacity: 100pps}, {between: [a, aside], capacity: 100pps}]
flows:
  f: {transport: elastic, source: a, receivers: b}
  unpriced: {transport: elastic, source: a, receivers: b}`)
	controller := r.StartController(&market.Family)
	r.Start()
	r.script("f", "a").prices = &market.Prices{Route: new(0.25), Allowed: new(3.0)}
	r.script("f", "b").prices = &market.Prices{Node: map[string]float64{"y": 2, "x": 1}}
	// Neither a node with no part in the flow, nor a source that knows no price, makes a row.
	r.script("f", "aside").prices = &market.Prices{Node: map[string]float64{"x": 9}}
	r.script("unpriced", "a").prices = &market.Prices{Allowed: new(0.0)}
	r.Advance(time.Second)
	controller.Collect()

	want := []results.Row{
		{Time: time.Second, Metric: "route_price", Node: "a", Flow: "f", Value: 0.25},
		{Time: time.Second, Metric: "allowed_pps", Node: "a", Flow: "f", Value: 3},
		{Time: time.Second, Metric: "node_price", Node: "b", Flow: "f", Peer: "x", Value: 1},
		{Time: time.Second, Metric: "node_price", Node: "b", Flow: "f", Peer: "y", Value: 2},
	}
	if !slices.Equal(controller.Rows, want) {
		t.Errorf("the rows are\n%v, want\n%v", controller.Rows, want)
	}
}

func TestAFlowOfTooFewIntervalsGetsAHint(t *testing.T) {
	controller := newRig(t, `
duration: 10s
nodes: [a, b]
wires: [{between: [a, b], capacity: 100pps}]
flows:
  brief: {transport: elastic, source: a, receivers: b, start: 6s}
  long: {transport: elastic, source: a, receivers: b, start: 5s}
pricing: {interval: 1s}`).StartController(&market.Family)
	if hint := controller.WhyUnreached(0, []int{b}); !strings.Contains(hint, "pricing.interval, 1s") {
		t.Errorf("the hint for a flow of four intervals is %q", hint)
	}
	if hint := controller.WhyUnreached(1, []int{b}); hint != "" {
		t.Errorf("the hint for a flow of five intervals is %q", hint)
	}
}
