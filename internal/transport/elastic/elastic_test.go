package elastic_test

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/transport/elastic"
	"github.com/airloop/airloop/internal/transport/market"
	"github.com/airloop/airloop/internal/transport/transporttest"
)

// target is the packets a second that prices aim for on a wire of 400.
const target = 0.95 * 400

const line = `
duration: 1000s
nodes: [a, b, c]
wires:
  - {between: [a, b], capacity: 400pps, delay: 5ms}
  - {between: [b, c], capacity: 400pps, delay: 5ms}
`

// parkingLot has one flow over both wires, and one over each.
const parkingLot = line + `
flows:
  long: {transport: elastic, source: a, receivers: c, packet_size: 50B}
  left: {transport: elastic, source: a, receivers: b, packet_size: 50B}
  right: {transport: elastic, source: b, receivers: c, packet_size: 50B}
`

func start(t *testing.T, file string) *transporttest.Network {
	return transporttest.Start(t, file, &elastic.Descriptor)
}

func pricesAt(source *transporttest.Flow) *market.Prices {
	return source.Counts().Own.(market.Counts).Prices
}

// checkParkingLot compares with the optimum for the utility ln(1 + x). If each wire's price is p, a short
// flow sends 1/p − 1 and the long one 1/(2p) − 1 (Low 6). They fill the wire when p = 1.5/(target + 2).
func checkParkingLot(t *testing.T, n *transporttest.Network, tolerance float64) {
	t.Helper()
	const price = 1.5 / (target + 2)
	n.Advance(15 * time.Second)
	rates := n.Rates(5*time.Second, n.Flow("long", "c"), n.Flow("left", "b"), n.Flow("right", "c"))
	transporttest.Near(t, "the long flow's rate", rates[0], 1/(2*price)-1, tolerance)
	transporttest.Near(t, "the left flow's rate", rates[1], 1/price-1, tolerance)
	transporttest.Near(t, "the right flow's rate", rates[2], 1/price-1, tolerance)
	transporttest.Near(t, "the long path's price", *pricesAt(n.Flow("long", "a")).Route, 2*price, tolerance)
}

func TestEveryVariantReachesTheOptimum(t *testing.T) {
	for _, pricing := range []string{
		"updates: asynchronous",
		"estimate: averaged",
		"step: constant",
		"updates: synchronous",
		"updates: synchronous, step: constant",
	} {
		t.Run(pricing, func(t *testing.T) {
			checkParkingLot(t, start(t, parkingLot+"pricing: {"+pricing+"}"), 0.01)
		})
	}
}

func TestLostControlPacketsAndLongDelaysDoNotMoveTheOptimum(t *testing.T) {
	n := start(t, parkingLot)
	n.Wires[1].Delay = 200 * time.Millisecond
	lose := transporttest.RandomLoss(0.2, 1)
	n.Lose = func(sent transporttest.Transmission) bool { return sent.Payload == 0 && lose(sent) }
	checkParkingLot(t, n, 0.02)
}

func TestTwoFlowsShareAWireAsTheirKeysSay(t *testing.T) {
	// With the utility's slope w (1 + x)^−α, equal prices put 1 + x in the ratio of w^(1/α).
	for _, test := range []struct {
		first, second string
		wantFirst     float64
	}{
		{first: "weight: 3", second: "weight: 1", wantFirst: (target+2)*3/4 - 1},
		{first: "alpha: 2, weight: 4", second: "alpha: 2", wantFirst: (target+2)*2/3 - 1},
		{first: "require: 300pps", second: "weight: 1", wantFirst: 300},
		{first: "rate: 50pps", second: "weight: 1", wantFirst: 50},
	} {
		t.Run(test.first, func(t *testing.T) {
			n := start(t, line+fmt.Sprintf(`
flows:
  first: {transport: elastic, source: a, receivers: c, packet_size: 50B, %s}
  second: {transport: elastic, source: b, receivers: c, packet_size: 50B, %s}`, test.first, test.second))
			n.Advance(15 * time.Second)
			rates := n.Rates(5*time.Second, n.Flow("first", "c"), n.Flow("second", "c"))
			transporttest.Near(t, "the first rate", rates[0], test.wantFirst, 0.01)
			transporttest.Near(t, "the second rate", rates[1], target-test.wantFirst, 0.01)
			transporttest.Near(t, "the price of the wire with room", *n.Flow("first", "a").Counts().To["b"].Price, 0, 0)
		})
	}
}

func TestAFlowTakesWhatAPausedOneLeaves(t *testing.T) {
	n := start(t, parkingLot)
	n.Advance(5 * time.Second)
	n.Flow("long", "a").Pause(true)
	n.Advance(5 * time.Second)
	rates := n.Rates(2*time.Second, n.Flow("long", "c"), n.Flow("left", "b"))
	transporttest.Near(t, "the paused flow's rate", rates[0], 0, 0)
	transporttest.Near(t, "the other's rate", rates[1], target, 0.01)
}

