package runs

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"gonum.org/v1/gonum/stat"
)

// At 18 Mb/s a link carries perLink packets a second: a frame of 1022 bytes takes 492 µs, and with
// DIFS, the mean backoff, SIFS and the acknowledgement 641.5 µs.
const perLink = 1e6 / 641.5

// diamond has two relays, of which the first is the better. Its ends are too far apart to decode each other.
const diamond = `
duration: 14s
measure_from: 9s
nodes: {a: {at: [0, 0]}, relay: {at: [42, 0]}, spare: {at: [42, 26]}, z: {at: [84, 0]}, idle: {at: [42, 300]}}
radio: {power: 20dBm, rate: 18Mbps}
flows:
  f: {transport: unicast, source: a, receivers: z}
`

// routedFlows has a flow from a to z for each transport that is routed.
var routedFlows = map[string]string{
	"unicast":        "transport: unicast",
	"multirate":      "transport: multirate",
	"elastic":        "transport: elastic",
	"layered":        "transport: layered, layers: {count: 16, rate: 50pps}",
	"multipath tree": "transport: multipath, trees: [[]], generation: 16",
	"chunked":        "transport: chunked, chunk_size: 16kB",
}

func (tr *trial) routes(flow string) (described []string) {
	for _, route := range tr.Summary.Flows[flow].Routes {
		described = append(described, results.DescribeHops(route.Hops))
	}
	return described
}

// meanOf averages a node's rows about a peer over a stretch of the run.
func (tr *trial) meanOf(of metric.Metric, node, peer string, from, until time.Duration) float64 {
	tr.Helper()
	var values []float64
	for _, row := range tr.rows {
		if row.Metric == of.Name && row.Node == node && row.Peer == peer && row.Time > from && row.Time <= until {
			values = append(values, row.Value)
		}
	}
	if values == nil {
		tr.Fatalf("%s has no %s for %q", node, of.Name, peer)
	}
	return stat.Mean(values, nil)
}

func (tr *trial) expectWarning(phrase string) *trial {
	tr.Helper()
	if !slices.ContainsFunc(tr.Summary.Warnings, func(w string) bool { return strings.Contains(w, phrase) }) {
		tr.Errorf("no warning says %q: %q", phrase, tr.Summary.Warnings)
	}
	return tr
}

func TestEveryRoutedTransportFollowsTheNodesWithinThreeSeconds(t *testing.T) {
	t.Parallel()
	const changeAt = 5 * time.Second
	events := map[string]string{
		"down":  "[{at: 5s, node: relay, down: true}]",
		"moves": "[{at: 5s, node: relay, move: [42, -120]}]",
		// Nobody sends to the newcomer, so only the probes can find it.
		"newcomer": "[{at: 1s, node: spare, down: true}, {at: 2s, node: relay, down: true}, {at: 5s, node: idle, move: [42, 5]}]",
	}
	for transport, keys := range routedFlows {
		for change, event := range events {
			t.Run(transport+" "+change, func(t *testing.T) {
				t.Parallel()
				tr := inline(t, diamond, "flows.f={source: a, receivers: z, "+keys+"}", "events="+event).run()
				if got := tr.meanOf(metric.Throughput, "z", "", changeAt+2500*time.Millisecond, changeAt+3*time.Second); got < 0.1*perLink/2 {
					t.Errorf("3 s after the change it gets %.0f packets a second, on the routes %q", got, tr.routes("f"))
				}
				tr.expect(0.55*perLink/2, 1.03*perLink/2, "f", "z")
				if routes := tr.routes("f"); len(routes) > 3 {
					t.Errorf("the route flaps: %q", routes)
				}
			})
		}
	}
}

func TestAGivenPathDecidesAndTheOtherReceiversAreJoinedToIt(t *testing.T) {
	t.Parallel()
	tr := inline(t, diamond, "duration=2s", "measure_from=1s", "nodes.idle.at=[126, 0]",
		"flows.f={transport: multirate, source: a, receivers: [z, idle], paths: [[a, spare, z]]}").run()
	if want := []string{"a > spare > z > idle"}; !slices.Equal(tr.routes("f"), want) {
		t.Errorf("the routes are %q, want %q", tr.routes("f"), want)
	}
}

func TestRoutesHoldStillUnderFading(t *testing.T) {
	t.Parallel()
	tr := inline(t, diamond, "duration=60s", "nodes.spare.at=[42, 1]", "medium={fading: rayleigh}").run()
	if routes := tr.routes("f"); len(routes) > 2 {
		t.Errorf("between two equal relays, the routes are %q", routes)
	}
}

func TestAReceiverOutOfReachIsNamedWithItsBestLink(t *testing.T) {
	t.Parallel()
	inline(t, diamond, "duration=2s", "measure_from=1s", "nodes.z.at=[110, 0]").run().
		expectWarning("nothing reached z; the best link on the way to z is from relay to z, at -86 dBm, " +
			"and delivers 0% at 18 Mb/s: it would work with radio.rate at 12 Mb/s")
	inline(t, diamond, "duration=2s", "measure_from=1s", "flows.f.receivers=idle").run().
		expectWarning("nothing reached idle; no probe was heard on the way to idle")
	inline(t, diamond, "events=[{at: 3s, node: z, move: [400, 0]}]").run().expectWarning("no route led to z at 3.")
}

