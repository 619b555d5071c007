package runs

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/radio"
)

// A watcher is a policy that keeps what it is shown, and always gives the same decision.
type watcher struct {
	decision allocator.Decision
	seen     []*allocator.Observation
	last     []*allocator.Observation
	atEnd    error
}

func (w *watcher) Decide(o *allocator.Observation) (allocator.Decision, error) {
	w.seen = append(w.seen, o)
	return w.decision, nil
}

func (w *watcher) Finish(o *allocator.Observation) error {
	w.last = append(w.last, o)
	return w.atEnd
}

func (w *watcher) latest() *allocator.Observation { return w.seen[len(w.seen)-1] }

func watched(t *testing.T, w *watcher, file string, overrides ...string) *trial {
	t.Helper()
	tr := inline(t, file, overrides...)
	tr.Policy = w
	return tr
}

const onePair = `
duration: 2s
nodes: {a: {at: [0, 0]}, b: {at: [5, 0]}}
radio: {rate: 6Mbps, channels: [36, 40]}
flows: {f: {transport: unicast, source: a, receivers: b}}
allocator: {adjust: [power, cw, rate, channel], interval: 400ms}
`

func expectFigure(t *testing.T, what string, got *float64, low, high float64) {
	t.Helper()
	if got == nil {
		t.Errorf("%s is not known", what)
	} else if *got < low || *got > high {
		t.Errorf("%s is %g, want %g to %g", what, *got, low, high)
	}
}

func TestAPolicySeesAUnicastFlowAndItsLink(t *testing.T) {
	w := new(watcher)
	tr := watched(t, w, onePair).run()
	o := w.latest()
	if len(o.Traffic) != 1 || len(o.Links) == 0 || o.Links[0].From != 0 {
		t.Fatalf("got the traffic %+v and the links %+v", o.Traffic, o.Links)
	}
	flow := o.Traffic[0]
	bits := *tr.receiver("f", "b").Packets * 8 * float64(tr.Experiment.Flows[0].PacketSize)
	expectFigure(t, "the throughput", flow.Throughput, 0.97*bits, 1.03*bits)
	expectFigure(t, "the loss", flow.Loss, 0, 0.02)
	expectFigure(t, "the backlog", flow.Backlog, 1, 64)
	// By Little's law, the delay is the backlog over the throughput.
	expected := *flow.Backlog / *tr.receiver("f", "b").Packets
	expectFigure(t, "the delay", new(flow.Delay.Seconds()), 0.9*expected, 1.1*expected)
	if value, known := o.Value(); !known || value != *flow.Throughput {
		t.Errorf("the objective is %v, and the only throughput %v", value, *flow.Throughput)
	}

	link := o.Links[0]
	expectFigure(t, "the signal", (*float64)(link.Signal), -60, -45)
	expectFigure(t, "the delivery", link.Delivery, 0.99, 1)
	expectFigure(t, "the retries", link.Retries, 0, 0.01)
	expectFigure(t, "the airtime", link.Airtime, 0.85, 0.95)
}

const throughAccessPoint = `
duration: 4s
nodes: {ap: {at: [0, 0], mode: ap}, a: {at: [5, 0]}, b: {at: [0, 5]}}
radio: {mode: station, ssid: lab, rate: 6Mbps}
flows: {f: {transport: unicast, source: a, receivers: b, rate: 100pps}}
allocator: {interval: 1s}
`

func linkIn(t *testing.T, o *allocator.Observation, from, to int) allocator.RadioLink {
	t.Helper()
	at := slices.IndexFunc(o.Links, func(link allocator.RadioLink) bool { return link.From == from && link.To == to })
	if at < 0 {
		t.Fatalf("there is no link from %d to %d among %+v", from, to, o.Links)
	}
	return o.Links[at]
}

func TestAPolicySeesTheFramesThatAnAccessPointPassesOn(t *testing.T) {
	w := new(watcher)
	watched(t, w, throughAccessPoint).run()
	down := linkIn(t, w.latest(), 0, 2)
	expectFigure(t, "the frames", new(float64(down.Frames)), 98, 102)
	expectFigure(t, "the delivery", down.Delivery, 0.95, 1)
	expectFigure(t, "the retries", down.Retries, 0, 0.05)
	// 100 frames a second of 1,000 bytes and their headers, at 6 Mb/s.
	expectFigure(t, "the airtime", down.Airtime, 0.135, 0.155)
	if slices.ContainsFunc(w.latest().Links, func(link allocator.RadioLink) bool { return link.From == 1 && link.To == 2 && link.Frames > 0 }) {
		t.Error("the stations have a link that bypasses their access point")
	}
}

