package batch

import (
	"context"
	"slices"
	"testing"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
)

// A halfwayTestbed records a row in the middle of each run, and then calls a function.
type halfwayTestbed struct {
	fakeTestbed
	halfway func()
}

func (h *halfwayTestbed) Start(ctx context.Context, a runner.Assignment) (func() error, error) {
	row := results.Row{Time: a.Experiment.Duration / 2, Metric: metric.Sent.Name, Node: "a", Flow: "f"}
	if err := a.Record([]results.Row{row}); err != nil {
		return nil, err
	}
	h.halfway()
	return h.fakeTestbed.Start(ctx, a)
}

func TestProgressCountsARunThatIsUnderWay(t *testing.T) {
	testbed := new(halfwayTestbed)
	runs := begin(t, testbed, t.TempDir())
	var seen []float64
	testbed.halfway = func() { seen = append(seen, runs.Progress()) }
	if err := runs.Do(t.Context()); err != nil {
		t.Fatal(err)
	}
	seen = append(seen, runs.Progress())
	if want := []float64{0.5 / 3, 1.5 / 3, 2.5 / 3, 1}; !slices.Equal(seen, want) {
		t.Errorf("the progress is %v, want %v", seen, want)
	}
}
