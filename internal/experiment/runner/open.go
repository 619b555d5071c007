package runner

import (
	"errors"
	"fmt"
	"path/filepath"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/yamldoc"
)

// Open reads a results folder. The figures of a run that was killed are made from its rows.
func Open(path string) (*spec.Experiment, *results.Summary, error) {
	s, err := results.ReadSummary(path)
	if err != nil {
		return nil, nil, err
	}
	e, err := readExperiment(path, s)
	if err != nil {
		return nil, nil, err
	}
	if s.Unfinished() {
		salvage(path, e, s)
	}
	return e, s, nil
}

// ConcludeAbandoned gives a final summary and a report to a run whose controller was killed.
// It returns nil and does nothing if the folder holds no such run.
func ConcludeAbandoned(path string) (*results.Summary, error) {
	s, err := results.ReadSummary(path)
	if err != nil || !s.Unfinished() {
		return nil, nil
	}
	e, err := readExperiment(path, s)
	if err != nil {
		return nil, err
	}
	folder, err := results.Reopen(path)
	if err != nil {
		return nil, err
	}
	salvage(path, e, s)
	s.Fail(errors.New("the controller died in mid-run; the measurements up to then are kept"))
	return s, conclude(folder, e, s, nil)
}

// readExperiment reads the experiment of a results folder, and checks it against the folder's summary.
func readExperiment(folder string, s *results.Summary) (*spec.Experiment, error) {
	path := filepath.Join(folder, results.ExperimentFile)
	text, err := readFile(path, yamldoc.MaxFormatted)
	if err != nil {
		return nil, err
	}
	e, err := parser.ParseSaved(path, text)
	if err != nil {
		return nil, err
	}
	if !s.Covers(e) {
		return nil, fmt.Errorf("%s: its summary is of another experiment", folder)
	}
	return e, nil
}

// salvage fills in from metrics.csv the figures that a controller did not live to give.
func salvage(folder string, e *spec.Experiment, s *results.Summary) {
	offers := map[string]spec.Offer{}
	for _, f := range e.Flows {
		offers[f.Name] = f.Offer
	}
	// Each receiver's throughput counts from its last row before the measured time.
	baselines := map[*results.Receiver]results.Row{}
	// A damaged file still gives the rows before the damage.
	_ = results.ReadMetrics(folder, func(row results.Row) {
		s.Elapsed = max(s.Elapsed, row.Time.Seconds())
		offer, isFlow := offers[row.Flow]
		if row.Metric != metric.Delivered.Name || !isFlow {
			return
		}
		receiver := s.Flows[row.Flow].Receivers[row.Node]
		if receiver == nil {
			return
		}
		receiver.Delivered = new(int64(row.Value))
		if row.Time <= e.MeasureFrom {
			baselines[receiver] = row
			return
		}
		baseline := baselines[receiver]
		packets := row.Value - baseline.Value
		receiver.SetThroughput(packets, packets*float64(offer.PacketSize), row.Time-baseline.Time)
		if offer.PacketSizes != nil {
			receiver.Bits = nil // The rows count packets, and do not tell their sizes.
		}
	})
}
