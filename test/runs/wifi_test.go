package runs

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/model/optimum"
)

const (
	air = "testdata/air.yaml"
	// alone all but silences the second flow.
	alone = "flows.two.rate=0.001pps"
	// farAway is a distance in metres at which nothing is heard.
	farAway = 1e4
	// A frame of 1013 bytes at 6 Mb/s takes 1424 µs, after 34 µs and 7.5 slots of 9 µs.
	saturated = 1e6 / (1424 + 34 + 67.5)
)

// airLine puts the nodes of air.yaml, from a to d, at distances in metres along a line.
func airLine(t *testing.T, metres [4]float64, overrides ...string) *trial {
	t.Helper()
	var places []string
	for i, x := range metres {
		places = append(places, fmt.Sprintf("nodes.%c.at=[%v, 0]", 'a'+i, x))
	}
	return newTrial(t, air, append(places, overrides...)...)
}

// airLink puts a and b some metres apart, and the other two nodes out of their way.
func airLink(t *testing.T, metres float64, overrides ...string) *trial {
	t.Helper()
	return airLine(t, [4]float64{0, metres, farAway, farAway}, overrides...)
}

func TestOneChannelIsSharedAndTwoAreNot(t *testing.T) {
	t.Parallel()
	const low, high = 0.43 * saturated, 0.52 * saturated
	newTrial(t, air).run().expect(low, high, "one", "b").expect(low, high, "two", "d")

	tr := newTrial(t, air, "nodes.c.channel=40", "nodes.d.channel=40").run()
	tr.expect(0.99*saturated, 1.01*saturated, "one", "b")
	tr.expect(0.99*saturated, 1.01*saturated, "two", "d")
}

// ns-3 3.37 hears these, with frames that are 13 bytes shorter.
func TestContentionAgreesWithNS3(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		stations, window int
		heard            float64
	}{
		{stations: 1, window: 15, heard: 662.6},
		{stations: 5, window: 15, heard: 527.1},
		{stations: 10, window: 15, heard: 381.6},
		{stations: 10, window: 255, heard: 618.1},
	} {
		sources := fmt.Sprintf("flows.load.source=node[1-%d]", c.stations)
		tr := newTrial(t, "contention", sources, fmt.Sprint("radio.cw=", c.window), "duration=8s")
		tr.run().expect(0.96*c.heard, 1.02*c.heard, "load", "listener")
	}
}

func TestThroughputFallsWithSignal(t *testing.T) {
	t.Parallel()
	reach := map[string]int{}
	for _, rate := range []string{"6Mbps", "54Mbps"} {
		var heard []float64
		for power := 20; power >= 0; power -= 2 {
			tr := airLink(t, 15, alone, "duration=200ms", "radio.rate="+rate, fmt.Sprintf("radio.power=%ddBm", power))
			packets := *tr.run().receiver("one", "b").Packets
			heard = append(heard, packets)
			if packets > 0.9*heard[0] {
				reach[rate]++
			}
		}
		// A rise of less than 50 packets a second is noise.
		falls := slices.IsSortedFunc(heard, func(a, b float64) int { return int((b - a) / 50) })
		if !falls || heard[len(heard)-1] > 0.5*heard[0] {
			t.Errorf("at %s, from 20 dBm down: %.0f", rate, heard)
		}
	}
	// The fastest rate needs about 18 dB more than the slowest.
	if gap := 2 * (reach["6Mbps"] - reach["54Mbps"]); reach["54Mbps"] == 0 || gap < 16 || gap > 20 {
		t.Errorf("the rates hold for %v steps of 2 dB", reach)
	}
}

func TestHiddenNodesCollideUnlessOneCaptures(t *testing.T) {
	t.Parallel()
	both := func(a, b, c float64) *trial {
		return airLine(t, [4]float64{a, b, c, farAway}, "flows.two.receivers=b").run()
	}
	both(0, 20, 40).expect(0.43*saturated, 0.52*saturated, "one", "b")
	both(0, 40, 80).expect(0, 0.02*saturated, "one", "b").expect(0, 0.02*saturated, "two", "b")
	both(0, 10, 65).expect(0.98*saturated, 1.01*saturated, "one", "b").expect(0, 0.02*saturated, "two", "b")
}