func TestUnicastSendsAtItsRateOrAsFastAsItCan(t *testing.T) {
	t.Parallel()
	const link = "flows.f.receivers=relay"
	inline(t, diamond, link).run().expect(0.96*perLink, perLink, "f", "relay")
	paced := inline(t, diamond, link, "flows.f.rate=100pps").run().expect(99, 101, "f", "relay")
	if delay := paced.receiver("f", "relay").DelayP95; delay > 0.002 {
		t.Errorf("a light load waits %v s", delay)
	}
}

func TestAnOldAgentHasFlowsGoOneHopOrIsRefused(t *testing.T) {
	t.Parallel()
	const brief = "measure_from=1s"
	inline(t, diamond, brief, "duration=3s", "flows.f.transport=elastic", "flows.f.receivers=relay").withOldAgent(3).run().
		expectWarning("too old for measured routes and the scheduler of the air").
		expect(0.8*perLink, perLink, "f", "relay")
	refusal := inline(t, diamond).withOldAgent(1).endsAs(results.Failed).Summary.Error
	if !strings.Contains(refusal, "is too old for transport: unicast") {
		t.Errorf("it is refused with %q", refusal)
	}
}

func TestAMultipathFlowGoesOnWithoutAReceiverThatIsCutOff(t *testing.T) {
	t.Parallel()
	const fork = `
duration: 30s
nodes: [s, hub, near, far]
wires:
  - {between: [s, hub], capacity: 300pps}
  - {between: [hub, near], capacity: 300pps}
  - {between: [hub, far], capacity: 100pps}
flows: {f: {transport: multipath, source: s, receivers: [near, far], generation: 16}}
events:
  - {at: 5s, wire: [hub, far], loss: 1}
  - {at: 18s, wire: [hub, far], loss: 0}
`
	for name, trees := range map[string]string{"back-pressure": "", "a tree": "[[]]"} {
		tr := inline(t, fork, "flows.f.trees="+trees, "measure_from=25s").run()
		if got := tr.meanOf(metric.Throughput, "near", "", 12*time.Second, 18*time.Second); got < 250 || got > 300 {
			t.Errorf("%s: meanwhile the other gets %.0f packets a second, of 285", name, got)
		}
		tr.expect(80, 105, "f", "near", "far")
	}
}

func TestPricesLeaveRoomForOtherTransportsOnAWire(t *testing.T) {
	t.Parallel()
	const wire = `
duration: 20s
nodes: [a, b]
wires: [{between: [a, b], capacity: 1000pps}]
flows:
  heavy: {transport: elastic, source: a, receivers: b, weight: 3}
  light: {transport: elastic, source: a, receivers: b}
  plain: {transport: unicast, source: a, receivers: b}
`
	// The flows with prices fill 95% of what is left, or of two thirds if the third flow would take all.
	for rate, left := range map[string]float64{"200pps": 800, "": 2000.0 / 3} {
		tr := inline(t, wire, "flows.plain.rate="+rate).run()
		tr.expect(0.97*0.95*left*3/4, 1.03*0.95*left*3/4, "heavy", "b").expect(0.97*0.95*left/4, 1.03*0.95*left/4, "light", "b")
		tr.expect(0.99*(1000-left), 1.01*(1000-0.95*left), "plain", "b")
		if delay := tr.receiver("heavy", "b").DelayP95; delay > 0.02 {
			t.Errorf("with the other at %q, packets wait %v s", rate, delay)
		}
	}
}

const lineOfFive = `
duration: 12s
nodes: n[1-5]
layout: {line: 30m}
radio: {power: 20dBm, rate: 18Mbps, channel: 36}
flows:
  f: {transport: multirate, source: n1, receivers: n5}
`

func TestALightFlowArrivesWholeOverSeveralTurns(t *testing.T) {
	t.Parallel()
	for _, rate := range []float64{10, 20, 35} {
		inline(t, lineOfFive, fmt.Sprintf("flows.f.rate=%gpps", rate)).run().expect(0.95*rate, 1.05*rate, "f", "n5")
	}
}

func TestTheFirstOfSeveralPoorHopsIsNamed(t *testing.T) {
	t.Parallel()
	inline(t, lineOfFive, "duration=2s", "radio.rate=54Mbps").run().
		expectWarning("the best link on the way to n5 is from n1 to n2").
		expectWarning("it would work with radio.rate at 18 Mb/s")
}

func TestBidsArriveOverASlowControlNetwork(t *testing.T) {
	t.Parallel()
	const oneHop = "flows.f={transport: multipath, source: n1, receivers: n2}"
	inline(t, lineOfFive, oneHop, "nodes=n[1-2]", "control.delay=100ms").run().expect(0.85*perLink, perLink, "f", "n2")
}

func TestBackPressureStaysSteadyOnALineWhenBidsAreLate(t *testing.T) {
	t.Parallel()
	const hops = 4
	inline(t, lineOfFive, "flows.f.transport=multipath", "duration=60s", "control.delay=20ms").run().
		expect(0.75*perLink/hops, perLink/hops, "f", "n5")
}

func TestAGivenHopThatCarriesNothingIsNamed(t *testing.T) {
	t.Parallel()
	for _, given := range []string{"flows.f.paths=[[n1, n3, n5]]", "links=[{from: n1, to: n3}, {from: n3, to: n5}]"} {
		inline(t, lineOfFive, "duration=2s", given).run().expectWarning("frames from n1 to n3 was acknowledged")
	}
}
