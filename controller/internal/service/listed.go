package service

import (
	"os"
	"time"

	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/host/home"
)

// A listedEntry is what the list says of an ended run. It holds while the run's summary has this time and size.
type listedEntry struct {
	run      api.Run
	modified time.Time
	size     int64
}

// listedRun describes a run without its summary. The web console asks for the list all the time, and
// the summary of hundreds of nodes is slow to read, so each is read only once.
func (s *Service) listedRun(id string) (api.Run, error) {
	if run := s.activeRun(id); run != nil {
		return run.describe(), nil
	}
	file, statErr := os.Stat(s.Home.Path(home.Runs, id, results.SummaryFile))
	if kept, found := s.listed.Load(id); found && statErr == nil {
		entry := kept.(listedEntry)
		if entry.modified.Equal(file.ModTime()) && entry.size == file.Size() {
			return entry.run, nil
		}
	}
	run, err := s.describeRun(id)
	if err != nil {
		return api.Run{}, err
	}
	run.Summary = nil
	if statErr == nil && !run.Active() {
		s.listed.Store(id, listedEntry{run: run, modified: file.ModTime(), size: file.Size()})
	}
	return run, nil
}
