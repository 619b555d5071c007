package core

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/job"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/text/nodeset"
)

const (
	joinTimeout = 30 * time.Second
	stopTimeout = 3 * time.Second
	heartbeat   = time.Second
	// lostAfter is how long a run goes on without one of its nodes.
	lostAfter = 15 * time.Second
)

type phase int

const (
	gathering phase = iota // for the nodes to be online
	joining
	measuring // the links, before time 0
	running
	stopping
	ended
)

// A Run is one experiment, from waiting for its nodes to restoring their radios.
type Run struct {
	job.Launch
	*Controller
	phase        phase
	begun        bool
	nodes        []*member
	index        map[string]int // by the agent's name
	laggard      int            // where awaits last found a node
	seq          uint64
	origin       time.Duration
	rounds       *rounds
	join         protocol.Join // without any one node's part
	unsubscribe  func()
	slots        *slots
	directory    *directory
	links        *linkService // nil, as forwarder is, unless the flows need measured links
	forwarder    *forwarder
	answeredThen func()       // what follows once no command is unanswered
	events       []spec.Event // still to come
	eventTimer   *loop.Timer
	watchers     []*watcher
	wires        []spec.Wire     // as the events have left them
	resumed      []time.Duration // when each flow was last started by one

	deadline, pulse *loop.Timer // of the phase, and for signs of life
}

// Start implements [job.Controller].
func (c *Controller) Start(plan job.Launch) (job.Run, error) {
	agents, err := c.Agents(plan.Experiment)
	if err != nil {
		return nil, err
	}
	err = c.Free(plan.Summary.Owner, agents)
	if err != nil {
		return nil, err
	}
	r := &Run{Launch: plan, Controller: c, index: map[string]int{}, watchers: newWatchers(plan.Experiment), wires: slices.Clone(plan.Experiment.Wires)}
	r.resumed = make([]time.Duration, len(plan.Experiment.Flows))
	for i, agent := range agents {
		r.nodes = append(r.nodes, newMember(r, i, agent))
	}
	r.rounds, r.events, r.eventTimer = newRounds(r), plan.Experiment.Events, c.clock.NewTimer(r.happen)
	r.deadline, r.pulse = c.clock.NewTimer(r.overdue), c.clock.NewTimer(r.beat)
	r.deadline.After(plan.Experiment.Wait)
	r.gather()
	return r, nil
}

// Interrupt ends the run early.
func (r *Run) Interrupt() { r.end(results.Interrupted, nil) }

// Elapsed is how far the run has got.
func (r *Run) Elapsed() time.Duration { return r.Experiment.Duration - r.left() }

func (r *Run) names(chosen func(*member) bool) []string {
	var names []string
	for _, m := range r.nodes {
		if chosen(m) {
			names = append(names, m.Name)
		}
	}
	return names
}

// awaits reports whether a node is still awaited. It is asked at each message, so it starts with the
// last such node: a round then costs one pass over the nodes, and not one for each of them.
func (r *Run) awaits(awaited func(*member) bool) bool {
	for range r.nodes {
		if awaited(r.nodes[r.laggard]) {
			return true
		}
		r.laggard = (r.laggard + 1) % len(r.nodes)
	}
	return false
}

func (r *Run) elapsed() time.Duration { return r.clock.Now() - r.origin }

func (r *Run) left() time.Duration {
	if !r.begun {
		return r.Experiment.Duration
	}
	return max(0, r.Experiment.Duration-r.elapsed())
}

func firstFew(errs []error) error {
	errs = slices.DeleteFunc(errs, func(err error) bool { return err == nil })
	return errors.Join(errs[:min(len(errs), 5)]...)
}

// progress is called when a node has answered.
func (r *Run) progress() {
	if r.phase == running {
		r.rounds.answered()
		return
	}
	if r.awaits((*member).busy) {
		return
	}
	switch r.phase {
	case joining:
		r.joined()
	case measuring:
		if then := r.answeredThen; then != nil {
			r.answeredThen = nil
			r.deadline.Stop()
			then()
		}
	case stopping:
		r.finish()
	}
}

func (r *Run) joined() {
	if r.forwarder == nil {
		r.begin()
		return
	}
	r.phase = measuring
	r.deadline.Stop()
	r.forwarder.prepare(r.begin)
}

