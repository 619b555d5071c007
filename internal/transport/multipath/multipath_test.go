package multipath_test

import (
	"bytes"
	"fmt"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/transport/market"
	"github.com/airloop/airloop/internal/transport/multipath"
	"github.com/airloop/airloop/internal/transport/transporttest"
)

// small keeps the coding quick, and the steps in which payloads arrive fine.
const small = "transport: multipath, packet_size: 32B, generation: 16"

// A router is one of the two ways to run a flow, as the keys that choose it.
type router struct{ name, keys string }

func bothRouters(trees string) []router {
	return []router{{name: "trees", keys: small + ", trees: " + trees}, {name: "back-pressure", keys: small}}
}

const butterfly = `
duration: 1000s
nodes: [s, left, right, top, bottom, x, y]
wires:
  - {between: [s, left], capacity: 100pps}
  - {between: [s, right], capacity: 100pps}
  - {between: [left, x], capacity: 100pps}
  - {between: [right, y], capacity: 100pps}
  - {between: [left, top], capacity: 100pps}
  - {between: [right, top], capacity: 100pps}
  - {between: [top, bottom], capacity: 100pps}
  - {between: [bottom, x], capacity: 100pps}
  - {between: [bottom, y], capacity: 100pps}
`

const butterflyTrees = "[[[s, left, x], [s, left, top, bottom, y]], [[s, right, y], [s, right, top, bottom, x]]]"

const diamond = `
duration: 1000s
nodes: [s, up, down, r]
wires:
  - {between: [s, up], capacity: 200pps, delay: 2ms}
  - {between: [up, r], capacity: 100pps, delay: 2ms}
  - {between: [s, down], capacity: 300pps, delay: 2ms}
  - {between: [down, r], capacity: 400pps, delay: 2ms}
`

// diamondFlow leaves room on the wires for each small generation's spare token.
const diamondFlow = diamond + `
flows: {f: {%s, source: s, receivers: r}}
pricing: {target_utilization: 0.85}`

var diamondRouters = bothRouters("[[[s, up, r]], [[s, down, r]]]")

func start(t *testing.T, file string, keys ...any) *transporttest.Network {
	n := transporttest.New(t, fmt.Sprintf(file, keys...), &multipath.Descriptor)
	n.StartController(&market.Family)
	n.Start()
	return n
}

func pricesAt(node *transporttest.Flow) *market.Prices {
	return node.Counts().Own.(market.Counts).Prices
}

// Each receiver's minimum cut is two wires, which coding reaches. Routing alone reaches one and a half.
func TestTheButterflyCarriesItsMinimumCut(t *testing.T) {
	for _, router := range bothRouters(butterflyTrees) {
		t.Run(router.name, func(t *testing.T) {
			n := start(t, butterfly+`
flows: {f: {%s, source: s, receivers: [x, y]}}
pricing: {target_utilization: 0.85}`, router.keys)
			n.Advance(30 * time.Second)
			const want = 0.85 * 200
			for _, rate := range n.Rates(20*time.Second, n.Flow("f", "x"), n.Flow("f", "y")) {
				transporttest.Near(t, "a receiver's rate", rate, want, 0.03)
			}
			// At rest the price is the slope of ln(1 + x), by Chen (6) and (27).
			transporttest.Near(t, "the price", *pricesAt(n.Flow("f", "s")).Route, 1/(1+want), 0.03)
			if corrupt := n.Flow("f", "x").Sink.Corrupt + n.Flow("f", "y").Sink.Corrupt; corrupt > 0 {
				t.Errorf("%d payloads were corrupt", corrupt)
			}
		})
	}
}