func TestAPolicySeesWhatARelayedLinkLoses(t *testing.T) {
	const file = `
duration: 9s
nodes: {ap: {mode: ap}, a: {}, b: {}}
links:
  - {from: a, to: ap, delivery: 1}
  - {from: ap, to: a, delivery: 1}
  - {from: ap, to: b, delivery: 0.5}
  - {from: b, to: ap, delivery: 1}
radio: {mode: station, ssid: lab, rate: 24Mbps}
flows: {f: {transport: unicast, source: a, receivers: b, rate: 200pps}}
allocator: {interval: 4s}
`
	w := new(watcher)
	watched(t, w, file).run()
	down := linkIn(t, w.latest(), 0, 2)
	expectFigure(t, "the delivery", down.Delivery, 0.45, 0.55)
	expectFigure(t, "the retries", down.Retries, 0.85, 1.15)
}

func TestAPolicySeesTheAirtimeUnderRateControl(t *testing.T) {
	w := new(watcher)
	watched(t, w, throughAccessPoint, "radio.rate=auto", "flows.f.receivers=ap").run()
	// At 54 Mb/s a frame takes 0.18 ms, and the samples of slower rates add a little.
	expectFigure(t, "the airtime", linkIn(t, w.latest(), 1, 0).Airtime, 0.017, 0.025)
	if rate := linkIn(t, w.latest(), 1, 0).Rate; rate != 54*radio.Mbps {
		t.Errorf("the link's rate is %v", rate)
	}
}

func TestAPolicySeesWhatALossyBroadcastLoses(t *testing.T) {
	const file = `
duration: 5s
nodes: [a, b]
links: [{from: a, to: b, delivery: 0.5}]
flows: {f: {transport: broadcast, source: a, receivers: b, rate: 500pps}}
allocator: {interval: 2s}
`
	w := new(watcher)
	watched(t, w, file).run()
	o := w.latest()
	expectFigure(t, "the loss", o.Traffic[0].Loss, 0.44, 0.56)
	expectFigure(t, "the offer", o.Traffic[0].Offered, 4e6, 4e6)
	expectFigure(t, "the delivery", o.Links[0].Delivery, 0.44, 0.56)
}

func TestAPolicySetsEverythingThatTheFileLists(t *testing.T) {
	w := new(watcher)
	for node := range 2 {
		chosen := allocator.Setting{Node: node, Power: new(radio.Power(7)), Window: 63, Rate: 24 * radio.Mbps, Channel: 40}
		w.decision.Settings = append(w.decision.Settings, chosen)
	}
	tr := watched(t, w, onePair).run()
	got := w.latest().Nodes[0].Radio
	if *got.Power != 7 || got.Window != 63 || got.Rate != 24*radio.Mbps || got.Channel != 40 {
		t.Errorf("the radio has %+v", got)
	}
	if channels := slices.Compact(tr.values("channel_number", "b")); !slices.Equal(channels, []float64{36, 40}) {
		t.Errorf("b recorded the channels %v", channels)
	}

	w.seen = nil
	watched(t, w, onePair, "allocator.adjust=power").run()
	if got := w.latest().Nodes[0].Radio; *got.Power != 7 || got.Window != 15 || got.Rate != 6*radio.Mbps || got.Channel != 36 {
		t.Errorf("with only power to adjust, the radio has %+v", got)
	}
}

func TestABitRateStandsForAnMCSWith80211n(t *testing.T) {
	const file = `
duration: 1s
nodes: {a: {at: [0, 0], mode: ap}, b: {at: [5, 0], mode: station}}
radio: {standard: n, ssid: lab}
flows: {f: {transport: unicast, source: a, receivers: b}}
allocator: {adjust: rate}
`
	const mcs3 = 26 * radio.Mbps
	w := &watcher{decision: allocator.Decision{Settings: []allocator.Setting{{Rate: mcs3}}}}
	watched(t, w, file).run()
	if node := w.latest().Nodes[0]; node.Rate != mcs3 || *node.Radio.MCS != 3 || len(node.Rates) != 8 {
		t.Errorf("got %+v", node)
	}
	expectFigure(t, "the throughput", w.latest().Traffic[0].Throughput, 20e6, 26e6)
}

