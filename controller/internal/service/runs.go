package service

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/airloop/airloop/experiments/builtin"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/job"
	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/text/yamldoc"
)

// An activeRun stays so until its folder is complete.
type activeRun struct {
	*job.Live
	about atomic.Pointer[api.Run]
}

func (r *activeRun) describe() api.Run {
	run := *r.about.Load()
	elapsed, waiting := r.Progress()
	run.Elapsed, run.Waiting = elapsed.Round(time.Millisecond).Seconds(), waiting
	return run
}

func getExperiments(*call) (list api.Experiments, _ error) {
	for _, name := range builtin.Names() {
		text, _ := builtin.Text(name)
		list.Experiments = append(list.Experiments, api.Experiment{Name: name, Description: builtin.Description(name), Text: string(text)})
	}
	return list, nil
}

func (s *Service) postRun(c *call) (api.Run, error) {
	text, err := io.ReadAll(io.LimitReader(c.Body, yamldoc.MaxSize+1))
	if err != nil {
		return api.Run{}, bad(err)
	}
	e, err := parser.Parse(cmp.Or(c.URL.Query().Get("file"), "experiment"), text)
	if err != nil {
		return api.Run{}, bad(err)
	} else if e.Sweep.Many() {
		return api.Run{}, bad(errors.New("a file with sweep or repeat is many runs: start it with airloop run --controller"))
	}
	c.entry.Detail = e.Name + " on " + strings.Join(e.NodeNames(), ",")
	if command := e.Allocator.Command; e.Allocator.Method == spec.External && !slices.ContainsFunc(s.Commands, func(allowed string) bool { return slices.Equal(strings.Fields(allowed), command) }) {
		return api.Run{}, refusal(http.StatusForbidden, fmt.Errorf("the controller's operator has not allowed this allocator: see airloop controller --allow-command %q", strings.Join(command, " ")))
	}
	run, err := s.startRun(e, c.who.Name)
	c.entry.Target = run.ID
	return run, err
}

func (s *Service) startRun(e *spec.Experiment, owner string) (api.Run, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closing {
		return api.Run{}, refusal(http.StatusServiceUnavailable, errClosing)
	}
	policy, stop, err := runner.StartPolicy(e, "")
	if err != nil {
		return api.Run{}, err
	}
	summary := runner.NewSummary(e, results.Controlled, time.Now())
	summary.Owner = owner
	folder, err := results.Create(s.Home.Path(home.Runs, summary.Run), e.Text, summary)
	if err != nil {
		stop()
		return api.Run{}, err
	}
	run, about := new(activeRun), api.Run{ID: summary.Run, Name: e.Name, Owner: owner, State: api.Starting, Started: summary.Started, Duration: e.Duration.Seconds()}
	run.about.Store(&about)
	record, exported := folder.Recorder(summary), s.exporter.Follow(folder.Path)
	run.Live, err = s.controller.Start(job.Job{Experiment: e, Policy: policy, Summary: summary, Save: folder.Save, Record: func(rows []results.Row) error {
		err := record(rows)
		if now := *run.about.Load(); now.State == api.Starting {
			now.State, now.Started = api.Running, summary.Started
			run.about.Store(&now)
		}
		return err
	}})
	if err != nil {
		stop()
		folder.Discard()
		exported()
		return api.Run{}, refusal(http.StatusConflict, err)
	}
	s.Log.Info("run started", "run", about.ID, "name", e.Name, "owner", owner)
	s.active[about.ID] = run
	s.running.Go(func() {
		<-run.Done
		stop()
		exported()
		s.conclude(folder, e, summary)
	})
	return about, nil
}

func (s *Service) conclude(folder *results.Folder, e *spec.Experiment, summary *results.Summary) {
	if err := runner.Conclude(folder, e, summary); err != nil {
		s.Log.Error("results are incomplete", "run", summary.Run, "cause", err)
	}
	s.Log.Info("run ended", "run", summary.Run, "status", summary.Status)
	s.note(api.AuditEntry{Who: summary.Owner, Action: "run ended", Target: summary.Run, Detail: string(summary.Status)})
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.active, summary.Run)
}

func (s *Service) activeRun(id string) *activeRun {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.active[id]
}

func (s *Service) postStop(c *call) (api.Run, error) {
	if run := s.activeRun(c.PathValue("id")); run != nil {
		if owner := run.about.Load().Owner; owner != c.who.Name && c.who.Role != api.Administer {
			return api.Run{}, refusal(http.StatusForbidden, fmt.Errorf("the run is %s's: only they or an administrator may stop it", owner))
		}
		run.Interrupt()
	}
	return s.getRun(c)
}