// Tokens that went alone as soon as they came would take more of the wire than the flow pays for.
func TestTokensShareThePacketsOfAWireThatAnotherFlowUses(t *testing.T) {
	n := start(t, butterfly+`
flows:
  coded: {%s, source: s, receivers: [x, y], trees: %s, rate: 60pps}
  other: {%[1]s, source: top, receivers: bottom, trees: [[[top, bottom]]], weight: 0.1}
pricing: {target_utilization: 0.85}`, small, butterflyTrees)
	n.Advance(20 * time.Second)
	sentInTheMiddle := func() int64 { return n.Flow("coded", "top").Counts().To["bottom"].Sent }
	before := sentInTheMiddle()
	transporttest.Near(t, "the rate", n.Rates(10*time.Second, n.Flow("coded", "x"))[0], 60, 0.05)
	if packets := float64(sentInTheMiddle()-before) / 10; packets > 1.25*30 {
		t.Errorf("it takes %g packets a second in the middle, where coding needs 30 and routing 60", packets)
	}
}

func TestUnequalPathsAreBothFilled(t *testing.T) {
	for _, router := range diamondRouters {
		t.Run(router.name, func(t *testing.T) {
			n := start(t, diamondFlow, router.keys)
			// Back-pressure at first sends some packets back from up to s. The toll drains that loop in a minute.
			n.Advance(70 * time.Second)
			before := n.Flow("f", "s").Counts().To
			transporttest.Near(t, "the rate", n.Rates(10*time.Second, n.Flow("f", "r"))[0], 0.85*(100+300), 0.02)

			after := n.Flow("f", "s").Counts().To
			byUp := after["up"].Sent - before["up"].Sent
			byDown := after["down"].Sent - before["down"].Sent
			transporttest.Near(t, "the ratio of the paths", float64(byDown)/float64(byUp), 3, 0.03)
		})
	}
}

func TestFlowsShareAWireByTheirWeights(t *testing.T) {
	for _, router := range bothRouters("[[[a, b, c]]]") {
		t.Run(router.name, func(t *testing.T) {
			n := start(t, `
duration: 1000s
nodes: [a, b, c]
wires: [{between: [a, b], capacity: 1000pps}, {between: [b, c], capacity: 400pps}]
flows:
  heavy: {%s, source: a, receivers: c, weight: 3}
  light: {%[1]s, source: a, receivers: c}
pricing: {target_utilization: 0.85}`, router.keys)
			n.Advance(30 * time.Second)
			rates := n.Rates(10*time.Second, n.Flow("heavy", "c"), n.Flow("light", "c"))
			// Equal prices put 1 + x in the ratio of the weights.
			const sum = 0.85*400 + 2
			transporttest.Near(t, "the heavy flow's rate", rates[0], sum*3/4-1, 0.03)
			transporttest.Near(t, "the light flow's rate", rates[1], sum/4-1, 0.03)
		})
	}
}

// A node's price is that of the cheapest way on (Chen 30), so it drops across the bottleneck and nowhere else.
func TestNodePricesFallAcrossTheBottleneck(t *testing.T) {
	n := start(t, `
duration: 1000s
nodes: [a, b, c, d]
wires:
  - {between: [a, b], capacity: 400pps}
  - {between: [b, c], capacity: 100pps}
  - {between: [c, d], capacity: 400pps}
flows: {f: {%s, source: a, receivers: d}}`, small)
	n.Advance(30 * time.Second)
	const slope = 1.0 / (1 + 95)
	priceAt := func(node string) float64 { return pricesAt(n.Flow("f", node)).Node["d"] }
	transporttest.Near(t, "the source's price", priceAt("a"), slope, 0.01)
	transporttest.Near(t, "the price before the bottleneck", priceAt("b"), slope, 0.01)
	if after := priceAt("c"); after > 0.01*slope {
		t.Errorf("the price after the bottleneck is %g, want next to nothing", after)
	}
}

