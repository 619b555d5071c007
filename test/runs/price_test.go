package runs

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/optimum"
	"github.com/airloop/airloop/internal/transport/market"
)

// expectNearOptimum holds every receiver to its optimum, within what slack allows.
func (tr *trial) expectNearOptimum(slack func(f spec.Flow, optimum float64) float64) *trial {
	tr.Helper()
	optimum.Add(tr.Experiment, tr.Summary)
	for _, f := range tr.Experiment.Flows {
		for name, r := range tr.Summary.Flows[f.Name].Receivers {
			if r.Optimum == nil {
				tr.Fatal("there is no optimum")
			}
			margin := slack(f, *r.Optimum)
			tr.expect(*r.Optimum-margin, *r.Optimum+margin, f.Name, name)
		}
	}
	return tr
}

func within(share float64) func(spec.Flow, float64) float64 {
	return func(_ spec.Flow, optimum float64) float64 { return share * optimum }
}

func oneLayer(f spec.Flow, _ float64) float64 { return slices.Max(f.Layers) }

func TestElasticFlowsFindTheOptimumThoughControlPacketsSuffer(t *testing.T) {
	onNetworks(t, 9, func(t *testing.T, n *network) {
		for range 3 + n.IntN(5) {
			weight := 1 + n.IntN(3)
			alpha := pick(n.Rand, 1, 1, 1, 0.9)
			limit := pick(n.Rand, "", "", ", rate: 120pps", ", require: 20pps")
			n.addFlow(1, "transport: elastic, packet_size: 16B, weight: %d, alpha: %g%s", weight, alpha, limit)
		}
		variant := pick(n.Rand, "pricing.estimate=latest", "pricing.estimate=averaged", "pricing.updates=synchronous")
		tr := inline(t, n.text, "duration=50s", "measure_from=40s", variant)
		tr.spoilControl(n.Rand).run().expectNearOptimum(within(0.05))
	})
}

func TestLayeredFlowsEndWithinOneLayerThoughControlPacketsSuffer(t *testing.T) {
	onNetworks(t, 8, func(t *testing.T, n *network) {
		for range 2 + n.IntN(3) {
			layers := pick(n.Rand,
				"{count: 20, rate: 25pps}",
				"{count: 8, rate: 60pps}",
				"[20pps, 20pps, 40pps, 40pps, 80pps, 80pps, 80pps]")
			n.addFlow(1+n.IntN(3), "transport: layered, packet_size: 16B, weight: %d, layers: %s", 1+n.IntN(2), layers)
		}
		inline(t, n.text, "duration=60s", "measure_from=40s").spoilControl(n.Rand).run().expectNearOptimum(oneLayer)
	})
}

func TestBackPressureFindsTheOptimum(t *testing.T) {
	onNetworks(t, 3, func(t *testing.T, n *network) {
		for range 1 + n.IntN(2) {
			n.addFlow(1+n.IntN(3), "transport: multipath, packet_size: 16B, weight: %d", 1+n.IntN(2))
		}
		n.addFlow(1, "transport: elastic, packet_size: 16B")
		inline(t, n.text, "duration=70s", "measure_from=40s").run().expectNearOptimum(within(0.07))
	})
}

// The shares are those of Low's two experiments, at 95% of 400 packets a second.
func TestLinkPrices(t *testing.T) {
	t.Parallel()
	for _, variant := range []string{
		"pricing.step=scaled",
		"pricing.updates=synchronous",
		"pricing.estimate=averaged",
	} {
		tr := newTrial(t, "link-prices", variant, "pricing.interval=200ms").run()
		tr.expect(124, 129, "one", "c")
		tr.expect(124, 129, "three", "c")
		tr = newTrial(t, "link-prices", variant, "pricing.interval=200ms", "flows.three.weight=2").run()
		tr.expect(93, 97, "two", "c")
		tr.expect(187, 194, "three", "c")
	}
	newTrial(t, "link-prices", "pricing={step: constant, interval: 50ms}").run().expect(124, 129, "two", "c")
}

func TestOneSetOfDefaultsServesAnyCapacity(t *testing.T) {
	t.Parallel()
	for _, capacity := range []float64{100, 3000, 100_000} {
		tr := inline(t, fmt.Sprintf(`
duration: 3s
measure_from: 2.5s
nodes: [a, b, c]
wires:
  - {between: [a, b], capacity: %[1]gpps, delay: 5ms}
  - {between: [b, c], capacity: %[1]gpps, delay: 5ms}
flows:
  long: {transport: elastic, source: a, receivers: c, packet_size: 16B}
  left: {transport: elastic, source: a, receivers: b, packet_size: 16B}
  right: {transport: elastic, source: b, receivers: c, packet_size: 16B}
`, capacity))
		tr.run().expect(0.29*capacity, 0.34*capacity, "long", "c")
		// A short flow gets two thirds of the 95% of a wire that prices aim at.
		if rates := tr.values(metric.Allowed.Name, "b"); math.Abs(rates[len(rates)-1]/capacity-0.95*2/3) > 0.01 {
			t.Errorf("at %g, a short flow's rate goes %v", capacity, rates)
		}
	}
}

