package runs

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/calibration"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/warning"
	"github.com/airloop/airloop/radio"
)

// room has five radios that all hear each other well.
const room = `
duration: 1ms
calibrate: true
nodes: {a: {}, b: {}, c: {}, d: {}, e: {}}
layout: {grid: 6m}
medium: {model: wifi}
`

func (tr *trial) calibration(node string) *calibration.Radio {
	return tr.Summary.Nodes[node].Calibration
}

func kindsOf(found *calibration.Radio) (kinds []calibration.Kind) {
	for _, fault := range found.Faults {
		kinds = append(kinds, fault.Kind)
	}
	return kinds
}

// expectFaults holds the nodes to having just these, and the others to having none.
func (tr *trial) expectFaults(want map[string]calibration.Kind) {
	tr.Helper()
	for _, node := range tr.Experiment.NodeNames() {
		var kinds []calibration.Kind
		if kind, faulty := want[node]; faulty {
			kinds = append(kinds, kind)
		}
		if found := tr.calibration(node); !slices.Equal(kindsOf(found), kinds) {
			tr.Errorf("%s has the faults %+v, want %q", node, found.Faults, kinds)
		}
	}
}

var emulatedFaults = map[string]calibration.Kind{
	"power_response=0":         calibration.StuckPower,
	"power_response=0.33":      calibration.WeakPower,
	"flat_power=[9dBm, 15dBm]": calibration.FlatPower,
	"power_curve=[[0dBm, 20dBm], [1dBm, 1dBm], [20dBm, 20dBm]]": calibration.ErraticPower,
	"fixed_rate=6Mbps":              calibration.IgnoredRate,
	"fixed_rate=24Mbps":             calibration.IgnoredRate,
	"window_response=0.5":           calibration.ShortWindow,
	"window_response=0":             calibration.IgnoredWindow,
	"deaf=true":                     calibration.Deaf,
	"holds_broadcasts=true":         calibration.HeldBroadcasts,
	"reports_signal=false":          calibration.NoSignal,
	"signal_error=8dB":              calibration.SignalError,
	"signal_error=-8dB":             calibration.SignalError,
	"power_curve=[[20dBm, -60dBm]]": calibration.Unheard,
}

func TestCalibrationFindsEachEmulatedFault(t *testing.T) {
	t.Parallel()
	for fault, kind := range emulatedFaults {
		for seed, fading := range []string{"none", "rayleigh", "rician"} {
			t.Run(fault+" with fading "+fading, func(t *testing.T) {
				node := string(rune('a' + seed))
				tr := inline(t, room, "nodes."+node+"."+fault, "medium.fading="+fading, fmt.Sprint("seed=", seed))
				tr.run().expectRestored().expectFaults(map[string]calibration.Kind{node: kind})
			})
		}
	}
}

func TestCalibrationGivesTheSizeOfAFault(t *testing.T) {
	t.Parallel()
	tr := inline(t, room, "nodes.a.power_response=0.33", "nodes.b.window_response=0.5", "nodes.c.fixed_rate=12Mbps").run()
	for _, c := range []struct {
		what            string
		got             float64
		want, tolerance float64
	}{
		{what: "a's power response", got: *tr.calibration("a").PowerResponse, want: 0.33, tolerance: 0.02},
		{what: "d's power response", got: *tr.calibration("d").PowerResponse, want: 1, tolerance: 0.02},
		{what: "b's window response", got: *tr.calibration("b").WindowResponse, want: 0.5, tolerance: 0.1},
		{what: "c's bit rate", got: float64(tr.calibration("c").FixedRate), want: 12e6},
		// A frame of 1000 bytes takes 176 µs at 54 Mb/s and 716 µs at 12, after 34 µs and 7.5 slots of 9 µs.
		{what: "d's most frames", got: *tr.calibration("d").MostFrames, want: 1e6 / (176 + 34 + 67.5), tolerance: 70},
		{what: "c's most frames", got: *tr.calibration("c").MostFrames, want: 1e6 / (716 + 34 + 67.5), tolerance: 25},
	} {
		if math.Abs(c.got-c.want) > c.tolerance {
			t.Errorf("%s is %g, want %g", c.what, c.got, c.want)
		}
	}
}

