package runner

import (
	"errors"
	"fmt"
	"path/filepath"

	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/experiment/calibration"
	"github.com/airloop/airloop/internal/experiment/report"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/host/atomicfile"
	"github.com/airloop/airloop/internal/model/optimum"
)

// conclude closes the folder of a run that has ended, and writes its summary and report.
// Without collected rows, the report reads them from the folder.
func conclude(folder *results.Folder, e *spec.Experiment, s *results.Summary, collected *report.Collector) error {
	if s.Unfinished() {
		salvage(folder.Path, e, s)
	}
	// The summary is first written as it stands, because a second Ctrl-C may not wait for the optimum.
	err := errors.Join(folder.Close(), folder.WriteSummary(s))
	addOptimum(e, s)
	if err == nil {
		err = writeSummaryAndReport(folder, e, s, collected)
	}
	if err != nil {
		return fmt.Errorf("write results to %s: %w", folder.Path, err)
	}
	return nil
}

// addOptimum does nothing unless all the nodes were emulated in the file's own world.
func addOptimum(e *spec.Experiment, s *results.Summary) {
	if !e.HasTraffic() {
		return // A calibration measures whatever world it finds.
	}
	digest := emulator.Digest(e)
	ownWorld := e.RealOnly == nil
	for _, node := range s.Nodes {
		if node.World == digest {
			continue
		}
		ownWorld = false
		if node.World != "" {
			s.Warn(OtherWorld.Of("the emulated nodes have another layout or medium than this file: " +
				"give airloop emulate the same file and overrides"))
		}
	}
	if !ownWorld {
		return
	}
	// A run's measurements, and a shared controller, are worth more than its optimum.
	defer func() {
		if fault := recover(); fault != nil {
			s.Warn(noOptimum.Of("the optimum could not be found: %v", fault))
		}
	}()
	optimum.Add(e, s)
}

func writeSummaryAndReport(folder *results.Folder, e *spec.Experiment, s *results.Summary, collected *report.Collector) error {
	if err := folder.WriteSummary(s); err != nil {
		return err
	}
	if measured := s.Calibration(); measured != nil {
		if err := atomicfile.Write(filepath.Join(folder.Path, calibration.FileName), measured.JSON(), 0o666); err != nil {
			return err
		}
	}
	page, err := collected.Report(e, s, folder.Path)
	if err == nil {
		err = page.Save(folder.Path)
	}
	if err != nil {
		s.Warn(noReport.Of("the report could not be written: make it with airloop report"))
		folder.WriteSummary(s) // The report's error is the one to return.
	}
	return err
}
