package runs

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/surveyor"
)

const oneStation = `
duration: 3s
measure_from: 1s
nodes: {ap: {at: [0, 0], mode: ap}, a: {at: [5, 0], mode: station}}
radio: {channel: 36, rate: 54Mbps}
flows: {f: {transport: unicast, source: a, receivers: ap}}
`

func (tr *trial) packets(flow, node string) float64 { return *tr.receiver(flow, node).Packets }

// The figures are worked out from the standard's timing, for 1000 bytes of payload. Beacons take 0.3% more.
func TestOneStationGetsWhatTheTimingAllows(t *testing.T) {
	t.Parallel()
	for overrides, want := range map[string]float64{
		"radio.rts=false": 3072, // 34 + 67.5 + 180 + 16 + 28 µs
		"radio.rts=true":  2205, // and 52 + 16 + 44 + 16
		"radio.rts=2000B": 3072,
		"radio.standard=n radio.rate=mcs7 radio.aggregation=false": 3100,
		"radio.standard=n radio.rate=mcs7":                         7330, // 41 frames in 5.6 ms
	} {
		inline(t, oneStation, strings.Fields(overrides)...).run().expect(0.98*want, 1.01*want, "f", "ap").expectRestored()
	}
}

func TestTwoEndsUseWhatBothHave(t *testing.T) {
	t.Parallel()
	tr := inline(t, oneStation, "duration=1.5s", "radio.rate=auto", "nodes.ap.standard=n", "nodes.ap.width=40",
		"nodes.a.standard=ac", "nodes.a.width=80", "nodes.a.streams=2").run()
	if rates := tr.values(metric.StationRate.Name, "a"); slices.Max(rates) != 135e6 {
		t.Errorf("the rates were %v, and 802.11n has 135 Mb/s on one stream of 40 MHz", rates)
	}
}

func TestStationsTalkThroughTheirAccessPoint(t *testing.T) {
	t.Parallel()
	tr := inline(t, oneStation, "radio.rate=24Mbps", "nodes.b={at: [5, 1], mode: station}", "flows.f.receivers=b").run()
	tr.expect(880, 1000, "f", "b") // half of one link's 1930, less collisions
	// Nothing but the access point's own frames spoils any.
	retries := slices.Max(tr.values(metric.Retries.Name, "a"))
	if collisions := slices.Max(tr.values(metric.Collisions.Name, "a")); retries < 50 || collisions < 0.9*retries {
		t.Errorf("there are %g retries a second, and %g collisions", retries, collisions)
	}
}

func TestRTSHelpsHiddenStations(t *testing.T) {
	t.Parallel()
	total := func(rts string) float64 {
		tr := newTrial(t, "hidden-terminal", "sweep=", "radio.rts="+rts).run()
		return tr.packets("from-west", "ap") + tr.packets("from-east", "ap")
	}
	if without, with := total("false"), total("true"); without > 200 || with < 520 {
		t.Errorf("they get %.0f without RTS and %.0f with it", without, with)
	}
}

// ns-3 3.37 carries 94 packets a second here, when it too sends an unanswered aggregate again at once.
func TestHiddenStationsBackOffWhenTheyAggregate(t *testing.T) {
	t.Parallel()
	tr := inline(t, oneStation, "duration=21s", "radio.standard=n", "radio.rate=mcs1",
		"nodes.a.at=[35, 0]", "nodes.b={at: [-35, 0], mode: station}",
		"flows.g={transport: unicast, source: b, receivers: ap}").run()
	if total := tr.packets("f", "ap") + tr.packets("g", "ap"); total < 70 || total > 130 {
		t.Errorf("they get %.0f packets a second", total)
	}
}

func TestRateControlComesNearTheBestFixedRate(t *testing.T) {
	t.Parallel()
	for metres, best := range map[int]string{5: "54Mbps", 20: "36Mbps", 32: "18Mbps"} {
		place := fmt.Sprintf("nodes.a.at=[%d, 0]", metres)
		fixed := inline(t, oneStation, place, "radio.rate="+best).run().packets("f", "ap")
		tr := inline(t, oneStation, place, "radio.rate=auto").run().expect(0.93*fixed, 1.02*fixed, "f", "ap")
		if tr.Summary.Warnings != nil {
			t.Errorf("it warns of %v", tr.Summary.Warnings)
		}
	}
}