// A link is faint if some of its frames at the lowest bit rate are lost even at full power.
func TestCalibrationFindsNoFaultInHealthyNetworksWithFaintLinks(t *testing.T) {
	t.Parallel()
	const layouts = 50
	faintLinks, measuredPowers, radios := 0, 0, 0
	for seed := range layouts {
		random := rand.New(rand.NewPCG(uint64(seed), 16))
		side := pick(random, 120, 200, 300)
		tr := inline(t, room,
			fmt.Sprint("seed=", seed),
			fmt.Sprintf("nodes=n[1-%d]", 3+random.IntN(8)),
			fmt.Sprintf("layout={random: [%dm, %[1]dm]}", side),
			"medium.fading="+pick(random, "none", "rayleigh", "rician"),
			"medium.shadowing="+pick(random, "0dB", "4dB", "8dB"),
		).run()
		tr.expectFaults(nil)
		for _, node := range tr.Experiment.NodeNames() {
			found := tr.calibration(node)
			radios++
			if found.PowerResponse != nil {
				measuredPowers++
			}
			for _, listener := range found.Listeners {
				if listener.Delivery < 0.9 {
					faintLinks++
				}
			}
		}
	}
	t.Logf("%d radios, %d with their power measured, and %d faint links", radios, measuredPowers, faintLinks)
	if faintLinks < 3*layouts || measuredPowers < radios/3 {
		t.Error("the layouts are too easy, or too hard, to show anything")
	}
}

func TestTenNodesAreCalibratedWithinAMinute(t *testing.T) {
	t.Parallel()
	tr := inline(t, room, "nodes=n[1-10]").run()
	if took := tr.Clock.Now(); took > time.Minute {
		t.Errorf("it took %v", took)
	}
	t.Logf("it took %v", tr.Clock.Now())
}

func TestTwoNodesCannotTellWhoseFaultAOneWayLinkIs(t *testing.T) {
	t.Parallel()
	tr := inline(t, room, "nodes={a: {deaf: true}, b: {}}").run()
	tr.expectFaults(map[string]calibration.Kind{"a": calibration.OneWay})
}

func TestDeafRadiosAreFoundAlsoWhenTheyAreTheMost(t *testing.T) {
	t.Parallel()
	tr := inline(t, room, "radio.deaf=true", "nodes.a.deaf=false").run()
	deaf := calibration.Deaf
	tr.expectFaults(map[string]calibration.Kind{"b": deaf, "c": deaf, "d": deaf, "e": deaf})
}

func TestANetworkInTwoPartsIsNoted(t *testing.T) {
	t.Parallel()
	tr := inline(t, room, "nodes.a.channel=11", "nodes.b.channel=11").run()
	if notes := strings.Join(tr.calibration("a").Notes, " "); !strings.Contains(notes, "a group of 2 nodes on channel 11") {
		t.Errorf("a has the notes %q", notes)
	}
}

func TestAStuckRadioIsMeasuredAgainstItsNeighbours(t *testing.T) {
	t.Parallel()
	tr := inline(t, room, "nodes.a={power: 3dBm, power_response: 0}").run()
	if shortfall := tr.calibration("a").PowerShortfall; shortfall == nil || math.Abs(*shortfall-17) > 0.5 {
		t.Errorf("a radio that is stuck at 3 dBm falls short of 20 dBm by %v", shortfall)
	}
}

func TestTheOthersAreStillCalibratedWhenAnAgentDies(t *testing.T) {
	t.Parallel()
	tr := inline(t, room, "nodes.a.window_response=0.5")
	tr.Clock.After(5*time.Second, tr.Agents[4].Close)
	tr.endsAs(results.Failed).expectFaults(map[string]calibration.Kind{"a": calibration.ShortWindow})
	if notes := tr.calibration("e").Notes; !strings.Contains(notes[0], "stopped answering in the test of the powers") {
		t.Errorf("e has the notes %q", notes)
	}
}

func TestACalibrationThatSeesLessKeepsAKnownFault(t *testing.T) {
	t.Parallel()
	tr := inline(t, room, "nodes.a.power_response=0.33").run()
	tr.again("radio.power_range=[17dBm, 20dBm]").expectFaults(nil)
	tr.again("calibrate=false", "duration=1s", "flows={f: {transport: broadcast, source: a, receivers: b}}")
	if warnings := strings.Join(tr.Summary.Warnings, " "); !strings.Contains(warnings, "power falls short") {
		t.Errorf("a later run warns %q", warnings)
	}
}