// However late the control packets, the synchronous algorithm (the paper's A1) must follow its recurrence.
func TestSynchronousRatesDoNotDependOnDelays(t *testing.T) {
	t.Parallel()
	prices := func(spoil bool) []float64 {
		tr := newTrial(t, "link-prices",
			"duration=30s", "measure_from=0s", "flows={one: {transport: elastic, source: a, receivers: c}}",
			"pricing={updates: synchronous, step: constant, interval: 300ms}", "wires.1.capacity=200pps",
			"pricing.target_utilization=0.5")
		if spoil {
			tr.spoilControl(rand.New(rand.NewPCG(1, 1)))
		}
		return slices.Compact(tr.run().values(market.RoutePrice.Name, "a"))
	}
	prompt, late := prices(false), prices(true)
	// The source asks for all 200, the target is 100, and the step is 1/(ᾱ L) with ᾱ = 201² and L = 2.
	step := 100.0 / (201 * 201 * 2)
	if len(late) < 5 || !slices.Equal(late, prompt[:len(late)]) || math.Abs(late[1]/step-1) > 1e-4 {
		t.Errorf("prices go %v with delays, and %v without", late, prompt)
	}
}

func TestRatesKeepTheirLimitsAndFollowAWire(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, "link-prices",
		"pricing.interval=", "flows.one.require=100pps", "flows.two.rate=20pps",
		"events=[{at: 90s, wire: [b, c], capacity: 200pps}]")
	tr.run().expect(99, 101, "one", "c").expect(19, 21, "two", "c").expect(68, 72, "three", "c").
		expectNearOptimum(within(0.02))
}

func TestMinimumRatesThatDoNotFitAreNamed(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ file, override, want string }{
		{
			file:     "link-prices",
			override: "flows.three.require=390pps",
			want:     "from 1m20s: the wire from b to c would be busy 103%",
		},
		{
			file:     "layers",
			override: "flows.one.receivers.r1.require=80pps",
			want:     "the wire from j to r1 would be busy 105%",
		},
		{
			file:     "two-multicasts",
			override: "flows.one.require=290pps",
			want:     "5 packets a second more than fits, with the wire from s to t, the wire from s to u",
		},
		{
			file:     "back-pressure",
			override: "flows.two.require=200pps",
			want:     "10 packets a second more than fits, with the wire from x to z, the wire from y to z full",
		},
	} {
		got := optimum.Shortfalls(newTrial(t, c.file, c.override).Experiment, false)
		if len(got) != 1 || !strings.Contains(got[0], c.want) {
			t.Errorf("%s gives %q", c.file, got)
		}
	}
	got := optimum.Shortfalls(newTrial(t, "back-pressure", "flows.two.require=189pps").Experiment, true)
	if got != nil {
		t.Errorf("what fits gives %q", got)
	}
}

func TestReceiversOfLayersJoinAndLeave(t *testing.T) {
	t.Parallel()
	layers := func(overrides ...string) *trial {
		return newTrial(t, "layers", append(overrides, "duration=20s", "measure_from=15s")...).run().
			expectNearOptimum(oneLayer)
	}
	layers("flows.one.receivers.r2.leave=10s").expect(0, 0, "one", "r2").expect(360, 400, "two", "r3")
	layers("flows.one.receivers.r2.join=10s").expect(212, 263, "one", "r2")
	layers("events=[{at: 10s, node: r3, down: true}]").expect(355, 400, "one", "r2")
}

// A linear program gives 300 and 400 for these trees, and with equal wires 100 each, or 150 by back-pressure.
func TestChensNetwork(t *testing.T) {
	t.Parallel()
	brief := []string{"duration=70s", "measure_from=25s", "flows.one.packet_size=16B", "flows.two.packet_size=16B"}
	tr := newTrial(t, "two-multicasts", brief...).run()
	tr.expect(275, 295, "one", "x", "y")
	tr.expect(370, 390, "two", "u", "z")
	tr.expectNearOptimum(within(0.03))
	for wire := range 11 {
		brief = append(brief, fmt.Sprintf("wires.%d.capacity=100pps", wire))
	}
	tr = newTrial(t, "two-multicasts", brief...).run()
	tr.expect(90, 100, "one", "x", "y")
	tr.expect(90, 100, "two", "u", "z")
	tr.expectNearOptimum(within(0.05))
	tr = newTrial(t, "back-pressure", brief...).run()
	tr.expect(135, 150, "one", "x", "y")
	tr.expect(135, 150, "two", "u", "z")
	tr.expectNearOptimum(within(0.05))
}

