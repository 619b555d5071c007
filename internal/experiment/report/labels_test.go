package report

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/plot/vg"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/sweep"
)

func isNear(a, b float64) bool { return math.Abs(a-b) <= 1e-9*math.Abs(b) }

func TestALogarithmicAxisHoldsEveryPositiveEndOfAnErrorBar(t *testing.T) {
	p := panel{label: measureLabel{unit: share}, keys: []string{"k"}, style: spec.Figures{LogY: true}, rows: []sweep.Row{
		{Values: []string{"a"}, Mean: 3, Margin: new(1.8)},
		{Values: []string{"b"}, Mean: 4, Margin: new(5.0)},
	}}
	if y := p.figure().plot.Y; y.Min >= 1.2 || y.Min < 0.9 || y.Max <= 9 {
		t.Errorf("the axis goes from %g to %g, want a little more than from 1.2 to 9", y.Min, y.Max)
	}
}

func TestAnErrorBarThatReachesZeroHasNoLowerCap(t *testing.T) {
	toY := func(value float64) vg.Length { return vg.Length(value) }
	for margin, strokes := range map[float64]int{1: 3, 2: 2, 3: 2} {
		if got := (estimate{mean: 2, margin: margin}).errorBar(0, 0, toY); len(got) != strokes {
			t.Errorf("2 ± %g is drawn as %v, want %d strokes", margin, got, strokes)
		}
	}
}

func TestAKeysAxisIsInTheUnitOfItsLabel(t *testing.T) {
	for _, c := range []struct {
		label, values, text string
		places              []float64
	}{
		{"Load (Mb/s)", "100kbps 30Mbps", "Load (Mb/s)", []float64{0.1, 30}},
		{"Load in Mbit/s", "100kbps 30Mbps", "Load in Mbit/s", []float64{0.1, 30}},
		{"Load", "100kbps 30Mbps", "Load (kbps)", []float64{100, 30000}},
		{"", "100kbps 30Mbps", "key (kbps)", []float64{100, 30000}},
		{"Backoff [µs]", "1ms 2ms", "Backoff [µs]", []float64{1000, 2000}},
		{"Distance (km)", "500m 2km", "Distance (km)", []float64{0.5, 2}},
		{"Power (mW)", "0dBm 20dBm", "Power (mW)", []float64{1, 100}},
		{"Power (dBm)", "1mW 100mW", "Power (dBm)", []float64{0, 20}},
		{"Loss (%)", "0.1 0.25", "Loss (%)", []float64{10, 25}},
		{"Generation (packets)", "16 64", "Generation (packets)", []float64{16, 64}},
	} {
		axis := newKeyAxis("key", c.label, strings.Fields(c.values))
		if axis.label != c.text || !slices.EqualFunc(axis.places, c.places, isNear) {
			t.Errorf("%q of %s: got %q at %v, want %q at %v", c.label, c.values, axis.label, axis.places, c.text, c.places)
		}
	}
}

func TestAMetricsAxisIsInTheUnitOfItsLabel(t *testing.T) {
	for label, want := range map[string]displayUnit{
		"Delay (s)":  {label: "Delay (s)", scale: 1},
		"Delay (ms)": {label: "Delay (ms)", scale: 1000},
		"Delay":      {label: "Delay (ms)", scale: 1000},
	} {
		if got := milliseconds.labelled(label); got.label != want.label || !isNear(got.scale, want.scale) {
			t.Errorf("%q: got %+v, want %+v", label, got, want)
		}
	}
}

func TestANarrowLogarithmicAxisHasOnlyItsDecades(t *testing.T) {
	axis := newPlot("", "").X
	makeLogarithmic(&axis, 100, 30000)
	fitTicks(&axis, 260)
	var labels []string
	for _, tick := range axis.Tick.Marker.Ticks(axis.Min, axis.Max) {
		labels = append(labels, tick.Label)
	}
	if want := []string{"100", "1000", "10000"}; !slices.Equal(labels, want) {
		t.Errorf("got %q, want %q", labels, want)
	}
}

func TestASavedAxisNamesItsQuantityOrHasTheFilesLabel(t *testing.T) {
	for figures, want := range map[string]string{
		"{throughput: Mb/s}": "throughput (Mb/s)",
		"{throughput: Mb/s, labels: {throughput_bps: Goodput (kb/s)}}": "Goodput (kb/s)",
	} {
		r := drawRun(t, codedPair+"figures: "+figures, steady("throughput_pps,b,f,,500"))
		if got := figureTitled(t, r, "Flow f: delivered and verified").standalone().plot.Y.Label.Text; got != want {
			t.Errorf("%s: got %q, want %q", figures, got, want)
		}
	}
}

func TestALargeNetworksLeadingDistributionIsInTheFilesUnit(t *testing.T) {
	e, summary := parseRun(t, `
duration: 10s
nodes: n[1-30]
flows: {f: {transport: broadcast, source: n1, receivers: 'n[2-30]'}}
figures: {throughput: Mb/s}`)
	for _, receiver := range summary.Flows["f"].Receivers {
		receiver.Packets = new(100.0)
		receiver.Bits = new(8e5)
	}
	s := (&drawing{experiment: e, summary: summary}).receiversSection()
	if x := s.Figures[0].plot.X; x.Label.Text != "Mb/s" || x.Max < 0.8 || x.Max > 1 || !strings.Contains(s.Note, "0.80 Mb/s") {
		t.Errorf("the axis goes to %g %s, and the note is %q", x.Max, x.Label.Text, s.Note)
	}
}

func TestASweepsDelaysAreInMillisecondsUnlessTheyAreLong(t *testing.T) {
	table := fadingTable()
	if got := sweepDistributions(table, spec.Figures{Distributions: true}).Figures[1].savedX; got != "95th percentile of delay (ms)" {
		t.Errorf("delays of 10 ms have the axis %q", got)
	}
	table.Rows = append(table.Rows, sweep.Row{Measure: sweep.Measure{Metric: sweep.DelayP95}, Mean: 12})
	if got := delayUnitOf(table); got != seconds {
		t.Errorf("a delay of 12 s is drawn in %s", got.label)
	}
}

func TestAnAppsThroughputHasADistribution(t *testing.T) {
	r := drawRun(t, serverOfTwo+"figures: {distributions: true}", twoClients())
	f := figureTitled(t, r, "Distribution of the apps' throughput")
	checkLegend(t, f, "server")
	if x := f.plot.X; x.Label.Text != "Mb/s" || x.Max < 14 || x.Max > 16 {
		t.Errorf("the axis goes to %g %s, want a little over 14 Mb/s", x.Max, x.Label.Text)
	}
}

func TestARunWithoutRadiosIsHeadedAsOneOnWires(t *testing.T) {
	e, summary := parseRun(t, `
duration: 10s
nodes: [a, b]
wires: [{between: [a, b], capacity: 10Mbps}]
flows: {f: {transport: multirate, source: a, receivers: b}}`)
	summary.Testbed = "virtual"
	var page strings.Builder
	if err := newRunReport(e, summary, newMeasurements()).writePage(&page); err != nil {
		t.Fatal(err)
	}
	if !strings.Contains(page.String(), "emulated wires, virtual time") {
		t.Error("the page does not say that it ran on emulated wires")
	}
}