func TestARadioThatIsKeptQuietIsNotTakenForUnheard(t *testing.T) {
	t.Parallel()
	inline(t, room, "nodes.e={at: [75, 0], power_range: [0dBm, 1dBm]}").run().expectFaults(nil)
}

func TestCalibrationLeavesTheSettingsOfTheFile(t *testing.T) {
	t.Parallel()
	tr := inline(t, room, "duration=1s",
		"nodes.a={power: 7dBm, rate: 18Mbps, backoff: 8ms}", "nodes.b.cw=63",
		"flows={f: {transport: broadcast, source: a, receivers: b}}").run()
	// Each frame takes 484 µs, after 34 µs and the backoff.
	tr.expect(90, 150, "f", "b")
	for node, want := range map[string]string{"a": "7 dBm 18 Mb/s 8ms", "b": "20 dBm 54 Mb/s 283.5µs", "c": "20 dBm 54 Mb/s 67.5µs"} {
		last := tr.Summary.Nodes[node].Settings
		if got := fmt.Sprint(setting.Power.Of(last), setting.Rate.Of(last), setting.Backoff.Of(last)); got != want {
			t.Errorf("%s ran with %s, want %s", node, got, want)
		}
	}
}

// again makes another run on the same controller and radios.
func (tr *trial) again(overrides ...string) *trial {
	tr.Helper()
	e, err := tr.Experiment.With(overrides...)
	if err != nil {
		tr.Fatal(err)
	}
	tr.rows = nil
	tr.Experiment = e
	tr.Summary = runner.NewSummary(e, results.Virtual, time.Time{})
	return tr.run()
}

func TestTheAllocatorGoesByTheCalibrationThatTheControllerKept(t *testing.T) {
	t.Parallel()
	tr := powerControl(t, "nodes.node4.power_response=0", "nodes.node3.power_response=0.4",
		"calibrate=true", "duration=1s", "measure_from=0s")
	tr.run().again("calibrate=false", "duration=5s")
	if powers := tr.values(setting.Power.Record.Name, "node4"); slices.Min(powers) != slices.Max(powers) {
		t.Errorf("the allocator still moved a stuck radio, from %g to %g dBm", slices.Min(powers), slices.Max(powers))
	}
	warnings := strings.Join(tr.Summary.Warnings, "\n")
	for _, want := range []string{"node4: the allocator leaves its power alone: its calibration", "node3: by its calibration"} {
		if !strings.Contains(warnings, want) {
			t.Errorf("no warning says %q:\n%s", want, warnings)
		}
	}
	if strings.Contains(warnings, "puts only about") {
		t.Errorf("the allocator had to find out again what was known:\n%s", warnings)
	}
}

// pair is a flow of broadcasts between two of three radios that hear each other well.
const pair = `
duration: 2s
nodes: {a: {}, b: {}, c: {}}
layout: {line: 10m}
radio: {rate: 24Mbps}
flows:
  f: {transport: broadcast, source: a, receivers: b, rate: 100pps}
`

func TestFaultyRadiosAreNamedBeforeTheMeasurementStarts(t *testing.T) {
	t.Parallel()
	for fault, want := range map[string]string{
		"c.at=[5000, 0]":                  "c: it hears nobody and nobody hears it",
		"c.channel=11":                    "c: it hears nobody and nobody hears it, at the start on channel 11",
		"b.deaf=true":                     "b: it hears nobody at the start",
		"a.power_curve=[[20dBm, -60dBm]]": "a: nobody hears it",
		"a.holds_broadcasts=true":         "a: its radio holds broadcasts back",
		"a.fixed_rate=6Mbps":              "a: its frames come at 6 Mb/s, and not at the 24 Mb/s that was asked for",
		"a.power=10dBm":                   "",
	} {
		tr := inline(t, pair, "nodes."+fault)
		var announced []string
		tr.Announce = func(warnings []warning.Warning) error {
			if tr.rows != nil {
				t.Errorf("with %s, the warnings came after the first measurements", fault)
			}
			for _, w := range warnings {
				announced = append(announced, w.String())
			}
			return nil
		}
		tr.run()
		if got := strings.Join(announced, "\n"); !strings.HasPrefix(got, want) || len(announced) != min(1, len(want)) {
			t.Errorf("with %s, it announced %q, want only %q", fault, announced, want)
		}
	}
}

