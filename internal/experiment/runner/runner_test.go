package runner

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
)

const twoReceivers = `
duration: 4s
measure_from: 1s
nodes: [a, b, c]
flows: {f: {transport: broadcast, source: a, receivers: [b, c], rate: 100pps}}
`

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func parse(t *testing.T, text string) *spec.Experiment {
	t.Helper()
	e, err := parser.Parse("test.yaml", []byte(text))
	check(t, err)
	return e
}

// A script is a testbed that does what a test tells it. It claims a real clock, so its writes are queued.
type script func(Assignment) error

func (script) Kind() results.Testbed        { return results.Emulated }
func (script) Remote() bool                 { return false }
func (script) Check(*spec.Experiment) error { return nil }

func (s script) Start(_ context.Context, a Assignment) (func() error, error) {
	return func() error { return s(a) }, nil
}

// runScript runs twoReceivers to its end, with its results in out.
func runScript(t *testing.T, out string, testbed script, observer Observer) *Run {
	t.Helper()
	run, err := New(Request{Experiment: parse(t, twoReceivers), Testbed: testbed, Observer: observer})
	check(t, err)
	check(t, run.Do(t.Context(), out))
	return run
}

func complete(a Assignment) error {
	a.Summary.Status = results.Completed
	a.Summary.Error = ""
	a.Summary.Elapsed = a.Experiment.Duration.Seconds()
	return nil
}

func delivered(at time.Duration, packets float64) results.Row {
	return results.Row{Time: at, Metric: metric.Delivered.Name, Node: "b", Flow: "f", Value: packets}
}

func TestASlowDiskHoldsUpNoTestbedAndLosesNoRow(t *testing.T) {
	// The first write lasts until the testbed has recorded everything, in one slice that it reuses.
	recorded := make(chan struct{})
	stall := Observer{Began: func(time.Time) { <-recorded }}
	want := []results.Row{delivered(time.Second, 10), delivered(2*time.Second, 20), delivered(3*time.Second, 30)}
	testbed := func(a Assignment) error {
		defer close(recorded)
		reused := make([]results.Row, 1)
		for _, row := range want {
			reused[0] = row
			if err := a.Record(reused); err != nil {
				return err
			}
		}
		return complete(a)
	}
	run := runScript(t, t.TempDir(), testbed, stall)

	var got []results.Row
	check(t, results.ReadMetrics(run.Folder, func(row results.Row) { got = append(got, row) }))
	if !slices.Equal(got, want) {
		t.Errorf("the folder has %v, want %v", got, want)
	}
	check(t, run.Summary.Err())
}

func TestAWriteThatFailsAfterTheLastRoundFailsTheRun(t *testing.T) {
	ended := make(chan struct{})
	stall := Observer{Began: func(time.Time) { <-ended }}
	testbed := func(a Assignment) error {
		defer close(ended)
		// A folder stands where the file should go.
		check(t, os.Mkdir(a.Folder.File("output"), 0o700))
		check(t, a.Record([]results.Row{delivered(time.Second, 10)}))
		check(t, a.Save("output", []byte("lost")))
		return complete(a)
	}
	run := runScript(t, t.TempDir(), testbed, stall)

	stored, err := results.ReadSummary(run.Folder)
	check(t, err)
	if stored.Status != results.Failed || !strings.Contains(stored.Error, "record measurements") {
		t.Errorf("the run is %s: %q", stored.Status, stored.Error)
	}
}

func TestARunThatNeverBeganLeavesNoFolder(t *testing.T) {
	out := filepath.Join(t.TempDir(), "run")
	run := runScript(t, out, func(Assignment) error { return errors.New("no nodes") }, Observer{})
	if _, err := os.Stat(out); err == nil || run.Folder != "" || run.Summary.Err() == nil {
		t.Errorf("the folder is %q (%v), and the run's error %v", run.Folder, err, run.Summary.Err())
	}
}

func TestAnAbandonedRunGetsItsThroughputFromItsRows(t *testing.T) {
	e := parse(t, twoReceivers)
	folder, err := CreateFolder(t.TempDir(), e, NewSummary(e, results.Controlled, time.Now()))
	check(t, err)
	check(t, folder.Record([]results.Row{delivered(time.Second, 10), delivered(3*time.Second, 190)}))
	check(t, folder.Close())

	summary, err := ConcludeAbandoned(folder.Path)
	check(t, err)
	receivers := summary.Flows["f"].Receivers
	// 180 packets came in the two seconds after measure_from.
	if got := receivers["b"].Packets; got == nil || *got != 90 || summary.Status != results.Failed {
		t.Errorf("the summary is %s", summary.JSON())
	}
	if receivers["c"].Packets != nil {
		t.Error("a receiver without rows was given a throughput")
	}
	if again, err := ConcludeAbandoned(folder.Path); again != nil || err != nil {
		t.Errorf("the run was concluded twice: %v", err)
	}
}