func TestAPolicyRecordsItsOwnMetricsAndIsToldOfTheEnd(t *testing.T) {
	w := &watcher{decision: allocator.Decision{Metrics: []allocator.Metric{
		{Name: "regret", Value: 1e-9},
		{Name: "arm", Node: "b", Value: 3},
		{Name: "unknown", Value: math.NaN()},
	}}}
	tr := watched(t, w, onePair).run()
	regrets := tr.values("policy_regret", "")
	if len(regrets) != len(w.seen) || regrets[0] != 1e-9 || len(tr.values("policy_arm", "b")) != len(w.seen) {
		t.Errorf("%d rounds gave the regrets %v and the arms %v", len(w.seen), regrets, tr.values("policy_arm", "b"))
	}
	if unknown := tr.values("policy_unknown", ""); unknown != nil {
		t.Errorf("recorded %v", unknown)
	}
	if len(w.last) != 1 || !w.last[0].Last || w.last[0].Elapsed != 2*time.Second || w.latest().Last {
		t.Errorf("was told of the end by %+v", w.last)
	}
}

func TestWhatAPolicyGetsWrongFailsTheRun(t *testing.T) {
	for want, w := range map[string]*watcher{
		"cannot name a metric": {decision: allocator.Decision{Metrics: []allocator.Metric{{Name: "a,b"}}}},
		`there is no node "c"`: {decision: allocator.Decision{Metrics: []allocator.Metric{{Name: "x", Node: "c"}}}},
		"its model is unsaved": {atEnd: errors.New("its model is unsaved")},
	} {
		tr := watched(t, w, onePair).endsAs(results.Failed).expectRestored()
		if !strings.Contains(tr.Summary.Error, want) || len(w.last) != 1 {
			t.Errorf("got %q, and %d ends; want %q and one", tr.Summary.Error, len(w.last), want)
		}
	}
}

func TestPowerControlFreesAStarvedLink(t *testing.T) {
	// c drowns a's frames at b, and never notices.
	const file = `
duration: 16s
measure_from: 14s
nodes: {a: {at: [0, 0]}, b: {at: [22, 0]}, c: {at: [56, 0]}, d: {at: [60, 0]}}
radio: {power: 20dBm, rate: 18Mbps, channel: 40}
flows:
  far: {transport: unicast, source: a, receivers: b}
  near: {transport: unicast, source: c, receivers: d}
`
	inline(t, file, "duration=2s", "measure_from=1s").run().expect(0, 800, "far", "b")
	inline(t, file, "allocator.adjust=power").run().expect(1400, 1600, "far", "b").expect(1400, 1600, "near", "d")
}

func TestAnAccessPointAndItsStationsChangeChannelTogether(t *testing.T) {
	const file = `
duration: 4s
measure_from: 3s
radio: {rate: 6Mbps, channels: [1, 6]}
nodes:
  ap1: {at: [0, 0], mode: ap, ssid: one}
  busy1: {at: [5, 0], mode: station, ssid: one}
  idle1: {at: [0, 3], mode: station, ssid: one}
  ap2: {at: [0, 5], mode: ap, ssid: two}
  busy2: {at: [5, 5], mode: station, ssid: two}
flows:
  one: {transport: unicast, source: ap1, receivers: busy1}
  two: {transport: unicast, source: busy2, receivers: ap2}
allocator: {adjust: channel}
`
	tr := inline(t, file).run().expect(580, 650, "one", "busy1").expect(580, 650, "two", "ap2")
	last := func(node string) float64 {
		channels := tr.values(setting.Channel.Record.Name, node)
		return channels[len(channels)-1]
	}
	if last("idle1") != last("ap1") || last("ap1") == last("ap2") {
		t.Errorf("ap1 is on %v, its idle station on %v, and ap2 on %v", last("ap1"), last("idle1"), last("ap2"))
	}
}

func TestTheBuiltInAllocatorRefusesBitRatesForOrdinaryTraffic(t *testing.T) {
	tr := inline(t, onePair).endsAs(results.Failed)
	if !strings.Contains(tr.Summary.Error, "radio.rate: auto") {
		t.Errorf("got %q", tr.Summary.Error)
	}
}

func TestPowerComesBackWhenAReceiverMovesAway(t *testing.T) {
	const file = `
duration: 20s
radio: {rate: 12Mbps}
nodes: {a: {at: [0, 0]}, b: {at: [3, 0]}, c: {at: [0, 30]}, d: {at: [3, 30]}}
flows:
  one: {transport: unicast, source: a, receivers: b}
  two: {transport: unicast, source: c, receivers: d}
allocator: {adjust: power}
`
	// The first move comes during the search, and the second during the rest.
	for _, at := range []int{5, 18} {
		move := fmt.Sprintf("events: [{at: %ds, nodes: b, move: [0, -25]}]", at)
		tr := inline(t, file+move, fmt.Sprintf("duration=%ds", at+12), fmt.Sprintf("measure_from=%ds", at+8))
		tr.run().expect(400, 1200, "one", "b")
	}
}