func TestALossyLinkIsNotTakenForNone(t *testing.T) {
	t.Parallel()
	for seed := range 20 {
		tr := inline(t, pair, fmt.Sprint("seed=", seed), "nodes=[a, b]", "medium={model: table}",
			"links=[{from: a, to: b, delivery: 0.3}, {from: b, to: a, delivery: 0.3}]").run()
		if tr.Summary.Warnings != nil {
			t.Errorf("with seed %d, the warnings are %q", seed, tr.Summary.Warnings)
		}
	}
}

func TestTheSummaryHasTheBitRateThatWasHeard(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		overrides            []string
		stated, asked, heard radio.BitRate
	}{
		"obeyed": {stated: 24 * radio.Mbps, asked: 24 * radio.Mbps, heard: 24 * radio.Mbps},
		"ignored": {
			overrides: []string{"nodes.a.fixed_rate=9Mbps"},
			asked:     24 * radio.Mbps,
			heard:     9 * radio.Mbps,
		},
		"ignored by a radio that only listens": {
			overrides: []string{"nodes.a.fixed_rate=9Mbps", "flows.f.source=c"},
			asked:     24 * radio.Mbps,
			heard:     9 * radio.Mbps,
		},
		"ignored only after an event": {
			overrides: []string{"radio.rate=6Mbps", "nodes.a.fixed_rate=6Mbps", "events=[{at: 1500ms, node: a, rate: 54Mbps}]"},
			asked:     54 * radio.Mbps,
			heard:     6 * radio.Mbps,
		},
		"changed by an event": {
			overrides: []string{"events=[{at: 500ms, node: a, rate: 54Mbps}]"},
			stated:    54 * radio.Mbps,
			asked:     54 * radio.Mbps,
			heard:     54 * radio.Mbps,
		},
	} {
		tr := inline(t, pair, c.overrides...).run()
		a := tr.Summary.Nodes["a"]
		if stated := setting.Rate.Of(a.Settings); stated != c.stated || a.AskedRate != c.asked || a.HeardRate != c.heard {
			t.Errorf("%s: the summary states %v, with %v asked and %v heard", name, stated, a.AskedRate, a.HeardRate)
		}
		if warned := tr.Summary.Warnings != nil; warned != (c.asked != c.heard) {
			t.Errorf("%s: the warnings are %q", name, tr.Summary.Warnings)
		}
	}
}

// The card's probes would otherwise pass for fast ones that carry far.
func TestLinksAreKeptUnderTheBitRateThatWasHeard(t *testing.T) {
	t.Parallel()
	tr := inline(t, pair, "duration=4s", "layout={line: 60m}", "nodes={a: {fixed_rate: 6Mbps}, b: {}}",
		"flows={f: {transport: coded, source: a, receivers: b}}", "allocator={method: broyden, adjust: rate}").run()
	if rates := tr.values(metric.LinkRate.Name, "b"); len(rates) == 0 || slices.Max(rates) != 6e6 {
		t.Errorf("the link's best bit rates are %v", rates)
	}
	// At 6 Mb/s the air carries about 630.
	tr.expect(500, 650, "f", "b")
}

func TestTheCauseOfAdHocNodesThatHearNobodyIsNamed(t *testing.T) {
	t.Parallel()
	const file = `
duration: 1s
nodes: {a: {at: [0, 0]}, b: {at: [70, 0]}}
radio: {mode: adhoc}
flows: {f: {transport: broadcast, source: a, receivers: b, rate: 10pps}}
`
	for override, cause := range map[string]string{
		"nodes.b.ssid=other":   "no other node has the same mode and ssid",
		"radio.rate=54Mbps":    "its bit rate of 54 Mb/s may be too fast",
		"nodes.b.at=[5000, 0]": ": check its range, channel and antennas",
	} {
		warnings := strings.Join(inline(t, file, override).run().Summary.Warnings, "\n")
		if !strings.Contains(warnings, "each of a, b: it hears nobody") || !strings.Contains(warnings, cause) {
			t.Errorf("with %s, the warnings are:\n%s", override, warnings)
		}
	}
}
