package sweep

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
)

func TestTheIntervalIsStudents(t *testing.T) {
	table, point := NewTable("t", []string{"medium.noise"}), Point{Values: []string{"-90dBm"}}
	for _, rate := range []float64{1, 2, 3, 4, 5} {
		point.Summaries = append(point.Summaries, &results.Summary{Flows: map[string]*results.Flow{"f": {Receivers: map[string]*results.Receiver{"a": {Packets: &rate}, "b": {}}}}})
	}
	table.Add(point)
	var csv strings.Builder
	// t is 2.776445 for 4 degrees of freedom, and the standard error is the root of a half.
	if table.WriteCSV(&csv); !strings.Contains(csv.String(), "\n'-90dBm,f,a,throughput_pps,5,3,1.963243,1.036757,4.963243\n") || strings.Contains(csv.String(), ",b,") {
		t.Errorf("got %s", csv.String())
	}
}

func TestShardsCoverEachRunOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		f := Folder{Sweep: spec.Sweep{Repeat: rapid.IntRange(1, 6).Draw(t, "repeat"), Axes: []spec.Axis{{Values: make([]string, rapid.IntRange(1, 9).Draw(t, "points"))}}}}
		shards, left := rapid.IntRange(1, 70).Draw(t, "shards"), f.Runs(Whole)
		for i := range shards {
			for _, run := range f.Runs(Shard{i + 1, shards}) {
				at := slices.Index(left, run)
				left = slices.Delete(left, at, at+1)
			}
		}
		if len(left) > 0 || len(f.Runs(Whole)) != f.Repeat*f.Points() {
			t.Fatalf("%v are left", left)
		}
	})
}
