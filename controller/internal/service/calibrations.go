package service

import (
	"errors"
	"io/fs"
	"maps"
	"slices"

	"github.com/airloop/airloop/controller/internal/core"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/calibration"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/host/statefile"
)

// savedCalibrations is the file in which they outlast a restart. A medium can import it, as it does a run's.
type savedCalibrations struct {
	statefile.Versioned
	Nodes map[string]*calibration.Radio `json:"nodes"`
}

func (s *Service) resumeCalibrations() error {
	var saved savedCalibrations
	err := statefile.Read(s.Home.Path(home.Calibrations), &saved)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	maps.DeleteFunc(saved.Nodes, func(_ string, kept *calibration.Radio) bool { return kept == nil })
	s.controller.Do(func(inner *core.Controller) { inner.ResumeCalibrations(saved.Nodes) })
	return nil
}

// saveCalibrations is called when a run that made some has ended.
func (s *Service) saveCalibrations() {
	s.savingCalibrations.Lock()
	defer s.savingCalibrations.Unlock()
	var saved savedCalibrations
	if ran := s.controller.Do(func(inner *core.Controller) { saved.Nodes = inner.Calibrations() }); !ran {
		return
	}
	if err := statefile.Write(s.Home.Path(home.Calibrations), &saved); err != nil {
		s.Log.Error("the calibration will not outlast a restart", "cause", err)
	}
}

func describeCalibration(s core.Status) *api.Calibration {
	kept := s.Calibration
	if kept == nil {
		return nil
	}
	return &api.Calibration{
		Measured:       kept.Measured,
		Run:            kept.Run,
		Outdated:       s.Outdated,
		Verdict:        kept.Verdict(),
		Faults:         kept.Faults,
		PowerResponse:  kept.PowerResponse,
		WindowResponse: kept.WindowResponse,
		FixedRate:      int64(kept.FixedRate),
		MostFrames:     kept.MostFrames,
		Notes:          kept.Notes,
		Findings:       findingsOf(kept),
	}
}

// findingsOf gives the words of the table that airloop calibrate prints.
func findingsOf(kept *calibration.Radio) api.Findings {
	cells := kept.Cells()
	under := func(heading string) string { return cells[slices.Index(calibration.Header, heading)] }
	return api.Findings{
		Hears:   under("hears"),
		HeardBy: under("heard by"),
		Power:   under("power"),
		Rates:   under("bit rates"),
		Window:  under("window"),
		Frames:  under("frames/s"),
	}
}