func TestRateControlFollowsAStationThatMovesAway(t *testing.T) {
	t.Parallel()
	inline(t, oneStation, "radio.rate=auto", "duration=4s", "measure_from=2s", "events=[{at: 1s, node: a, move: [32, 0]}]").
		run().expect(1400, 1600, "f", "ap")
}

func TestChannelsInterfereAsFarAsTheyOverlap(t *testing.T) {
	t.Parallel()
	const neighbours = `
duration: 1.5s
measure_from: 0.5s
nodes:
  ap: {at: [0, 0], mode: ap, ssid: one}
  a: {at: [3, 0], mode: station, ssid: one}
  c: {at: [0, 3], rate: 6Mbps}
  d: {at: [3, 3], rate: 6Mbps}
flows:
  f: {transport: unicast, source: a, receivers: ap}
  g: {transport: broadcast, source: c, receivers: d}
`
	for _, c := range []struct {
		own, other, width int
		overlaps          bool
	}{
		{own: 1, other: 3, width: 20, overlaps: true},
		{own: 1, other: 6, width: 20},
		{own: 36, other: 40, width: 20},
		{own: 36, other: 40, width: 40, overlaps: true},
		{own: 36, other: 44, width: 40},
	} {
		overrides := []string{fmt.Sprint("nodes.c.channel=", c.other), fmt.Sprint("nodes.d.channel=", c.other)}
		for _, node := range []string{"nodes.ap.", "nodes.a."} {
			overrides = append(overrides, fmt.Sprint(node, "channel=", c.own), fmt.Sprint(node, "width=", c.width), node+"standard=n")
		}
		// Alone, the broadcasts come to 650 a second.
		if got := inline(t, neighbours, overrides...).run().packets("g", "d"); (got < 500) != c.overlaps {
			t.Errorf("%+v: the neighbour gets %.0f", c, got)
		}
	}
}

func TestAStationJoinsTheStrongestAndThenTheNext(t *testing.T) {
	t.Parallel()
	tr := inline(t, `
duration: 5s
nodes:
  weak: {at: [20, 0], mode: ap, channel: 1}
  strong: {at: [5, 0], mode: ap, channel: 11}
  a: {at: [0, 0], mode: station}
flows: {f: {transport: unicast, source: a, receivers: weak, rate: 100pps}}
events: [{at: 1s, node: strong, down: true}]
measure_from: 4s
`).run().expect(95, 105, "f", "weak")
	var peers []string
	for _, row := range tr.rows {
		if row.Metric == metric.StationConnected.Name && row.Node == "a" {
			peers = append(peers, row.Peer)
		}
	}
	if peers = slices.Compact(peers); !slices.Equal(peers, []string{"strong", "weak"}) {
		t.Errorf("it was with %v", peers)
	}
	if warnings := fmt.Sprint(tr.Summary.Warnings); !strings.Contains(warnings, "different access points") {
		t.Errorf("it warns of %s", warnings)
	}
}

func TestAStationThatCannotJoinIsNamedWithTheReason(t *testing.T) {
	t.Parallel()
	for overrides, want := range map[string]string{
		"nodes.a.at=[300,0]":                   `hears no access point of the network "airloop" on channel 36`,
		"nodes.a.channel=40":                   "on channel 40",
		"nodes.a.at=[30,0] nodes.a.power=0dBm": "does not hear it",
		"nodes.ap.passphrase=open-sesame":      "passphrase",
	} {
		tr := inline(t, oneStation, strings.Fields(overrides)...).endsAs(results.Failed).expectRestored()
		if got := tr.Summary.Error; !strings.HasPrefix(got, "a is not in its network") || !strings.Contains(got, want) {
			t.Errorf("%s: got %q, want %q", overrides, got, want)
		}
	}
}