// Without coding, the best packing of trees in the butterfly carries one and a half wires' worth.
func TestCodingBeatsRoutingOnTheButterfly(t *testing.T) {
	t.Parallel()
	newTrial(t, "butterfly", "duration=30s").run().expect(180, 200, "multicast", "x", "y")
	lossy := []string{"duration=40s"}
	for wire := range 9 {
		lossy = append(lossy,
			fmt.Sprintf("wires.%d.loss=0.05", wire), fmt.Sprintf("wires.%d.delay=%dms", wire, 10*wire))
	}
	newTrial(t, "butterfly", lossy...).run().expect(160, 190, "multicast", "x", "y")
	tr := newTrial(t, "butterfly",
		"duration=50s", "measure_from=30s",
		"events=[{at: 10s, node: top, down: true}, {at: 15s, node: top, down: false}]").run()
	tr.expect(180, 200, "multicast", "x", "y")
}

// A frame without coefficients takes 1.54 ms, and routing needs three for each payload: 217 a second.
func TestCodingBeatsRoutingOnTheAir(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, "wireless-butterfly", "duration=70s", "measure_from=45s").run()
	tr.expect(220, 245, "multicast", "x", "y")
	tr.expectNearOptimum(within(0.07))
}

func TestTreesOfVeryDifferentCapacity(t *testing.T) {
	onNetworks(t, 3, func(t *testing.T, n *network) {
		overrides := []string{
			"duration=50s",
			"measure_from=25s",
			"flows.one.packet_size=16B",
			"flows.two.packet_size=16B",
		}
		for wire := range 11 {
			capacity := 60 * math.Pow(30, n.Float64()) // from 60 to 1800, evenly on a log scale
			overrides = append(overrides,
				fmt.Sprintf("wires.%d.capacity=%.0fpps", wire, capacity),
				fmt.Sprintf("wires.%d.delay=%dms", wire, n.IntN(30)))
		}
		n.text = fmt.Sprint(overrides)
		// Payloads come 64 at a time.
		slack := func(_ spec.Flow, optimum float64) float64 { return 0.05*optimum + 3 }
		newTrial(t, "two-multicasts", overrides...).run().expectNearOptimum(slack)
	})
}

func TestThreeTransportsShareAWire(t *testing.T) {
	t.Parallel()
	// With equal utilities, each gets a third of the 950 kb/s, whatever its packets' size.
	tr := inline(t, `
duration: 40s
nodes: [a, b]
wires: [{between: [a, b], capacity: 1Mbps, delay: 5ms}]
flows:
  e: {transport: elastic, source: a, receivers: b, packet_size: 100B}
  l: {transport: layered, source: a, receivers: b, packet_size: 200B, layers: {count: 40, rate: 10pps}}
  m: {transport: multipath, source: a, receivers: b, packet_size: 50B}
`).run()
	tr.expect(380, 410, "e", "b")
	tr.expect(188, 208, "l", "b")
	tr.expect(750, 820, "m", "b")
	tr.expectNearOptimum(within(0.05))
}

func TestAFlowThatIsCutOffHarmsNoOther(t *testing.T) {
	t.Parallel()
	const onAWire = `
duration: 6s
nodes: [a, b]
wires: [{between: [a, b], capacity: 99pps}]
flows:
  e: {transport: elastic, source: a, receivers: b}
events: [{at: 1s, node: b, down: true}]
`
	inline(t, onAWire).run().expectNearOptimum(within(0))

	const onTheAir = `
duration: 10s
radio: {rate: 6Mbps}
nodes: [a, b, c]
flows:
  cut: {transport: elastic, source: a, receivers: b, require: 50pps}
  well: {transport: elastic, source: a, receivers: c}
events: [{at: 1s, node: b, down: true}]
`
	inline(t, onTheAir).run().expectNearOptimum(within(0.07))
}

func TestWeightsHoldBetweenRadiosOfOneChannel(t *testing.T) {
	t.Parallel()
	const file = `
duration: 30s
radio: {rate: 6Mbps}
nodes: [a, b, c, d]
flows:
  heavy: {transport: elastic, source: a, receivers: b, weight: 3}
  light: {transport: elastic, source: c, receivers: d}
`
	inline(t, file).run().expectNearOptimum(within(0.08))
}

func TestPricesOverRadioLinks(t *testing.T) {
	t.Parallel()
	// The links are one way, so prices come back by the control plane.
	const file = `
duration: 12s
nodes: [a, b, c]
medium: {model: table}
links:
  - {from: a, to: b, rate: 6Mbps}
  - {from: a, to: c, rate: 24Mbps, delivery: 0.7}
flows:
  e: {transport: elastic, source: a, receivers: b}
  l: {transport: layered, source: a, receivers: c, layers: {count: 40, rate: 20pps}}
  m: {transport: multipath, source: a, receivers: c, trees: [[a, c]]}
`
	inline(t, file).run().expectNearOptimum(within(0.1))
	inline(t, file, "links=", "medium.model=wifi", "radio.rate=12Mbps").run().expectNearOptimum(within(0.1))
}
