package runs

import (
	"fmt"
	"testing"

	"pgregory.net/rapid"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/model/optimum"
)

const line = "testdata/line.yaml"

func TestRecodingBeatsTheBestRoute(t *testing.T) {
	t.Parallel()
	// The min cut is 520, and the better route carries 400.
	newTrial(t, "diamond", "duration=16s").run().expect(480, 540, "multicast", "node4")
}

func TestGenerationsOverlap(t *testing.T) {
	t.Parallel()
	clean := []string{
		"links.0.delivery=1",
		"links.1.delivery=1",
		"links.2.delivery=1",
		"flows.m.generation=16",
		"duration=4s",
	}
	newTrial(t, line, clean...).run().expect(920, 1010, "m", "n4")
	newTrial(t, line, append(clean, "flows.m.window=1")...).run().expect(700, 900, "m", "n4")
}

func TestOfferedRatesAndSizes(t *testing.T) {
	t.Parallel()
	newTrial(t, line, "flows.m.rate=3pps").run().expect(2.8, 3.2, "m", "n4")
	newTrial(t, line, "flows.m.rate=2.4Mbps", "flows.m.arrivals=poisson").run().expect(275, 325, "m", "n4")
	file := newTrial(t, line, "flows.m.size=999500B", "flows.m.start=2s").run().receiver("m", "n4")
	if *file.Delivered != 1000 || file.Completed < 2+1000/750.0 || file.Completed > 4 {
		t.Errorf("%d packets of the file had come at %.2f s", *file.Delivered, file.Completed)
	}
}

func TestFlowsRunAtOnce(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, line, "flows.short={transport: coded, source: n2, receivers: n3}",
		"flows.short.send_rate=500pps", "flows.short.packet_size=333B", "flows.short.stop=7.5s").run()
	tr.expect(590, 720, "m", "n4")
	tr.expect(150, 195, "short", "n3")
}

func TestAReceiverOutOfReachHoldsNobodyUp(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, line, "nodes=n[1-5]", "flows.m.receivers=[n4, n5]").run()
	tr.expect(550, 720, "m", "n4")
	tr.expect(0, 0, "m", "n5")
}

// drawLinks joins five nodes in a line, and adds links at random.
func drawLinks(t *rapid.T) (links string) {
	for from := 1; from <= 5; from++ {
		for to := 2; to <= 5; to++ {
			if from == to {
				continue
			}
			if to == from+1 || rapid.Bool().Draw(t, "linked") {
				percent := rapid.IntRange(20, 100).Draw(t, "delivery")
				links += fmt.Sprintf("{from: n%d, to: n%d, delivery: %d%%},", from, to, percent)
			}
		}
	}
	return links
}

func TestRandomNetworksComeNearTheirMinCut(t *testing.T) {
	t.Parallel()
	for seed := range 12 {
		links := rapid.Custom(drawLinks).Example(seed)
		tr := newTrial(t, line,
			"nodes=n[1-5]", "links=["+links+"]", "flows.m.receivers=[n4, n5]", "flows.m.packet_size=16B",
			"measure_from=1s")
		cut := optimum.New(tr.Experiment).Rates()[0][0]
		tr.run().expect(0.85*cut, 1.08*cut, "m", "n4", "n5")
		if sent := tr.values(metric.Sent.Name, "n2"); sent[len(sent)/2] > 1005 {
			t.Errorf("a relay sent %v packets a second", sent[len(sent)/2])
		}
	}
}

// A generation takes 4 ms here, so the receiver's word comes several generations late.
func TestLateFeedbackCostsLittle(t *testing.T) {
	t.Parallel()
	const sendRate = 6000
	cases := []struct {
		name     string
		delivery float64 // of each hop, which makes it the min cut's share of the send rate
		delay    string
		least    float64 // as a share of the min cut
	}{
		{name: "rare losses", delivery: 0.99, delay: "10ms", least: 0.93},
		{name: "clean links", delivery: 1, delay: "50ms", least: 0.9},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			cut := c.delivery * sendRate
			inline(t, fmt.Sprintf(`
duration: 4s
measure_from: 1s
nodes: [a, b, c]
medium: {model: table}
control: {delay: %s}
links: [{from: a, to: b, delivery: %v}, {from: b, to: c, delivery: %[2]v}]
flows: {f: {transport: coded, source: a, receivers: c, send_rate: %dpps, packet_size: 16B, generation: 24}}
`, c.delay, c.delivery, sendRate)).run().expect(c.least*cut, 1.02*cut, "f", "c")
		})
	}
}

// The relay is away for a tenth of the time. The senders must not go on as if it still were.
func TestAnOutageIsNotPaidForTwice(t *testing.T) {
	t.Parallel()
	inline(t, `
duration: 4s
measure_from: 1s
nodes: [a, b, c]
medium: {model: table}
control: {delay: 10ms}
links: [{from: a, to: b, delivery: 1}, {from: b, to: c, delivery: 1}]
flows: {f: {transport: coded, source: a, receivers: c, send_rate: 6000pps, packet_size: 16B, generation: 24}}
events: [{at: 500ms, every: 500ms, node: b, down: true}, {at: 550ms, every: 500ms, node: b, down: false}]
`).run().expect(0.7*6000, 0.91*6000, "f", "c")
}

// Late reports make the relays fall behind for a while. If the source took the generations
// that wait there for lost, it would send each twice, and the relays would never catch up.
func TestAGenerationThatWaitsAtARelayIsNotSentAgain(t *testing.T) {
	t.Parallel()
	newTrial(t, "power-control", "seed=3", "control={delay: 100ms, loss: 5%}", "duration=20s", "measure_from=14s").
		run().expect(850, 1050, "multicast", "node4", "node5", "node6")
}
