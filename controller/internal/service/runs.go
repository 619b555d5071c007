package service

import (
	"cmp"
	"context"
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
	"github.com/airloop/airloop/internal/experiment/warning"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/text/yamldoc"
)

// An activeRun is a run whose folder is not complete yet. It is also the [runner.Testbed]
// for that one run: the service's own nodes.
type activeRun struct {
	*job.Live
	controller *liveCore
	allowance  allowance
	// cancel ends the context of the run and of its policy.
	cancel context.CancelFunc
	// about is replaced as a whole when the run's first rows come.
	about atomic.Pointer[api.Run]
}

func (*activeRun) Kind() results.Testbed { return results.Controlled }

func (*activeRun) Remote() bool { return false }

// Check leaves it to the state machine, which knows what the nodes can do.
func (*activeRun) Check(*spec.Experiment) error { return nil }

func (r *activeRun) Start(ctx context.Context, a runner.Assignment) (wait func() error, err error) {
	r.Live, err = r.controller.Start(r.allowance.limit(a.Job))
	if err != nil {
		return nil, refusal(http.StatusConflict, err)
	}
	return func() error {
		r.Wait(ctx)
		return nil
	}, nil
}

// Interrupt asks the run to end early, and not to wait for its policy's answer.
func (r *activeRun) Interrupt() {
	r.Live.Interrupt()
	r.cancel()
}

func (r *activeRun) began(at time.Time) {
	about := *r.about.Load()
	about.State = api.Running
	about.Started = at
	r.about.Store(&about)
}

func (r *activeRun) warned(warnings []warning.Warning) {
	about := *r.about.Load()
	about.Warnings = nil
	for _, w := range warnings {
		about.Warnings = append(about.Warnings, w.String())
	}
	r.about.Store(&about)
}

func (r *activeRun) describe() api.Run {
	run := *r.about.Load()
	elapsed, waiting := r.Progress()
	run.Elapsed = elapsed.Round(time.Millisecond).Seconds()
	run.Waiting = waiting
	return run
}

func getExperiments(*call) (api.Experiments, error) {
	var list api.Experiments
	for _, name := range builtin.Names() {
		text, err := builtin.Text(name)
		if err != nil {
			return list, err
		}
		list.Experiments = append(list.Experiments, api.Experiment{
			Name:        name,
			Description: builtin.Description(name),
			Text:        string(text),
		})
	}
	return list, nil
}

func (s *Service) postRun(c *call) (api.Run, error) {
	e, err := postedExperiment(c)
	if err != nil {
		return api.Run{}, bad(err)
	}
	c.entry.Detail = e.Name + " on " + strings.Join(e.NodeNames(), ",")
	if err := s.checkAllocator(e); err != nil {
		return api.Run{}, refusal(http.StatusForbidden, err)
	}
	run, err := s.startRun(e, c.who.Name)
	c.entry.Target = run.ID
	// A run ends the leases that settings took.
	s.saveLeasesSoon()
	return run, err
}

func postedExperiment(c *call) (*spec.Experiment, error) {
	// One byte more than the limit is enough to be refused.
	text, err := io.ReadAll(io.LimitReader(c.Body, yamldoc.MaxSize+1))
	if err != nil {
		return nil, err
	}
	e, err := parser.Parse(cmp.Or(c.URL.Query().Get("file"), "experiment"), text)
	if err != nil {
		return nil, err
	}
	if e.Sweep.Many() {
		return nil, errors.New("a file with sweep or repeat is many runs: start it with airloop run --controller")
	}
	return e, nil
}

// checkAllocator refuses an external allocator unless the operator has allowed it, with just those arguments.
func (s *Service) checkAllocator(e *spec.Experiment) error {
	if e.Allocator.Method != spec.External {
		return nil
	}
	for _, allowed := range s.Commands {
		if slices.Equal(strings.Fields(allowed), e.Allocator.Command) {
			return nil
		}
	}
	return fmt.Errorf(
		"the controller's operator has not allowed this allocator: see airloop controller --allow-command %q",
		strings.Join(e.Allocator.Command, " "))
}

func (s *Service) startRun(e *spec.Experiment, owner string) (api.Run, error) {
	if err := s.disk.admitRun(); err != nil {
		return api.Run{}, err
	}
	ctx, cancel := context.WithCancel(context.Background())
	active := &activeRun{
		controller: s.controller,
		allowance:  allowance{disk: &s.disk, quota: s.Quota},
		cancel:     cancel,
	}
	request := runner.Request{
		Experiment: e,
		Testbed:    active,
		Owner:      owner,
		Exporter:   s.exporter,
		Observer:   runner.Observer{Began: active.began, Warned: active.warned},
	}
	stepped := newSteppedRun(ctx, &request)
	run, err := runner.New(request)
	if err != nil {
		return api.Run{}, err
	}
	about := api.Run{
		ID:       run.Summary.Run,
		Name:     e.Name,
		Owner:    owner,
		State:    api.Starting,
		Started:  run.Summary.Started,
		Duration: e.Duration.Seconds(),
	}
	active.about.Store(&about)

	// The lock keeps others from finding the folder before the run is listed as active.
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closing {
		return api.Run{}, refusal(http.StatusServiceUnavailable, errClosing)
	}
	if err := run.Start(ctx, s.Home.Path(home.Runs, about.ID)); err != nil {
		return api.Run{}, err
	}
	s.Log.Info("run started", "run", about.ID, "name", e.Name, "owner", owner)
	s.active[about.ID] = active
	if stepped != nil {
		s.stepped[about.ID] = stepped
	}
	s.running.Go(func() {
		err := run.Wait()
		if stepped != nil {
			s.endStepping(about.ID, stepped)
		}
		if run.Summary.Calibration() != nil {
			s.saveCalibrations()
		}
		if run.Folder == "" {
			s.rememberNeverBegan(run.Summary)
		}
		s.runEnded(run.Summary, err)
	})
	return about, nil
}

// runEnded is given the error, if any, with which the run's results were written.
func (s *Service) runEnded(summary *results.Summary, writeErr error) {
	if writeErr != nil {
		s.Log.Error("results are incomplete", "run", summary.Run, "cause", writeErr)
	}
	s.Log.Info("run ended", "run", summary.Run, "status", summary.Status)
	s.note(api.AuditEntry{
		Who:    summary.Owner,
		Action: "run ended",
		Target: summary.Run,
		Detail: string(summary.Status),
	})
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
	run := s.activeRun(c.PathValue("id"))
	if run == nil {
		return s.getRun(c)
	}
	if err := mayTouch(c.who, run.about.Load().Owner, "stop"); err != nil {
		return api.Run{}, err
	}
	run.Interrupt()
	return s.getRun(c)
}

// mayTouch refuses anyone but a run's owner and the administrators.
func mayTouch(who api.Person, owner, verb string) error {
	if owner == who.Name || who.Role == api.Administer {
		return nil
	}
	return refusal(http.StatusForbidden, fmt.Errorf("the run is %s's: only they or an administrator may %s it", owner, verb))
}
