package market_test

import (
	"testing"
	"time"

	"github.com/airloop/airloop/internal/policy/pricing"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/market"
	"github.com/airloop/airloop/internal/transport/transporttest"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

const rounding = 1e-9

// Low (11) is p' = p + γ (load − capacity). Here γ is half of 1/yield, and the capacity is the target of 0.95.
func TestAPriceFollowsTheExcessOfDemand(t *testing.T) {
	r := startRig(t, oneWire)
	source := r.script("f", "a")
	hop := source.Hop(b)
	for _, step := range []struct{ load, wantPrice float64 }{
		{load: 1.35, wantPrice: 0.1},
		{load: 1.75, wantPrice: 0.3},
		{load: 0.95, wantPrice: 0.3},
		{load: 0.75, wantPrice: 0.25},
	} {
		source.onDemand = func() { hop.Ask(pricing.Demand{Load: step.load, Yield: 2}) }
		r.Advance(interval)
		transporttest.Near(t, "the link's price", hop.Link.Price, step.wantPrice, rounding)
		transporttest.Near(t, "a packet's price", hop.Price(), step.wantPrice/100, rounding)
		transporttest.Near(t, "the load", hop.Link.Load, step.load, rounding)
	}
}

func TestFlowsOfDifferentTransportsPayOnePrice(t *testing.T) {
	r := startRig(t, `
duration: 10s
nodes: [a, b]
wires: [{between: [a, b], capacity: 800kbps}]
flows:
  long: {transport: elastic, source: a, receivers: b, packet_size: 1000B}
  short: {transport: layered, source: a, receivers: b, packet_size: 250B, layers: [10pps]}`)
	seen := map[string]float64{}
	for _, flow := range []string{"long", "short"} {
		s := r.script(flow, "a")
		s.onDemand = func() { s.Hop(b).Ask(pricing.Demand{Load: 0.675, Yield: 1}) }
		s.onPrices = func() { seen[flow] = s.Hop(b).Price() }
	}
	r.Advance(interval)

	// Together they ask for 1.35 with a yield of 2, which gives the link's time a price of 0.1.
	transporttest.Near(t, "the price of 1/100 s", seen["long"], 0.1/100, rounding)
	transporttest.Near(t, "the price of 1/400 s", seen["short"], 0.1/400, rounding)
}

func TestAHeldPriceSkipsOneInterval(t *testing.T) {
	r := startRig(t, oneWire)
	source := r.script("f", "a")
	link := source.Hop(b).Link
	source.onDemand = func() { source.Hop(b).Ask(pricing.Demand{Load: 1.35, Yield: 2}) }

	link.Held = true
	r.Advance(interval)
	if link.Price != 0 || link.Version != 0 {
		t.Errorf("a held link went to price %g, version %d", link.Price, link.Version)
	}
	r.Advance(interval)
	transporttest.Near(t, "the price after one step", link.Price, 0.1, rounding)
	if link.Version != 1 {
		t.Errorf("the version is %d after one step", link.Version)
	}
}

func TestAFlowThatStartsOnAnIdleNodeFindsNoOldPrice(t *testing.T) {
	r := startRig(t, `
duration: 10s
nodes: [a, b]
wires: [{between: [a, b], capacity: 100pps}]
flows:
  early: {transport: elastic, source: a, receivers: b, stop: 1s}
  late: {transport: elastic, source: a, receivers: b, start: 2s}`)
	early := r.script("early", "a")
	early.onDemand = func() { early.Hop(b).Ask(pricing.Demand{Load: 2, Yield: 1}) }
	r.Advance(2 * time.Second)
	transporttest.Near(t, "the price", r.script("late", "a").Hop(b).Price(), 0, 0)
}

func TestAQueueHolds64PacketsOrATenthOfASecond(t *testing.T) {
	for capacity, want := range map[float64]int{100: 64, 2000: 200} {
		r := startRig(t, oneWire)
		r.Wires[0].Capacity.Packets = capacity
		r.script("f", "a").fill(b, 300)
		queue := r.Flow("f", "a").Counts().To["b"]
		if queue.In != 300 || queue.Buffered != want || queue.Dropped != int64(300-want) {
			t.Errorf("at %g packets a second the queue is %+v, want %d of 300 buffered", capacity, queue, want)
		}
		r.Advance(time.Second)
		if got := len(r.script("f", "b").received); got != want {
			t.Errorf("at %g packets a second %d arrived, want %d", capacity, got, want)
		}
	}
}

const oneRadioLink = `
duration: 100s
nodes: [a, b]
medium: {model: table}
links: [{from: a, to: b, rate: 6Mbps}, {from: b, to: a}]
flows: {f: {transport: elastic, source: a, receivers: b}}`

func TestARadiosCapacityIsWhatGetsThrough(t *testing.T) {
	r := startRig(t, oneRadioLink)
	source := r.script("f", "a")
	source.onPrices = func() { source.fill(b, 64) }
	frames := 0
	r.Lose = func(transporttest.Transmission) bool {
		frames++
		return frames%4 == 0
	}
	r.Advance(3 * time.Second)
	before := len(r.script("f", "b").received)
	r.Advance(time.Second)

	arrived := float64(len(r.script("f", "b").received) - before)
	transporttest.Near(t, "the capacity", source.Hop(b).Capacity(), arrived, 0.01)
	withoutLoss := 1 / mac.UnicastTime(source.Flow.PacketSize, 6*radio.Mbps, 0).Seconds()
	transporttest.Near(t, "what arrived", arrived, 0.75*withoutLoss, 0.05)
}

func TestAnIdleRadioLinkIsProbedOnceASecond(t *testing.T) {
	r := startRig(t, oneRadioLink)
	r.script("f", "a").Hop(b)
	r.Advance(10*time.Second + 900*time.Millisecond)

	const firstProbes = 4
	if sent := r.Flow("f", "a").Counts().Sent; sent != firstProbes+10 {
		t.Errorf("%d probes were sent, want %d", sent, firstProbes+10)
	}
	if got := r.script("f", "b").received; got != nil {
		t.Errorf("%d probes were taken for data", len(got))
	}
}

func TestBodiesOfNoKnownKindAreCounted(t *testing.T) {
	r := startRig(t, oneWire)
	bodies := [][]byte{nil, {0}, {3, 0}, {0x83, 0}, {1, 0, 0}}
	for _, body := range bodies {
		r.Flow("f", "b").Receive(a, 0, body)
	}
	if got := r.Node("b").Drops.Dropped; got != int64(len(bodies)) || r.script("f", "b").received != nil {
		t.Errorf("%d of %d were counted as malformed", got, len(bodies))
	}
}

func TestARateLimiterKeepsToItsRateAndBurst(t *testing.T) {
	r := startRig(t, oneWire)
	var limiter *market.RateLimiter
	sent, eager := 0, true
	sendAll := func() {
		for eager && limiter.Allow() {
			sent++
		}
	}
	limiter = r.script("f", "a").NewRateLimiter(100*time.Millisecond, sendAll)
	expect := func(when string, want int) {
		t.Helper()
		if sent != want {
			t.Errorf("%s it let %d through, want %d", when, sent, want)
		}
		sent = 0
	}

	sendAll()
	r.Advance(time.Second)
	expect("before it had a rate", 0)

	limiter.SetRate(200)
	r.Advance(time.Second + transport.Batching)
	expect("in a second", 200)

	eager = false
	r.Advance(time.Minute)
	eager = true
	sendAll()
	expect("after a long pause", 2+200/10)

	limiter.Charge(50)
	r.Advance(time.Second + transport.Batching)
	expect("in the second after a charge of 50", 150)

	limiter.Charge(1e6)
	r.Advance(2*time.Second + transport.Batching)
	expect("in the two seconds after a huge charge", 200)
}

func TestTheOfferedLoadOfDatagramsIsALittleAboveTheirRate(t *testing.T) {
	r := startRig(t, `
duration: 100s
nodes: [a, b]
wires: [{between: [a, b], capacity: 1000pps}]
flows: {f: {transport: elastic, source: a, receivers: b, udp_in: "127.0.0.1:5001"}}`)
	flow, source := r.Flow("f", "a"), r.script("f", "a")
	var load market.OfferedLoad
	var measured float64
	for range 200 {
		for range 10 { // 200 a second
			flow.Give([]byte("datagram"))
			source.Take(0)
		}
		measured = load.Measure(source.Endpoint)
	}
	transporttest.Near(t, "the offered load", measured, 1.1*200+20, 1e-6)

	flow.Pause(true)
	transporttest.Near(t, "the offered load in a pause", load.Measure(source.Endpoint), 0, 0)
}
