package runner

import (
	"crypto/rand"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/report"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/host/build"
	"github.com/airloop/airloop/internal/model/optimum"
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
		salvage(folder.Path, e, s)
	}
	// First as it stands: a second Ctrl-C may not wait for the optimum.
	err := errors.Join(folder.Close(), folder.WriteSummary(s))
	if judge(e, s); err == nil {
		err = folder.WriteSummary(s)
	}
	if err == nil {
		if err = writeReport(folder, e, s); err != nil {
			s.Warnings = append(s.Warnings, "the report could not be written: make it with airloop report")
			folder.WriteSummary(s)
		}
	}
	if err != nil {
		return fmt.Errorf("write results to %s: %w", folder.Path, err)
	}
	return nil
}

// salvage fills in from metrics.csv what a controller that died could not.
func salvage(folder string, e *spec.Experiment, s *results.Summary) {
	s.Status, s.Error = results.Failed, "the controller died in mid-run; the measurements up to then are kept"
	marks := map[*results.Receiver]results.Row{}
	_ = results.ReadMetrics(folder, func(row results.Row) {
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

// OtherWorld is the warning for a run whose optimum cannot be known.
const OtherWorld = "the emulated nodes have another layout or medium than this file: give airloop emulate the same file and overrides"

// judge adds the optimum if the nodes were emulated in the file's own world.
func judge(e *spec.Experiment, s *results.Summary) {
	digest, own := emulator.Digest(e), true
	for _, node := range s.Nodes {
		own = own && node.World == digest
		if node.World != "" && node.World != digest && !slices.Contains(s.Warnings, OtherWorld) {
			s.Warnings = append(s.Warnings, OtherWorld)
		}
	}
	if own && e.RealOnly == nil {
		// A run's measurements, and a shared controller, are worth more than its optimum.
		defer func() {
			if fault := recover(); fault != nil {
				s.Warnings = append(s.Warnings, fmt.Sprint("the optimum could not be found: ", fault))
			}
		}()
		optimum.Add(e, s)
	}
}

func writeReport(folder *results.Folder, e *spec.Experiment, s *results.Summary) error {
	page, err := report.New(e, s, folder.Path)
	if err != nil {
		return err
	}
	return page.Save(folder.Path)
}

// Begin makes a run's folder at a path, or with none in ./results.
func Begin(path string, e *spec.Experiment, s *results.Summary) (*results.Folder, error) {
	folder, err := results.CreateAt(path, e.Text, s)
	if err == nil && e.SurveyText != nil {
		if err = folder.Save(spec.SurveyFile, e.SurveyText); err != nil {
			folder.Discard()
		}
	}
	return folder, err
}

// Open reads a results folder. The summary of a run that was killed is made from its rows.
func Open(path string) (*spec.Experiment, *results.Summary, error) {
	s, err := results.ReadSummary(path)
	if err != nil {
		return nil, nil, err
	}
	file := filepath.Join(path, results.ExperimentFile)
	text, err := read(file)
	if err != nil {
		return nil, nil, err
	}
	e, err := parser.Parse(file, text)
	if err == nil && !s.Covers(e) {
		err = fmt.Errorf("%s: its summary is of another experiment", path)
	} else if err == nil && s.Error == results.Unfinished {
		salvage(path, e, s)
		s.Status, s.Error = results.Interrupted, results.Unfinished
	}
	return e, s, err
}

// Emulable says why emulated nodes that may run these programs cannot run an experiment.
func Emulable(e *spec.Experiment, virtual bool, programs []string) error {
	if virtual && e.Apps != nil {
		return fmt.Errorf("app %s is a real program, which does not keep virtual time: leave out --virtual", e.Apps[0].Name)
	} else if e.RealOnly != nil {
		return e.RealOnly
	}
	for _, f := range e.Flows {
		if virtual && f.UDPIn != "" {
			return fmt.Errorf("flow %s has udp_in, and other programs do not keep virtual time: leave out --virtual", f.Name)
		}
	}
	for _, app := range e.Apps {
		if program := app.Commands[0][0]; !slices.Contains(programs, program) {
			return fmt.Errorf("app %s would run %s on this machine: allow that with --allow-app %[2]s", app.Name, program)
		}
	}
	return nil
}
