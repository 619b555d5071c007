package report

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
)

func pageOf(t testing.TB, r *Report) string {
	t.Helper()
	var page strings.Builder
	if err := r.writePage(&page); err != nil {
		t.Fatal(err)
	}
	return page.String()
}

func rowsOf(t *testing.T, metrics string) (rows []results.Row) {
	t.Helper()
	if err := results.ReadRows(strings.NewReader(metrics), func(row results.Row) { rows = append(rows, row) }); err != nil {
		t.Fatal(err)
	}
	return rows
}

func TestCollectedRowsGiveThePageWithoutTheFile(t *testing.T) {
	e, s := parseRun(t, codedPair)
	s.Status = results.Completed
	fromFile, err := New(e, s, folderOf(t, risingPower(6)))
	if err != nil {
		t.Fatal(err)
	}
	c := NewCollector(e)
	c.Add(rowsOf(t, risingPower(6)))
	collected, err := c.Report(e, s, t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	if pageOf(t, collected) != pageOf(t, fromFile) {
		t.Error("the two pages differ")
	}

	s.Elapsed = 3
	if _, err := c.Report(e, s, t.TempDir()); err == nil {
		t.Error("a run that ended early was drawn without its metrics.csv")
	}
}

func TestALinksDeliveryDoesNotDependOnTheOrderOfTheRows(t *testing.T) {
	const sent = 1000
	names := []string{"a", "b", "c", "d"}
	rapid.Check(t, func(t *rapid.T) {
		heard := map[[2]string]float64{}
		var round []results.Row
		for _, from := range names {
			round = append(round, results.Row{Metric: metric.Sent.Name, Node: from, Flow: "f", Value: sent})
			for _, to := range names {
				if to != from {
					frames := float64(rapid.IntRange(0, sent).Draw(t, "heard"))
					heard[[2]string{from, to}] = frames
					round = append(round, results.Row{Metric: metric.Received.Name, Node: to, Flow: "f", Peer: from, Value: frames})
				}
			}
		}
		c := newCollector(3, 1, []spec.Flow{{Name: "f", Transport: spec.Transport{Floods: true}}})
		for second := range 3 {
			rows := rapid.Permutation(round).Draw(t, "order")
			for i := range rows {
				rows[i].Time = time.Duration(second+1) * time.Second
			}
			c.Add(rows)
		}
		for ends, frames := range heard {
			if got := c.measured.afterMeasureFrom.delivery(ends[0], ends[1]); math.Abs(got-frames/sent) > 1e-9 {
				t.Fatalf("%v delivers %v, want %v", ends, got, frames/sent)
			}
		}
	})
}

// crowdRows are one round of stations that all hear each other.
func crowdRows(stations int) (rows []results.Row) {
	var names []string
	for i := range stations {
		names = append(names, fmt.Sprint("n", i+1))
	}
	for _, node := range names {
		rows = append(rows, results.Row{Metric: metric.Sent.Name, Node: node, Flow: "f", Value: 100})
		for _, name := range []metric.Name{metric.Received.Name, metric.Signal.Name} {
			for i, peer := range names {
				row := results.Row{Metric: name, Node: node, Flow: "f", Peer: peer, Value: float64(i % 100)}
				if name == metric.Signal.Name {
					row.Value = -50
				}
				if peer != node {
					rows = append(rows, row)
				}
			}
		}
	}
	return rows
}

func BenchmarkCollectingARoundOf100Stations(b *testing.B) {
	rows := crowdRows(100)
	c := newCollector(10, 0, []spec.Flow{{Name: "f", Transport: spec.Transport{Floods: true}}})
	for b.Loop() {
		for i := range rows {
			rows[i].Time += time.Millisecond
		}
		c.Add(rows)
	}
}
