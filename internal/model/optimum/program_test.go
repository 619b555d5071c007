package optimum

import (
	"slices"
	"strings"
	"testing"
)

// In a line of three nodes, one flow crosses both wires and one crosses each.
const line = `
duration: 10s
nodes: [a, b, c]
wires:
  - {between: [a, b], capacity: 300pps}
  - {between: [b, c], capacity: 300pps}
flows:
  long: {transport: elastic, source: a, receivers: c}
  left: {transport: elastic, source: a, receivers: b}
  right: {transport: elastic, source: b, receivers: c}
pricing: {target_utilization: 1}
`

const fork = `
duration: 10s
nodes: [s, j, slow, fast]
wires:
  - {between: [s, j], capacity: 200pps}
  - {between: [j, slow], capacity: 50pps}
  - {between: [j, fast], capacity: 500pps}
flows:
  f: {transport: multirate, source: s, receivers: [slow, fast], layers: {count: 8, rate: 50pps}}
`

func TestWiredOptimaEqualTheirClosedForms(t *testing.T) {
	const toTheBrim = "pricing={target_utilization: 1}"
	// The utility log is log(1+x). On wires of capacity c, the long flow's slope 1/(1+x) then
	// equals the others' 2/(1+c-x), at x = (c-1)/3.
	fair := func(capacity, delivery float64) []float64 {
		long := (capacity - 1) / 3
		return []float64{delivery * long, capacity - long, delivery * (capacity - long)}
	}
	for _, c := range []struct {
		name      string
		file      string
		overrides []string
		want      []float64
	}{
		{name: "proportional fairness", file: line, want: fair(300, 1)},
		{name: "a target", file: line, overrides: []string{"pricing.target_utilization=0.5"}, want: fair(150, 1)},
		{name: "a requirement", file: line, overrides: []string{"flows.long.require=250pps"}, want: []float64{250, 50, 50}},
		{name: "an offered rate", file: line, overrides: []string{"flows.long.rate=40pps"}, want: []float64{40, 260, 260}},
		{name: "loss", file: line, overrides: []string{"wires.1.loss=0.2"}, want: fair(300, 0.8)},
		{name: "multirate", file: fork, want: []float64{50, 200}},
		{name: "multirate loss", file: fork, overrides: []string{"wires.0.loss=0.1"}, want: []float64{50, 180}},
		{name: "layered", file: fork, overrides: []string{"flows.f.transport=layered", toTheBrim}, want: []float64{50, 200}},
	} {
		found, _ := solve(parse(t, c.file, c.overrides...))
		checkRates(t, c.name, slices.Concat(found.rates...), c.want...)
	}
}

// Routing alone would give each receiver 150 packets a second.
func TestCodingReachesTheButterflysMinCut(t *testing.T) {
	onTrees := builtin(t, "butterfly", "pricing={target_utilization: 1}")
	rates, _ := pricedRates(onTrees)
	checkRates(t, "on trees", slices.Concat(rates...), 200, 200)
	onTrees.Flows[0].Trees = nil
	rates, _ = pricedRates(onTrees)
	checkRates(t, "on any route", slices.Concat(rates...), 200, 200)
}

func TestAShortfallNamesTheWireInTheDirectionThatIsFull(t *testing.T) {
	const backwards = `
duration: 10s
nodes: [a, b]
wires: [{between: [a, b], capacity: 100pps}]
flows: {f: {transport: multipath, source: b, receivers: a, require: 90pps}}
pricing: {target_utilization: 1}
`
	if found := Shortfalls(parse(t, backwards), true); found != nil {
		t.Errorf("90 packets a second fit, yet: %v", found)
	}
	found := Shortfalls(parse(t, backwards, "events=[{at: 3s, wire: [a, b], capacity: 60pps}]"), true)
	const want = "from 3s: they are 30 packets a second more than fits, with the wire from b to a full"
	if len(found) != 1 || !strings.HasSuffix(found[0], want) {
		t.Errorf("%q, want %q", found, want)
	}
}