func TestALossyWireCostsItsShareOfTheRate(t *testing.T) {
	for _, router := range bothRouters("[[[a, b]]]") {
		t.Run(router.name, func(t *testing.T) {
			n := start(t, `
duration: 1000s
nodes: [a, b]
wires: [{between: [a, b], capacity: 400pps, loss: 0.3}]
flows: {f: {%s, source: a, receivers: b}}
pricing: {target_utilization: 0.7}`, router.keys)
			n.Advance(20 * time.Second)
			const want = 0.7 * 400 * (1 - 0.3)
			transporttest.Near(t, "the allowed rate", *pricesAt(n.Flow("f", "a")).Allowed, want, 0.03)
			transporttest.Near(t, "the goodput", n.Rates(20*time.Second, n.Flow("f", "b"))[0], want, 0.1)
		})
	}
}

func TestLossesThatNobodyExpectsAreRepaired(t *testing.T) {
	for _, router := range diamondRouters {
		t.Run(router.name, func(t *testing.T) {
			n := start(t, diamond+`flows: {f: {%s, source: s, receivers: r, udp_in: "127.0.0.1:5001"}}`, router.keys)
			n.Lose = transporttest.RandomLoss(0.1, 1)
			var sent, got bytes.Buffer
			n.Flow("f", "r").Sink.Out = &got
			for i := range 500 {
				datagram := fmt.Appendf(nil, "datagram %d;", i)
				sent.Write(datagram)
				n.Flow("f", "s").Give(datagram)
				n.Advance(10 * time.Millisecond)
			}
			n.Advance(20 * time.Second)
			if got.String() != sent.String() {
				t.Errorf("the receiver got %q", &got)
			}
		})
	}
}

func TestAFlowGoesOnWithoutOneOfItsPaths(t *testing.T) {
	for _, router := range diamondRouters {
		t.Run(router.name, func(t *testing.T) {
			n := start(t, diamondFlow, router.keys)
			n.Advance(10 * time.Second)
			n.Node("down").IsDown = true
			n.Advance(40 * time.Second)
			transporttest.Near(t, "the rate", n.Rates(20*time.Second, n.Flow("f", "r"))[0], 0.85*100, 0.03)
		})
	}
}

// A broadcast that reaches both receivers serves both, so the poorer link alone sets the rate.
func TestOneBroadcastServesTwoReceivers(t *testing.T) {
	n := start(t, `
duration: 1000s
nodes: [s, near, far]
medium: {model: table}
radio: {rate: 6Mbps}
links: [{from: s, to: near}, {from: s, to: far, delivery: 0.5}]
flows: {f: {transport: multipath, generation: 16, source: s, receivers: [near, far]}}
pricing: {target_utilization: 0.7}`)
	n.Advance(15 * time.Second)
	source := n.Flow("f", "s")
	want := 0.7 * 0.5 * source.Counts().To["s"].Capacity
	for _, rate := range n.Rates(15*time.Second, n.Flow("f", "near"), n.Flow("f", "far")) {
		transporttest.Near(t, "a receiver's rate", rate, want, 0.1)
	}
}

func TestADataPacketOfTheWrongLengthIsCounted(t *testing.T) {
	n := start(t, diamond+"flows: {f: {%s, source: s, receivers: r}}", small)
	var last transporttest.Transmission
	n.Lose = func(sent transporttest.Transmission) bool {
		if sent.Payload > 0 {
			last = sent
		}
		return false
	}
	n.Advance(2 * time.Second)
	if len(last.Body) != n.Experiment.Flows[0].BodySize() {
		t.Fatalf("a data packet has %d bytes, and the flow declares %d", len(last.Body), n.Experiment.Flows[0].BodySize())
	}
	receiver := n.Nodes[last.Receiver]
	for length := range last.Body {
		receiver.Flows[0].Receive(last.Sender, last.Port, last.Body[:length])
	}
	if receiver.Drops.Dropped != int64(len(last.Body)) {
		t.Errorf("%d of its %d prefixes were counted as malformed", receiver.Drops.Dropped, len(last.Body))
	}
}
