package runs

import "testing"

// This is an M/D/1 queue at half load, with 10 ms of service. By Erlang's formula, a packet waits
// for at most t ≤ 10 ms with the probability 0.5 × exp(50t).
const halfLoadedWire = `
duration: 200s
measure_from: 1s
nodes: [a, b]
wires: [{between: [a, b], capacity: 100pps}]
flows: {f: {transport: unicast, source: a, receivers: b, rate: 50pps, arrivals: poisson}}
`

func TestThePercentilesOfDelayAreThoseOfTheQueue(t *testing.T) {
	seconds := inline(t, halfLoadedWire, "figures.distributions=true").run().receiver("f", "b").DelayPercentiles
	if len(seconds) != 100 {
		t.Fatalf("got %d percentiles", len(seconds))
	}
	for percent, want := range map[int]float64{1: 0.010, 45: 0.010, 64: 0.0149, 80: 0.0194} {
		expectFigure(t, "a percentile", &seconds[percent-1], 0.94*want, 1.06*want)
	}
	if unasked := inline(t, halfLoadedWire, "duration=3s").run().receiver("f", "b").DelayPercentiles; unasked != nil {
		t.Errorf("got %v without asking", unasked)
	}
}
