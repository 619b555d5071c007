package batch

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/sweep"
	"github.com/airloop/airloop/internal/experiment/warning"
)

const threeSeeds = `
duration: 1s
seed: 1
repeat: 3
nodes: [a, b]
flows: {f: {transport: broadcast, source: a, receivers: b, rate: 10pps}}
`

// A fakeTestbed ends each run at once, with one grave warning. It fails the run with one of the seeds.
type fakeTestbed struct {
	failingSeed uint64
	seedsRun    []uint64
}

func (*fakeTestbed) Kind() results.Testbed        { return results.Virtual }
func (*fakeTestbed) Remote() bool                 { return false }
func (*fakeTestbed) Check(*spec.Experiment) error { return nil }

func (f *fakeTestbed) Start(_ context.Context, a runner.Assignment) (func() error, error) {
	f.seedsRun = append(f.seedsRun, a.Experiment.Seed)
	a.Summary.Status = results.Completed
	a.Summary.Error = ""
	a.Summary.Elapsed = 1
	a.Summary.Warn(warning.Unreached.Of("nothing reached b"))
	if a.Experiment.Seed == f.failingSeed {
		a.Summary.Fail(errors.New("a node was lost"))
	}
	return func() error { return nil }, nil
}

func begin(t *testing.T, testbed runner.Testbed, out string) *Batch {
	t.Helper()
	e, err := parser.Parse("test.yaml", []byte(threeSeeds))
	if err != nil {
		t.Fatal(err)
	}
	runs, err := Begin(runner.Request{Experiment: e, Testbed: testbed}, Options{Out: out, Shard: sweep.Whole, Jobs: 1})
	if err != nil {
		t.Fatal(err)
	}
	return runs
}

func TestASweepGoesOnAfterAFailedRunAndTriesOnlyThatAgain(t *testing.T) {
	out := t.TempDir()
	first := &fakeTestbed{failingSeed: 2}
	err := begin(t, first, out).Do(t.Context())
	if err == nil || !strings.Contains(err.Error(), "1 run failed") || !slices.Equal(first.seedsRun, []uint64{1, 2, 3}) {
		t.Errorf("the first attempt ran the seeds %v: %v", first.seedsRun, err)
	}

	second := new(fakeTestbed)
	err = begin(t, second, out).Do(t.Context())
	if err != nil || !slices.Equal(second.seedsRun, []uint64{2}) {
		t.Errorf("the second attempt ran the seeds %v: %v", second.seedsRun, err)
	}
}

func TestAWarningThatEveryRunGivesIsKeptOnce(t *testing.T) {
	runs := begin(t, new(fakeTestbed), t.TempDir())
	if err := runs.Do(t.Context()); err != nil {
		t.Fatal(err)
	}
	if got := runs.Warnings(); len(got) != 1 || !strings.HasSuffix(got[0].Text, ": nothing reached b") {
		t.Errorf("the warnings are %q", got)
	}
}