func TestTheStationTableAndTheBusyTimeAreRecorded(t *testing.T) {
	t.Parallel()
	// No frame survives 54 Mb/s at 30 m.
	tr := inline(t, oneStation, "nodes.a.at=[30, 0]", "radio.retries=3", "flows.f.rate=100pps").run()
	for _, c := range []struct {
		metric    metric.Metric
		low, high float64
	}{
		{metric: metric.StationSignal, low: -82, high: -81},
		{metric: metric.StationRate, low: 54e6, high: 54e6},
		{metric: metric.StationRetries, low: 185, high: 215},
		{metric: metric.StationFailures, low: 92, high: 108},
		{metric: metric.StationConnected, low: 2.5, high: 3.5},
		{metric: metric.Busy, low: 0.05, high: 0.06}, // 300 frames of 180 µs, and the beacons
	} {
		values := tr.values(c.metric.Name, "a")
		if len(values) < 2 || values[len(values)-2] < c.low || values[len(values)-2] > c.high {
			t.Errorf("%s is %v, want %g to %g at the end", c.metric.Name, values, c.low, c.high)
		}
	}
}

func TestRoutedFlowsChooseEachLinksRate(t *testing.T) {
	t.Parallel()
	const line = `
duration: 4s
nodes: {a: {at: [0, 0]}, b: {at: [8, 0]}, c: {at: [38, 0]}}
radio: {channel: 36, rate: auto}
flows: {f: {transport: unicast, source: a, receivers: c, paths: [a, b, c]}, g: {transport: unicast, source: a, receivers: b}}
`
	// The short hop takes 54 Mb/s, and the long one 18 at most.
	alone := inline(t, line, "flows.f=").run()
	alone.expect(2900, 3100, "g", "b")
	for _, transport := range []string{"unicast", "multirate"} {
		tr := inline(t, line, "flows.g=", "flows.f.paths=", "flows.f.transport="+transport).run().expect(950, 1600, "f", "c")
		if tr.Summary.Warnings != nil {
			t.Errorf("%s warns of %v", transport, tr.Summary.Warnings)
		}
	}
}

func TestAStationThatLeavesDoesNotHoldUpTheOthers(t *testing.T) {
	t.Parallel()
	for _, standard := range []string{"legacy", "n"} {
		inline(t, oneStation, "duration=5s", "measure_from=3.5s", "radio.rate=auto", "radio.standard="+standard,
			"nodes.b={at: [0, 5], mode: station}", "events=[{at: 0.5s, node: a, move: [500, 0]}]",
			"flows.f={transport: unicast, source: ap, receivers: a}",
			"flows.g={transport: unicast, source: ap, receivers: b, rate: 600pps}",
		).run().expect(580, 620, "g", "b")
	}
}

func TestManyDownlinkFlowsAreServedAlike(t *testing.T) {
	t.Parallel()
	const stations = 40
	file := "duration: 3s\nmeasure_from: 0.5s\nnodes: {ap: {mode: ap}, 's[1-40]': {}}\n" +
		"radio: {mode: station, standard: n, rate: mcs7}\nflows:\n"
	for i := 1; i <= stations; i++ {
		file += fmt.Sprintf("  f%d: {transport: unicast, source: ap, receivers: s%d}\n", i, i)
	}
	tr := inline(t, file).run()
	var halves [2]float64
	for i := 1; i <= stations; i++ {
		halves[2*(i-1)/stations] += tr.packets(fmt.Sprint("f", i), fmt.Sprint("s", i))
	}
	if ratio := halves[0] / halves[1]; ratio < 0.8 || ratio > 1.25 {
		t.Errorf("the first and the second half of the flows get %.0f", halves)
	}
}

func TestAFileWithNetworksCanBeCalibrated(t *testing.T) {
	t.Parallel()
	e := newTrial(t, "hello-wifi").Experiment
	only, _, err := surveyor.Calibration(e)
	if err != nil {
		t.Fatal(err)
	}
	for _, node := range only.Nodes {
		if wanted := node.Radio.Settings; node.Radio.Network.Mode != "" || wanted.NeedsWiFi() || wanted.Radio().Channel != 6 {
			t.Errorf("%s is calibrated as %+v", node.Name, node.Radio)
		}
	}
}
