package service

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/api"
	"github.com/airloop/airloop/internal/experiments"
	"github.com/airloop/airloop/internal/nodeset"
	"github.com/airloop/airloop/internal/results"
	"github.com/airloop/airloop/internal/spec"
	"github.com/airloop/airloop/internal/testbed"
)

// metricsChunk is the most of metrics.csv in one answer.
const metricsChunk = 4 << 20

func (s *Service) startRun(e *spec.Experiment) (api.Run, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closing {
		return api.Run{}, refusal(http.StatusServiceUnavailable, errClosing)
	}
	if err := s.controller.Free(e.NodeNames()); err != nil {
		return api.Run{}, refusal(http.StatusConflict, err)
	}
	if command := e.Allocator.Command; e.Allocator.Method == spec.External && !slices.ContainsFunc(s.Commands, func(allowed string) bool { return slices.Equal(strings.Fields(allowed), command) }) {
		return api.Run{}, refusal(http.StatusForbidden, fmt.Errorf("the controller's operator has not allowed this allocator: see airloop controller --allow-command %q", strings.Join(command, " ")))
	}
	policy, stop, err := experiments.StartPolicy(e, "")
	if err != nil {
		return api.Run{}, err
	}
	summary := experiments.NewSummary(e, results.Controlled, time.Now())
	id := testbed.NewRunID(summary.Started)
	summary.Run = id
	folder, err := results.Create(filepath.Join(s.Home.Runs(), id), e.Text, summary)
	if err != nil {
		stop()
		return api.Run{}, err
	}
	s.Log.Info("run started", "run", id, "name", e.Name)
	run := s.controller.Start(id, testbed.Job{Experiment: e, Policy: policy, Summary: summary, Record: folder.Record})
	s.active[id] = run
	s.running.Go(func() {
		<-run.Done
		stop()
		if err := experiments.Conclude(folder, e, summary); err != nil {
			s.Log.Error("results are incomplete", "run", id, "cause", err)
		}
		s.Log.Info("run ended", "run", id, "status", summary.Status)
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.active, id)
	})
	return api.Run{ID: id}, nil
}

func (s *Service) activeRun(id string) *testbed.Run {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.active[id]
}

// describeRun reads a run that has ended from its folder, so it also knows those
// of before a restart.
func (s *Service) describeRun(id string) (api.Run, error) {
	if run := s.activeRun(id); run != nil {
		return api.Run{ID: id, Waiting: run.Waiting()}, nil
	}
	file, err := s.openResult(id, results.SummaryFile)
	if err != nil {
		return api.Run{}, err
	}
	defer file.Close()
	run := api.Run{ID: id}
	err = json.NewDecoder(file).Decode(&run.Summary)
	return run, err
}

func (s *Service) metrics(id string, offset int64) ([]byte, error) {
	file, err := s.openResult(id, results.MetricsFile)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	lines, err := io.ReadAll(io.NewSectionReader(file, offset, metricsChunk))
	return results.WholeLines(lines), err
}

func (s *Service) openResult(id, name string) (*os.File, error) {
	if nodeset.CheckName(id) == nil {
		if file, err := os.Open(filepath.Join(s.Home.Runs(), id, name)); !errors.Is(err, fs.ErrNotExist) {
			return file, err
		}
	}
	return nil, refusal(http.StatusNotFound, errors.New("there is no such run"))
}
