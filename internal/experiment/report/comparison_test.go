package report

import (
	"math"
	"slices"
	"testing"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/sweep"
)

func TestAComparisonHasAPanelForEachValueOfAThirdKey(t *testing.T) {
	table := &sweep.Table{Keys: []string{"power", "method", "seed"}}
	measure := sweep.Measure{Flow: "ping", Node: "a", Metric: "app_rtt_s"}
	for _, row := range []sweep.Row{
		{Values: []string{"5dBm", "none", "1"}, Mean: 0.01},
		{Values: []string{"9dBm", "model", "1"}, Mean: 0.02, Margin: new(0.02)},
		{Values: []string{"5dBm", "none", "2"}, Mean: 0.1},
	} {
		row.Measure = measure
		table.Rows = append(table.Rows, row)
	}
	r, err := NewComparison(table, nil, "", spec.Figures{})
	if err != nil {
		t.Fatal(err)
	}
	first := figureTitled(t, r, "ping: round trip at a, seed 1")
	checkLegend(t, first, "method none", "method model")
	checkAxis(t, first, "ms", 40)
	checkAxis(t, figureTitled(t, r, "ping: round trip at a, seed 2"), "ms", 100)
}

func TestRunsAreOverlaidByTheirWorstReceivers(t *testing.T) {
	receivers := map[string]*results.Receiver{"b": {Packets: new(90.0)}, "c": {Packets: new(30.0)}}
	trace := Trace{
		Name:    "before",
		Folder:  folderOf(t, steady("throughput_pps,b,f,,90", "throughput_pps,c,f,,30")),
		Flows:   []spec.Flow{{Name: "f"}},
		Summary: &results.Summary{Elapsed: 6, Flows: map[string]*results.Flow{"f": {Receivers: receivers}}},
	}
	r, err := NewComparison(new(sweep.Table), []Trace{trace}, "", spec.Figures{})
	if err != nil {
		t.Fatal(err)
	}
	overlay := figureTitled(t, r, "Flow f: the receiver that did worst in each run")
	checkLegend(t, overlay, "before, c")
	checkAxis(t, overlay, "packets a second", 30)
}

func TestAmountsArePlacedByTheirSizeAndNamesInOrder(t *testing.T) {
	near := func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }
	for _, c := range []struct {
		values []string
		places []float64
		unit   string
	}{
		{values: []string{"8", "2"}, places: []float64{8, 2}},
		{values: []string{"500ms", "2s"}, places: []float64{500, 2000}, unit: "ms"},
		{values: []string{"100mW", "5dBm"}, places: []float64{20, 5}, unit: "dBm"},
		{values: []string{"10mW", "10dBm"}, places: []float64{0, 1}},
		{values: []string{"5dBm", "auto"}, places: []float64{0, 1}},
		{values: []string{"5dBm"}, places: []float64{0}},
	} {
		if axis := newKeyAxis("", "", c.values); !slices.EqualFunc(axis.places, c.places, near) || axis.label != c.unit {
			t.Errorf("%q are at %v %s, want %v %s", c.values, axis.places, axis.label, c.places, c.unit)
		}
	}
}
