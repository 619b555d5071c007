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
	table := NewTable("t", []string{"medium.noise"})
	point := Point{Values: []string{"-90dBm"}}
	for _, rate := range []float64{1, 2, 3, 4, 5} {
		flow := &results.Flow{Receivers: map[string]*results.Receiver{"a": {Packets: &rate}, "b": {}}}
		point.Summaries = append(point.Summaries, &results.Summary{Flows: map[string]*results.Flow{"f": flow}})
	}
	table.Add(point)
	var csv strings.Builder
	table.WriteCSV(&csv)
	// t is 2.776445 for 4 degrees of freedom, and the standard error is the root of a half.
	const want = "\n'-90dBm,f,a,throughput_pps,5,3,1.963243,1.036757,4.963243\n"
	if !strings.Contains(csv.String(), want) || strings.Contains(csv.String(), ",b,") {
		t.Errorf("got %s", csv.String())
	}
}

func TestShardsCoverEachRunOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		repeat := rapid.IntRange(1, 6).Draw(t, "repeat")
		values := make([]string, rapid.IntRange(1, 9).Draw(t, "points"))
		shards := rapid.IntRange(1, 70).Draw(t, "shards")
		f := Folder{Sweep: spec.Sweep{Repeat: repeat, Axes: []spec.Axis{{Values: values}}}}
		left := f.Runs(Whole)
		for i := range shards {
			for _, run := range f.Runs(Shard{Number: i + 1, Of: shards}) {
				at := slices.Index(left, run)
				left = slices.Delete(left, at, at+1)
			}
		}
		if len(left) > 0 || len(f.Runs(Whole)) != f.Repeat*f.Points() {
			t.Fatalf("%v are left", left)
		}
	})
}