func TestASourceNeverOverrunsItsNarrowestLink(t *testing.T) {
	n := start(t, line+"flows: {f: {transport: elastic, source: a, receivers: c, packet_size: 50B}}")
	n.Wires[1].Capacity.Packets = 100
	highest := 0.0
	for range 100 {
		n.Advance(50 * time.Millisecond)
		highest = max(highest, *pricesAt(n.Flow("f", "a")).Allowed)
	}
	transporttest.Near(t, "the highest rate", highest, 95, 1e-6)
}

func TestASourceStopsWhileItsPathIsCut(t *testing.T) {
	n := start(t, line+"flows: {f: {transport: elastic, source: a, receivers: c, packet_size: 50B}}")
	n.Advance(2 * time.Second)
	n.Node("c").IsDown = true
	n.Advance(3 * time.Second)
	if prices := pricesAt(n.Flow("f", "a")); prices.Route != nil || *prices.Allowed != 0 {
		t.Errorf("it may send %g packets a second, at the price %v", *prices.Allowed, prices.Route)
	}
	n.Node("c").IsDown = false
	n.Advance(3 * time.Second)
	transporttest.Near(t, "the rate afterwards", n.Rates(time.Second, n.Flow("f", "c"))[0], target, 0.01)
}

// In A1 each price answers the rates that answered the last, so delays change only when it comes.
func TestSynchronousPricesDoNotDependOnDelays(t *testing.T) {
	const steps = 8
	pricesWith := func(delay time.Duration) []float64 {
		n := start(t, line+`
flows:
  far: {transport: elastic, source: a, receivers: c, packet_size: 50B}
  near: {transport: elastic, source: b, receivers: c, packet_size: 50B}
pricing: {updates: synchronous}`)
		n.Wires[0].Delay = delay
		n.Advance(20 * time.Second)
		n.Wires[1].Capacity.Packets = 200

		var prices []float64
		for range 1000 {
			n.Advance(10 * time.Millisecond)
			prices = append(prices, *n.Flow("near", "b").Counts().To["c"].Price)
		}
		return slices.Compact(prices)[:steps]
	}
	quick, slow := pricesWith(time.Millisecond), pricesWith(170*time.Millisecond)
	if !slices.EqualFunc(quick, slow, func(x, y float64) bool { return math.Abs(x-y) < 1e-4*x }) {
		t.Errorf("the prices are\n%.6f with short delays, and\n%.6f with long ones", quick, slow)
	}
}

func TestDatagramsArriveWholeAndInOrder(t *testing.T) {
	n := start(t, line+`flows: {f: {transport: elastic, source: a, receivers: c, udp_in: "127.0.0.1:5001"}}`)
	var sent, got bytes.Buffer
	n.Flow("f", "c").Sink.Out = &got
	for i := range 300 {
		datagram := fmt.Appendf(nil, "datagram %d;", i)
		sent.Write(datagram)
		n.Flow("f", "a").Give(datagram)
		n.Advance(5 * time.Millisecond)
	}
	n.Advance(time.Second)
	if got.String() != sent.String() {
		t.Errorf("the receiver got %q", &got)
	}
}

const oneHop = line + "flows: {f: {transport: elastic, source: a, receivers: b, packet_size: 50B}}\n"

func TestAnAveragedEstimateIsTheMeanOfTheLastFourPrices(t *testing.T) {
	n := start(t, oneHop+"pricing: {estimate: averaged}")
	source := n.Flow("f", "a")
	var prices []float64
	for range 12 {
		n.Advance(50 * time.Millisecond)
		prices = append(prices, *source.Counts().To["b"].Price)
	}
	mean := (prices[8] + prices[9] + prices[10] + prices[11]) / 4
	transporttest.Near(t, "the source's estimate", *pricesAt(source).Route, mean, 1e-9)
	if mean == prices[11] {
		t.Error("the price is not moving")
	}
}

// Low's Theorem 1 allows a step below 2/(ᾱ L̄ S̄). For one flow on one link of 400, ᾱ is (1 + 400)².
func TestAConstantStepIsHalfOfTheBound(t *testing.T) {
	n := start(t, oneHop+"pricing: {step: constant, updates: synchronous}")
	price := 0.0
	for price == 0 && n.Clock.Now() < time.Second {
		n.Advance(50 * time.Millisecond)
		price = *n.Flow("f", "a").Counts().To["b"].Price
	}
	const step = 1.0 / (401 * 401)
	transporttest.Near(t, "the first price", price, step*(400-target), 1e-9)
}

func TestDataIsTakenOnlyFromTheNodeBefore(t *testing.T) {
	n := start(t, oneHop)
	var data []byte
	n.Lose = func(sent transporttest.Transmission) bool {
		if sent.Payload > 0 {
			data = sent.Body
		}
		return sent.Payload > 0
	}
	n.Advance(time.Second)
	receiver := n.Flow("f", "b")
	for _, sender := range []*transporttest.Node{n.Node("a"), n.Node("c")} {
		receiver.Receive(sender.Self, receiver.PortTo(sender.Self), data)
		if receiver.Sink.Delivered != 1 {
			t.Errorf("after a packet from %s, %d were delivered, want 1", sender.Name, receiver.Sink.Delivered)
		}
	}
}
