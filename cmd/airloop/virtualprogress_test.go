package main

import (
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/results"
)

// watch shows a run of 100 s to a virtualProgress, for some time of the wall clock, and returns the lines.
func watch(t *testing.T, wall time.Duration, rowsAt func(wall time.Duration) []results.Row) []string {
	e, err := parser.Parse("e.yaml", []byte(`
duration: 100s
nodes: [a, b]
medium: {model: table}
links: [{from: a, to: b, delivery: 1}]
flows: {f: {transport: broadcast, source: a, receivers: b}}`))
	if err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	p := &virtualProgress{out: &out, experiment: e}
	for now := lookPeriod; now <= wall; now += lookPeriod {
		p.addRows(rowsAt(now))
		p.look(now)
	}
	return strings.FieldsFunc(out.String(), func(r rune) bool { return r == '\n' })
}

func noRows(time.Duration) []results.Row { return nil }

func expectLines(t *testing.T, got []string, want ...string) {
	t.Helper()
	if strings.Join(got, "\n") != strings.Join(want, "\n") {
		t.Errorf("it prints %q, want %q", got, want)
	}
}

func TestAShortVirtualRunPrintsNoProgress(t *testing.T) {
	expectLines(t, watch(t, 1500*time.Millisecond, noRows))
}

func TestAVirtualRunShowsItsWorstReceiverAndTheTimeLeft(t *testing.T) {
	tenTimesAsFast := func(wall time.Duration) []results.Row {
		return []results.Row{{Time: 10 * wall, Metric: metric.Throughput.Name, Flow: "f", Node: "b", Value: 300}}
	}
	expectLines(t, watch(t, 4*time.Second, tenTimesAsFast),
		"  20.0 of 100 s (20%), about 8s left; worst receiver 300 packets/s, at b",
		"  40.0 of 100 s (40%), about 6s left; worst receiver 300 packets/s, at b")
}

// The run prepares for 3 s, and then takes 4 s. No receiver has a figure.
func TestPreparationsDoNotCountTowardsThePace(t *testing.T) {
	rowsAt := func(wall time.Duration) []results.Row {
		reached := min(25*(wall-3*time.Second), 100*time.Second)
		if reached <= 0 {
			return nil
		}
		return []results.Row{{Time: reached, Metric: metric.Sent.Name, Flow: "f", Node: "a"}}
	}
	expectLines(t, watch(t, 8*time.Second, rowsAt),
		"   0.0 of 100 s (0%), getting ready",
		"  25.0 of 100 s (25%), about 3s left",
		"  75.0 of 100 s (75%), about 1s left",
		" 100.0 of 100 s (100%), writing the results")
}

func TestAnHourOfProgressFitsInALog(t *testing.T) {
	if lines := len(watch(t, time.Hour, noRows)); lines < 120 || lines > 140 {
		t.Errorf("it prints %d lines, want about two a minute", lines)
	}
}
