package runs

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/experiment/results"
)

// seriesCount is how many series the run's rows make in InfluxDB.
func (tr *trial) seriesCount() int {
	series := map[results.Row]bool{}
	for _, row := range tr.rows {
		series[results.Row{Metric: row.Metric, Node: row.Node, Flow: row.Flow, Peer: row.Peer}] = true
	}
	return len(series)
}

// broadcasting is an experiment in which the first few of some nodes each broadcast to all the others.
func broadcasting(nodes, sources int) string {
	text := fmt.Sprintf("duration: 3s\nnodes: n[1-%d]\nflows:\n", nodes)
	for source := 1; source <= sources; source++ {
		text += fmt.Sprintf("  f%d: {transport: broadcast, source: n%[1]d, receivers: all, rate: 10pps}\n", source)
	}
	return text
}

func TestRunsMakeAsManySeriesAsTheManualSays(t *testing.T) {
	manual, err := os.ReadFile("../../docs/influxdb.md")
	if err != nil {
		t.Fatal(err)
	}
	for heading, tr := range map[string]*trial{
		"`power-control`, with 6 nodes":                        newTrial(t, "power-control"),
		"100 nodes, of which one broadcasts to the others":     inline(t, broadcasting(100, 1)),
		"10 nodes, each of which broadcasts to all the others": inline(t, broadcasting(10, 10)),
		"The same with 30 nodes":                               inline(t, broadcasting(30, 30)),
	} {
		_, row, _ := strings.Cut(string(manual), "\n| "+heading)
		cells := strings.Split(row, "|")
		if len(cells) < 2 {
			t.Fatalf("the manual has no row for %s", heading)
		}
		want := strings.ReplaceAll(strings.TrimSpace(cells[1]), ",", "")
		if got := tr.run().seriesCount(); fmt.Sprint(got) != want {
			t.Errorf("%s: the run makes %d series, and the manual says %s", heading, got, want)
		}
	}
}