// whenAnswered goes on with the measuring once every node has its settings.
func (r *Run) whenAnswered(then func()) {
	r.answeredThen = then
	r.deadline.After(joinTimeout)
	r.progress()
}

func (r *Run) begin() {
	r.phase, r.begun, r.origin = running, true, r.clock.Now()
	r.deadline.After(r.Experiment.Duration)
	for _, m := range r.nodes {
		m.heardAt = r.origin
		if m.absent {
			continue
		}
		r.sights[m.agent] = &sight{at: cmp.Or(m.At, r.Status(m.agent).At), run: r.ID, flows: r.Experiment.Flows}
		m.ledger.open(m.radio)
	}
	if r.links != nil {
		r.links.record(0, r.links.presentNodes())
	}
	r.rounds.open()
	r.happen()
}

func (r *Run) beat() {
	r.pulse.After(heartbeat)
	r.rounds.publish()
	limit := lostAfter + 2*r.rounds.length
	if lost := r.names(func(m *member) bool { return !m.Optional && r.clock.Now()-m.heardAt > limit }); r.phase == running && lost != nil {
		r.end(results.Failed, fmt.Errorf("nothing heard from %s for %v", nodeset.Brief(lost), limit.Round(time.Second)))
	}
}

func (r *Run) overdue() {
	silent := nodeset.Brief(r.names((*member).busy))
	switch r.phase {
	case gathering:
		r.waited()
	case joining, measuring:
		first := r.nodes[slices.IndexFunc(r.nodes, (*member).busy)]
		r.end(results.Failed, fmt.Errorf("%s did not join in %v: %s", silent, joinTimeout, cmp.Or(first.excuse, "no answer")))
	case running:
		r.end(results.Completed, nil)
	case stopping:
		r.warn("%s did not confirm the end of the run; an agent restores its radio by itself when the controller is silent", silent)
		r.finish()
	}
}

func (r *Run) end(status results.Status, cause error) {
	if r.phase >= stopping {
		return
	}
	if r.Summary.Status, r.Summary.Error = status, ""; cause != nil {
		r.Summary.Error = cause.Error()
	}
	if r.phase == running {
		r.Summary.Elapsed = min(r.elapsed(), r.Experiment.Duration).Seconds()
	}
	untouched := r.phase == gathering
	r.phase = stopping
	r.rounds.timer.Stop()
	r.pulse.Stop()
	r.eventTimer.Stop()
	r.directory.stop()
	if r.links != nil {
		r.links.prober.stop()
	}
	if r.slots.stop(); r.unsubscribe != nil {
		r.unsubscribe()
	}
	if untouched {
		r.finish()
		return
	}
	if r.deadline.After(stopTimeout + 2*crowding(len(r.nodes))); r.Experiment.Apps != nil {
		r.deadline.After(appsStopTimeout + 2*crowding(len(r.nodes)))
	}
	for _, m := range r.nodes {
		m.tell(nil, "the run ended")
		m.send(protocol.Command{Stop: true})
	}
}

func (r *Run) finish() {
	r.phase = ended
	r.deadline.Stop()
	for _, m := range r.nodes {
		m.abandon()
		m.summarise(r.Summary)
		if r.members[m.agent] == m {
			delete(r.members, m.agent)
		}
	}
	r.Summary.Rounds = r.rounds.tally
	r.summariseChunks()
	if r.forwarder != nil {
		r.forwarder.summarise()
	}
	r.review()
	// Later, so that whoever called Start has its Run first.
	r.clock.After(0, r.Done)
}

const maxWarnings = 20

func (r *Run) warn(format string, args ...any) {
	warning := fmt.Sprintf(format, args...)
	if len(r.Summary.Warnings) < maxWarnings && !slices.Contains(r.Summary.Warnings, warning) {
		r.Summary.Warnings = append(r.Summary.Warnings, warning)
		r.log.Info(warning, "run", r.ID)
	}
}

func (r *Run) record(rows []results.Row) {
	r.kept(r.Record(rows))
	r.watch(rows)
}

// kept fails the run if its results could not be written.
func (r *Run) kept(err error) {
	if err == nil {
		return
	}
	err = fmt.Errorf("record measurements: %w", err)
	if r.end(results.Failed, err); !strings.Contains(r.Summary.Error, err.Error()) {
		r.Summary.Status, r.Summary.Error = results.Failed, strings.TrimPrefix(r.Summary.Error+"\n"+err.Error(), "\n")
	}
}
