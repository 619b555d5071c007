package experiments

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/atomicfile"
	"github.com/airloop/airloop/internal/build"
	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/optimum"
	"github.com/airloop/airloop/internal/report"
	"github.com/airloop/airloop/internal/results"
	"github.com/airloop/airloop/internal/spec"
)

// NewSummary is the summary of a run that has measured nothing yet.
func NewSummary(e *spec.Experiment, testbed results.Testbed, now time.Time) *results.Summary {
	s := &results.Summary{
		Version: results.Version, Name: e.Name, Seed: e.Seed, Status: results.Interrupted, Error: results.Unfinished,
		Software: build.Version(), Testbed: testbed, Run: newRunID(now), Started: now.UTC().Truncate(time.Millisecond),
		MeasureFrom: e.MeasureFrom.Seconds(), Flows: map[string]*results.Flow{}, Nodes: map[string]*results.Node{},
	}
	for _, node := range e.Nodes {
		s.Nodes[node.Name] = new(results.Node)
	}
	for _, f := range e.Flows {
		flow := &results.Flow{Receivers: map[string]*results.Receiver{}}
		for _, receiver := range f.Receivers {
			flow.Receivers[e.Nodes[receiver.Node].Name] = &results.Receiver{Required: math.Round(1000*receiver.Require) / 1000}
		}
		s.Flows[f.Name] = flow
	}
	return s
}

// newRunID returns a name that sorts by time, and that no other run has.
func newRunID(now time.Time) string {
	return now.UTC().Format("20060102-150405-") + strings.ToLower(rand.Text()[:4])
}

// Conclude closes the folder of a run that has ended, and writes its summary and report.
func Conclude(folder *results.Folder, e *spec.Experiment, s *results.Summary) error {
	if s.Error == results.Unfinished {
		salvage(folder, e, s)
	}
	// First as it stands: a second Ctrl-C may not wait for the optimum.
	err := errors.Join(folder.Close(), folder.WriteSummary(s))
	if judge(e, s); err == nil {
		err = folder.WriteSummary(s)
	}
	if err == nil {
		err = writeReport(folder, e, s)
	}
	if err != nil {
		return fmt.Errorf("write results to %s: %w", folder.Path, err)
	}
	return nil
}

// salvage fills in from metrics.csv what a controller that died could not.
func salvage(folder *results.Folder, e *spec.Experiment, s *results.Summary) {
	s.Status, s.Error = results.Failed, "the controller died in mid-run; the measurements up to then are kept"
	metrics, err := os.Open(folder.File(results.MetricsFile))
	if err != nil {
		return
	}
	defer metrics.Close()
	marks := map[*results.Receiver]results.Row{}
	_ = results.ReadRows(metrics, func(row results.Row) {
		s.Elapsed = max(s.Elapsed, row.Time.Seconds())
		flow := slices.IndexFunc(e.Flows, func(f spec.Flow) bool { return f.Name == row.Flow })
		if row.Metric != results.Delivered || flow < 0 || s.Flows[row.Flow].Receivers[row.Node] == nil {
			return
		}
		r := s.Flows[row.Flow].Receivers[row.Node]
		if r.Delivered = new(int64(row.Value)); row.Time <= e.MeasureFrom {
			marks[r] = row
		} else {
			packets := row.Value - marks[r].Value
			r.SetThroughput(packets, packets*float64(e.Flows[flow].PacketSize), row.Time-marks[r].Time)
		}
	})
}

const otherWorld = "the emulated nodes have another layout or medium than this file: give airloop emulate the same file and overrides"

// judge adds the optimum if the nodes were emulated in the file's own world.
func judge(e *spec.Experiment, s *results.Summary) {
	digest, own := emulator.Digest(e), true
	for _, node := range s.Nodes {
		own = own && node.World == digest
		if node.World != "" && node.World != digest && !slices.Contains(s.Warnings, otherWorld) {
			s.Warnings = append(s.Warnings, otherWorld)
		}
	}
	if own && e.RealOnly == nil {
		optimum.Add(e, s)
	}
}

func writeReport(folder *results.Folder, e *spec.Experiment, s *results.Summary) error {
	metrics, err := os.Open(folder.File(results.MetricsFile))
	if err != nil {
		return err
	}
	defer metrics.Close()
	var page bytes.Buffer
	if err := report.Write(&page, e, s, metrics); err != nil {
		return err
	}
	return atomicfile.Write(folder.File(results.ReportFile), page.Bytes(), 0o666)
}