func TestRayleighFading(t *testing.T) {
	t.Parallel()
	// At 20 m the mean SNR is 20 − 96.3 + 94 = 17.7 dB, and a frame needs about 4.
	want := saturated * math.Exp(-math.Pow(10, (4-17.7)/10))
	airLink(t, 20, alone, "duration=10s", "medium.fading=rayleigh").run().expect(0.99*want, 1.01*want, "one", "b")
}

func TestShadowingFollowsTheSeed(t *testing.T) {
	t.Parallel()
	reached := 0
	for seed := range 40 {
		// On average the signal is just at the edge.
		tr := airLink(t, 57, alone, "duration=50ms", "medium.shadowing=8dB", fmt.Sprint("seed=", seed))
		if *tr.run().receiver("one", "b").Packets > saturated/2 {
			reached++
		}
	}
	if reached < 12 || reached > 28 {
		t.Errorf("the link is up for %d seeds of 40", reached)
	}
}

func TestUnicastIsRetriedAndDeliveredOnce(t *testing.T) {
	t.Parallel()
	flows := "flows={one: {transport: multirate, source: a, receivers: b}}"
	tr := newTrial(t, air, flows, "links=[{from: a, to: b, delivery: 0.5}]", "duration=20s", "measure_from=2s").run()
	optimum.Add(tr.Experiment, tr.Summary)
	// Attempts of 1436 + 34 + 16 + 44 µs, with backoffs of 7.5, 15.5, … 511.5 slots, each half as likely as the last.
	const want = 1e6 * (1 - 1.0/128) / (1530*(2-1.0/64) + 9*55.01)
	tr.expect(0.97*want, 1.03*want, "one", "b")
	if math.Abs(*tr.receiver("one", "b").Optimum-want) > 0.2 {
		t.Errorf("the optimum is %v, want %.1f", *tr.receiver("one", "b").Optimum, want)
	}

	// A weak answer loses the acknowledgements, so every frame is sent seven times.
	tr = airLink(t, 30, flows, "nodes.b.power=0dBm", "flows.one.paths=[a, b]").run()
	sent := tr.values(metric.Sent.Name, "a")
	received := tr.values(metric.Received.Name, "b")
	if sent[3] > 60 || math.Abs(received[3]-sent[3]) > 5 {
		t.Errorf("sent %v, and received %v", sent, received)
	}
}

func TestEvents(t *testing.T) {
	t.Parallel()
	const events = `events=[
		{at: 1s, node: a, power: 0dBm},
		{at: 2s, node: b, move: [5, 0]},
		{at: 4s, node: b, down: false},
		{at: 3s, node: b, down: true},
		{at: 5s, node: b, channel: 40},
		{at: 6s, nodes: [a], channel: 40, cw: 1023}]`
	tr := airLink(t, 30, alone, "duration=7s", events).run().expectRestored()
	// With the widest contention window, the mean backoff is 511.5 slots.
	const slowed = 1e6 / (1458 + 9*511.5)
	rates := tr.values(metric.Throughput.Name, "b")
	for second, want := range []float64{saturated, 0, saturated, 0, saturated, 0, slowed} {
		if got := rates[4*second+1]; math.Abs(got-want) > 0.2*want {
			t.Errorf("in second %d: %.0f packets a second, want %.0f", second, got, want)
		}
	}
}

func TestTheAllocatorFollowsARelayThatMoves(t *testing.T) {
	t.Parallel()
	tr := powerControl(t, "duration=14s", "measure_from=10s", "events=[{at: 2s, node: node3, move: [12, 14]}]").run()
	tr.expect(850, 1050, "multicast", receivers...)
}
