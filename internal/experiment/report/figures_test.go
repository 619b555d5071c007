package report

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/sweep"
)

// fadingTable has two receivers, of which the worse gets 500, 50 and no packets of 1000 bytes a second.
func fadingTable() *sweep.Table {
	receiver := func(packets float64) *results.Receiver {
		return &results.Receiver{Packets: &packets, Bits: new(8000 * packets), DelayP95: 0.01}
	}
	table := sweep.NewTable("fading", []string{"nodes.rx.at.0"})
	for i, packets := range []float64{500, 50, 0} {
		flow := &results.Flow{Receivers: map[string]*results.Receiver{"near": receiver(1000), "rx": receiver(packets)}}
		summary := &results.Summary{Flows: map[string]*results.Flow{"f": flow}}
		table.Add(sweep.Point{Values: []string{[]string{"1", "10", "100"}[i]}, Summaries: []*results.Summary{summary}})
	}
	return table
}

func TestAFileChoosesLabelsUnitsScalesAndWidth(t *testing.T) {
	style := spec.Figures{
		Labels:        map[string]string{"nodes.rx.at.0": "Distance (m)"},
		Megabits:      true,
		LogX:          true,
		LogY:          true,
		Width:         252,
		Distributions: true,
	}
	r, err := NewComparison(fadingTable(), nil, "", style)
	if err != nil {
		t.Fatal(err)
	}
	worst := r.sections[0].Figures[0]
	x, y := worst.plot.X, worst.plot.Y
	if !strings.Contains(worst.Title, "worst") || x.Label.Text != "Distance (m)" || y.Label.Text != "Mb/s" {
		t.Errorf("%q has the labels %q and %q", worst.Title, x.Label.Text, y.Label.Text)
	}
	if x.Scale != (plot.LogScale{}) || y.Scale != (plot.LogScale{}) || y.Min > 0.4 || y.Max < 4 || y.Max > 5 {
		t.Errorf("the scales are %T and %T, the latter from %g to %g", x.Scale, y.Scale, y.Min, y.Max)
	}
	if !strings.Contains(worst.Note, "Points at 0 are left out") {
		t.Errorf("the note is %q", worst.Note)
	}
	checkLegend(t, figureTitled(t, r, "Distribution of 95th percentile of delay"), "Distance 1 m", "Distance 10 m", "Distance 100 m")

	folder := t.TempDir()
	if err := r.Save(folder, "svg", "pdf"); err != nil {
		t.Fatal(err)
	}
	svg, err := os.ReadFile(filepath.Join(folder, "figures", "01-f-throughput-at-the-worst-receiver.svg"))
	if err != nil || !strings.Contains(string(svg), `width="252pt"`) {
		t.Errorf("got %.200s, %v", svg, err)
	}
}

func TestEveryPlottedMetricCanHaveALabel(t *testing.T) {
	plotted := plottedMeasures(spec.Figures{}, milliseconds)
	maps.Copy(plotted, plottedMeasures(spec.Figures{Megabits: true}, milliseconds))
	got, want := slices.Sorted(slices.Values(spec.PlottedMetrics)), slices.Sorted(maps.Keys(plotted))
	if !slices.Equal(got, want) {
		t.Errorf("a file may label %q, and the plots are of %q", got, want)
	}
}

func TestARunsThroughputIsDrawnInTheFilesUnit(t *testing.T) {
	file := strings.Replace(codedPair, "coded,", "coded, packet_size: 1000B,", 1) + "figures: {throughput: Mb/s}"
	r := drawRun(t, file, steady("throughput_pps,b,f,,500"))
	checkAxis(t, figureTitled(t, r, "Flow f: delivered and verified"), "Mb/s", 4)
}

func TestADistributionRisesByOneStepAtEachValue(t *testing.T) {
	got := distribution{values: []float64{3, 1}}.cumulative(10)
	want := plotter.XYs{{X: 10, Y: 0}, {X: 10, Y: 0.5}, {X: 30, Y: 0.5}, {X: 30, Y: 1}}
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestALogarithmicAxisHasRoundTicks(t *testing.T) {
	for want, ends := range map[string][2]float64{"0.5 1 2 5": {0.4, 6}, "0.01 0.1 1 10": {0.005, 20}} {
		var labels []string
		for _, tick := range (logTicks{}).Ticks(ends[0], ends[1]) {
			labels = append(labels, tick.Label)
		}
		if got := strings.Join(labels, " "); got != want {
			t.Errorf("from %v: got %s, want %s", ends, got, want)
		}
	}
}

func TestALargeNetworkLeadsWithADistributionAndSaysWhatIsLeftOut(t *testing.T) {
	const file = "duration: 10s\nnodes: n[1-200]\nflows: {f: {transport: broadcast, source: n1, receivers: 'n[2-200]'}}"
	e, summary := parseRun(t, file)
	for _, receiver := range summary.Flows["f"].Receivers {
		receiver.Packets = new(100.0)
	}
	r, err := New(e, summary, folderOf(t, steady("throughput_pps,n2,f,,100")))
	if err != nil {
		t.Fatal(err)
	}
	var page strings.Builder
	if err := r.writePage(&page); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"<details><summary>The table, with 199 rows", "Of 199 receivers, the worst got 100.0", "There is no map"} {
		if !strings.Contains(page.String(), want) {
			t.Errorf("the page lacks %q", want)
		}
	}
	if first := headings(r)[0]; first != "All receivers" {
		t.Errorf("it starts with %q", first)
	}
}
