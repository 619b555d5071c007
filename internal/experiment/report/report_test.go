package report

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
)

// a sends 1000 a second, of which b hears 100 at 3 dBm, and 950 at 9 dBm after 2 s.
func metrics(seconds int) string {
	var text strings.Builder
	for s := 1; s <= seconds; s++ {
		power, heard := 3, 100
		if s > 2 {
			power, heard = 9, 950
		}
		fmt.Fprintf(&text, "%d,power_dbm,a,,,%d\n%[1]d,sent_pps,a,f,,1000\n", s, power)
		fmt.Fprintf(&text, "%d,throughput_pps,b,f,,%d\n%[1]d,received_pps,b,f,a,%[2]d\n", s, heard)
	}
	return text.String()
}

func folderOf(t *testing.T, metrics string) string {
	folder := t.TempDir()
	if err := os.WriteFile(filepath.Join(folder, results.MetricsFile), []byte(metrics), 0o666); err != nil {
		t.Fatal(err)
	}
	return folder
}

func TestMeasurementsAreBoiledDownFaithfully(t *testing.T) {
	m, err := readMeasurements(folderOf(t, metrics(10_000)), &results.Summary{Elapsed: 10_000, MeasureFrom: 5000}, []spec.Flow{{Name: "f", Transport: spec.Transport{Floods: true}}})
	if err != nil {
		t.Fatal(err)
	}
	start := m.beforeChanges.delivery("a", "b")
	end := m.afterMeasureFrom.delivery("a", "b")
	if math.Abs(start-0.1) > 1e-9 || math.Abs(end-0.95) > 1e-9 {
		t.Errorf("the link delivers %v and then %v", start, end)
	}
	points := m.series[seriesKey{metric: metric.Throughput.Name, node: "b", flow: "f"}].smoothed(100)
	// The first 20 s hold two at 100 and eighteen at 950.
	if len(points) != maxPoints || points[0].Y != 865 || points[maxPoints-1].Y != 950 {
		t.Errorf("%d points, from %v to %v", len(points), points[0], points[len(points)-1])
	}
}

func TestThePageStandsAloneAndKeepsTextAsText(t *testing.T) {
	const hostile = "</title><script>alert(1)</script>"
	e, err := parser.Parse("f", []byte("name: '"+hostile+"'\nduration: 6s\nnodes: [a, b]\nflows: {f: {transport: coded, source: a, receivers: b}}"))
	if err != nil {
		t.Fatal(err)
	}
	s := &results.Summary{
		Name: e.Name, Error: hostile, Warnings: []string{hostile}, Events: []results.Event{{Time: 1, Name: hostile}}, Elapsed: 6, MeasureFrom: 3,
		Flows: map[string]*results.Flow{"f": {Receivers: map[string]*results.Receiver{"b": {Packets: new(950.0), Optimum: new(1000.0)}}}},
		Nodes: map[string]*results.Node{"a": {}, "b": {}},
	}
	for rows, charts := range map[string]int{metrics(6): 4, "": 0} {
		var page strings.Builder
		if r, err := New(e, s, folderOf(t, rows)); err != nil || r.writePage(&page) != nil {
			t.Fatal(err)
		}
		if got := strings.Count(page.String(), "<svg"); got != charts || !strings.Contains(page.String(), "<td>95%</td>") {
			t.Errorf("the page has %d charts, want %d and a table", got, charts)
		}
		for _, unwanted := range []string{"<script", "NaN", "ZgotmplZ", "src=", "href="} {
			if strings.Contains(page.String(), unwanted) {
				t.Errorf("the page holds %q", unwanted)
			}
		}
	}
}
