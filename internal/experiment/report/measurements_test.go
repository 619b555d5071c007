package report

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/plot/plotter"
	"pgregory.net/rapid"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
)

func measure(t *testing.T, seconds float64, metrics string) *measurements {
	t.Helper()
	summary := &results.Summary{Elapsed: seconds, MeasureFrom: seconds / 2}
	flows := []spec.Flow{{Name: "f", Transport: spec.Transport{Floods: true}}}
	m, err := readMeasurements(folderOf(t, metrics), summary, flows)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func (t broadcastTally) delivery(from, to string) float64 {
	delivery, _ := t[to].deliveryFrom(t[from])
	return delivery
}

func TestALongRunIsReducedFaithfully(t *testing.T) {
	m := measure(t, 10_000, risingPower(10_000))
	start := m.beforeChanges.delivery("a", "b")
	end := m.afterMeasureFrom.delivery("a", "b")
	if math.Abs(start-0.1) > 1e-9 || math.Abs(end-0.95) > 1e-9 {
		t.Errorf("the link delivers %v and then %v", start, end)
	}
	points := m.seriesOf(seriesKey{metric: metric.Throughput.Name, node: "b", flow: "f"}).smoothed(100)
	// The first 20 s hold two at 100 and eighteen at 950.
	if len(points) != maxPoints || points[0].Y != 865 || points[maxPoints-1].Y != 950 {
		t.Errorf("%d points, from %v to %v", len(points), points[0], points[len(points)-1])
	}
}

func TestRowsOfSeveralPeersAreSummedUnlessTheMetricIsByPeer(t *testing.T) {
	m := measure(t, 6, steady(
		"innovative_pps,a,f,b,10",
		"innovative_pps,a,f,c,20",
		"backlog_packets,a,f,b,1",
		"backlog_packets,a,f,c,2",
	))
	for key, want := range map[seriesKey]float64{
		{metric: metric.Innovative.Name, node: "a", flow: "f"}:         30,
		{metric: metric.Backlog.Name, node: "a", flow: "f", peer: "b"}: 1,
		{metric: metric.Backlog.Name, node: "a", flow: "f", peer: "c"}: 2,
	} {
		if points := m.seriesOf(key).steps(); len(points) == 0 || points[0].Y != want {
			t.Errorf("%v is %v, want %v", key, points, want)
		}
	}
}

func TestMergingRowsKeepsTheAreaUnderTheLine(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		values := rapid.SliceOfN(rapid.Float64Range(0, 1000), 1, 100).Draw(t, "values")
		resolution := rapid.Float64Range(0, 20).Draw(t, "resolution")
		var s series
		want := 0.0
		for second, value := range values {
			s.add(float64(second), float64(second+1), value, resolution)
			want += value
		}
		area := 0.0
		for ends := range slices.Chunk(s.steps(), 2) {
			area += (ends[1].X - ends[0].X) * ends[0].Y
		}
		if math.Abs(area-want) > 1e-6 {
			t.Fatalf("the area is %v, want %v", area, want)
		}
	})
}

func TestASettingChangesAtTheEventThatCausedIt(t *testing.T) {
	var s series
	s.add(0, 1, 3, 0)
	s.add(1, 2, 9, 0)
	got := s.readings(groupEvents([]results.Event{{Time: 1.7, Name: "louder"}}))
	want := plotter.XYs{{X: 0, Y: 3}, {X: 1.7, Y: 3}, {X: 1.7, Y: 9}, {X: 2, Y: 9}}
	if !slices.Equal(got, want) {
		t.Errorf("%v, want %v", got, want)
	}
}

func TestNoSlopeIsDrawnAcrossAGap(t *testing.T) {
	level := plotter.XYs{{X: 0, Y: 1}, {X: 1, Y: 2}, {X: 9, Y: 2}}
	later := plotter.XYs{{X: 20, Y: 5}}
	got := splitAtGaps(slices.Concat(level, later), 3)
	if !slices.EqualFunc(got, []plotter.XYs{level, later}, slices.Equal) {
		t.Errorf("the parts are %v", got)
	}
}
