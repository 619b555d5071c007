package optimum

import (
	"testing"
)

// Two pairs of nodes are all within a few metres of each other.
const twoPairs = `
duration: 10s
nodes: {a: {at: [0, 0]}, b: {at: [3, 0]}, c: {at: [0, 3]}, d: {at: [3, 3]}}
medium: {model: wifi}
flows:
  one: {transport: coded, source: a, receivers: b}
  two: {transport: coded, source: c, receivers: d}
`

func TestOnlyFlowsThatHearEachOtherShareTheAir(t *testing.T) {
	rates := func(overrides ...string) []float64 {
		t.Helper()
		turns, err := SolveTurns(parse(t, twoPairs, overrides...))
		if err != nil {
			t.Fatal(err)
		}
		return []float64{turns.Flows[0].Shared, turns.Flows[1].Shared}
	}
	byItself := rates("flows.two.rate=0.001pps")[0]
	if byItself < 100 {
		t.Fatalf("one flow by itself gets only %v", byItself)
	}
	checkRates(t, "side by side", rates(), byItself/2, byItself/2)
	checkRates(t, "beside a slow flow", rates("flows.two.rate=50pps"), byItself-50, 50)
	checkRates(t, "far apart", rates("nodes.c.at=[5000, 0]", "nodes.d.at=[5003, 0]"), byItself, byItself)
	checkRates(t, "on two channels", rates("nodes.c.channel=11", "nodes.d.channel=11"), byItself, byItself)
}
