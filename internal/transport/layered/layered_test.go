package layered_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/transport/layered"
	"github.com/airloop/airloop/internal/transport/transporttest"
)

const (
	layerRate = 25 // packets a second
	common    = "transport: layered, source: s, layers: {count: 20, rate: 25pps}, packet_size: 50B"
)

// start runs flows on a tree that forks at j, after a wire that all of them share.
func start(t *testing.T, flows string) *transporttest.Network {
	return transporttest.Start(t, `
duration: 1000s
nodes: [s, j, slow, middle, fast]
wires:
  - {between: [s, j], capacity: 500pps, delay: 1ms}
  - {between: [j, slow], capacity: 100pps, delay: 1ms}
  - {between: [j, middle], capacity: 400pps, delay: 1ms}
  - {between: [j, fast], capacity: 1000pps, delay: 1ms}
flows:`+flows, &layered.Descriptor)
}

// withinALayer is the paper's bound on the distance from the optimum with continuous rates.
func withinALayer(t *testing.T, what string, got, want float64) {
	t.Helper()
	if math.Abs(got-want) > layerRate {
		t.Errorf("%s gets %.1f packets a second, want %.1f within a layer", what, got, want)
	}
}

func TestEachReceiverGetsWhatItsOwnPathCarries(t *testing.T) {
	n := start(t, " {f: {"+common+", receivers: [slow, middle, fast]}}")
	n.Advance(20 * time.Second)
	rates := n.Rates(20*time.Second, n.Flow("f", "slow"), n.Flow("f", "middle"), n.Flow("f", "fast"))
	withinALayer(t, "middle", rates[1], 0.95*400)
	withinALayer(t, "fast", rates[2], 0.95*500)
	// No whole number of layers gives 95, but their mean does.
	transporttest.Near(t, "the slow receiver's rate", rates[0], 0.95*100, 0.02)
}

func TestTwoFlowsShareAWireByTheSumOfTheirUtilities(t *testing.T) {
	// With the utility w ln(1 + x), the shared 475 packets a second are divided in the ratio of the weights of
	// the receivers that are held back there. The slow receiver is held back elsewhere, and does not count.
	for _, test := range []struct {
		receivers string
		wantShare float64
	}{
		{receivers: "[slow, middle]", wantShare: 1.0 / 2},
		{receivers: "[middle, fast]", wantShare: 2.0 / 3},
		{receivers: "{middle: {weight: 3}}", wantShare: 3.0 / 4},
		{receivers: "{middle: {require: 340pps}}", wantShare: 350.0 / 475},
	} {
		t.Run(test.receivers, func(t *testing.T) {
			n := start(t, fmt.Sprintf(" {one: {%s, receivers: %s}, two: {%[1]s, receivers: fast}}", common, test.receivers))
			n.Advance(20 * time.Second)
			rates := n.Rates(20*time.Second, n.Flow("one", "middle"), n.Flow("two", "fast"))
			withinALayer(t, "the first flow", rates[0], 475*test.wantShare)
			withinALayer(t, "the second flow", rates[1], 475*(1-test.wantShare))
			transporttest.Near(t, "the wire's load", rates[0]+rates[1], 475, 0.03)
		})
	}
}

func TestTheBaseLayerAlwaysGetsThrough(t *testing.T) {
	n := start(t, " {f: {"+common+", receivers: [slow, fast]}}")
	n.Advance(10 * time.Second)
	sink := n.Flow("f", "slow").Sink
	before := sink.Base
	n.Advance(20 * time.Second)
	transporttest.Near(t, "the base layer's rate", float64(sink.Base-before)/20, layerRate, 0.01)
	if queue := n.Flow("f", "j").Counts().To["slow"]; queue.Dropped > 0 || sink.Corrupt > 0 {
		t.Errorf("%d packets were dropped at the fork, and %d were corrupt", queue.Dropped, sink.Corrupt)
	}
}

// A link's price settles where the layer that does not quite fit is just worth it (Kar 7 and 27).
func TestAPriceSettlesAtTheWorthOfTheLastLayer(t *testing.T) {
	n := start(t, " {f: {"+common+", receivers: slow}}")
	n.Advance(20 * time.Second)
	const samples = 200
	mean := 0.0
	for range samples {
		n.Advance(50 * time.Millisecond)
		mean += *n.Flow("f", "j").Counts().To["slow"].Price / samples
	}
	transporttest.Near(t, "the narrow wire's price", mean, (math.Log(1+100)-math.Log(1+75))/layerRate, 0.05)
	transporttest.Near(t, "the wide wire's price", *n.Flow("f", "s").Counts().To["j"].Price, 0, 0)
}

func TestLayersAreSentOnlyWhileSomeoneWantsThem(t *testing.T) {
	n := start(t, " {f: {"+common+", receivers: {slow: {}, fast: {join: 10s, leave: 30s}}}}")
	loadUntil := func(end time.Duration) float64 {
		const span = 5 * time.Second
		n.Advance(end - span - n.Clock.Now())
		before := n.Flow("f", "s").Counts().To["j"].Sent
		n.Advance(span)
		return float64(n.Flow("f", "s").Counts().To["j"].Sent-before) / span.Seconds()
	}
	fast := n.Flow("f", "fast").Sink

	withinALayer(t, "the fork, before the join,", loadUntil(10*time.Second), 95)
	transporttest.Near(t, "what was delivered before the join", float64(fast.Delivered), 0, 0)
	withinALayer(t, "the fork, after the join,", loadUntil(30*time.Second), 475)
	atLeave := fast.Delivered
	withinALayer(t, "the fork, after the leave,", loadUntil(40*time.Second), 95)
	transporttest.Near(t, "what was delivered after the leave", float64(fast.Delivered-atLeave), 0, 0)
}

func TestABranchThatFallsSilentIsPruned(t *testing.T) {
	n := start(t, " {f: {"+common+", receivers: [slow, fast]}}")
	n.Advance(5 * time.Second)
	n.Node("fast").IsDown = true
	n.Advance(2 * time.Second)
	before := n.Flow("f", "j").Counts().To["fast"].In
	withinALayer(t, "the receiver that is left", n.Rates(5*time.Second, n.Flow("f", "slow"))[0], 95)
	if queued := n.Flow("f", "j").Counts().To["fast"].In - before; queued != 0 {
		t.Errorf("%d packets were queued for the one that has gone", queued)
	}
}

func TestAPausedFlowAsksForNothing(t *testing.T) {
	n := start(t, fmt.Sprintf(" {one: {%s, receivers: middle}, two: {%[1]s, receivers: fast}}", common))
	n.Advance(5 * time.Second)
	n.Flow("one", "s").Pause(true)
	n.Advance(15 * time.Second)
	withinALayer(t, "the other flow", n.Rates(5*time.Second, n.Flow("two", "fast"))[0], 475)
}

func TestALinkWithoutAPriceGetsNoMoreLayersThanFillIt(t *testing.T) {
	n := start(t, " {f: {"+common+", receivers: [slow, fast]}}")
	var longest int
	for range 100 {
		n.Advance(10 * time.Millisecond)
		longest = max(longest, n.Flow("f", "j").Counts().To["slow"].Buffered)
	}
	// Four layers fill the wire exactly, so at most one packet of each waits.
	if longest > 4 {
		t.Errorf("the queue for the narrow wire reached %d packets", longest)
	}
}

// A step that suited the heavy receiver would swing the light one between none and all of its layers.
func TestAPricesStepSuitsTheReceiverThatAnswersItMost(t *testing.T) {
	for _, receivers := range []string{"{fast: {}, slow: {weight: 1000}}", "{slow: {weight: 1000}, fast: {}}"} {
		n := start(t, " {f: {"+common+", receivers: "+receivers+"}}")
		n.Wires[0].Capacity.Packets = 490 // so that the target is between two levels
		n.Advance(10 * time.Second)
		for range 10 {
			withinALayer(t, "the light receiver", n.Rates(500*time.Millisecond, n.Flow("f", "fast"))[0], 0.95*490)
		}
	}
}
