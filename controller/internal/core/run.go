package core

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/calibration"
	"github.com/airloop/airloop/internal/experiment/job"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/setting"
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

// A phase is one of the stages that a run goes through, in this order.
type phase int

const (
	gathering phase = iota // it waits for the nodes to be online
	joining                // they claim their radios
	measuring              // stations join; radios are called, calibrated if the file says so, and their links measured if a transport needs that
	running
	stopping // they restore their radios
	ended
)

// A Run is one experiment, from waiting for its nodes to restoring their radios.
type Run struct {
	job.Launch
	controller *Controller
	clock      *loop.Clock

	phase phase
	// origin is time 0 on the clock, once the run has begun.
	origin   time.Duration
	begun    bool
	joinedAt time.Duration
	// deadline ends a phase, and pulse sends the signs of life.
	deadline, pulse *loop.Timer
	// onAnswered is what follows once no command is unanswered, while links are measured.
	onAnswered func()
	// lastSeq numbers the commands.
	lastSeq uint64
	// recordedSettings are those that get rows in metrics.csv.
	recordedSettings []setting.Row
	// usesResponses says that the policy is shown what calibration found of the radios' power.
	usesResponses bool
	// lag is the most of any emulated radio.
	lag loop.Lag
	// movers says of each node whether the file moves it.
	movers []bool
	// unkept says that a failure to write the results has been reported.
	unkept bool

	roster
	// join is what every node is told, without its own part.
	join       protocol.Join
	transports transports
	rounds     *rounds
	prober     *prober
	timeline   *timeline
	airspace   *airspace // nil until the nodes have been gathered

	// rows are those of the report that is being read, and lastPeer is the peer of the last of them.
	rows     []results.Row
	lastPeer *member
}

// Start implements [job.Controller].
func (c *Controller) Start(launch job.Launch) (job.Run, error) {
	agents, err := c.Agents(launch.Experiment)
	if err != nil {
		return nil, err
	}
	if err := c.Free(launch.Summary.Owner, agents); err != nil {
		return nil, err
	}
	if err := c.limitWaiting(launch.Summary.Owner, agents); err != nil {
		return nil, err
	}
	r := &Run{Launch: launch, controller: c, clock: c.clock, roster: roster{index: map[string]int{}}}
	if err := r.adoptManager(); err != nil {
		return nil, err
	}
	for i, agent := range agents {
		r.nodes = append(r.nodes, newMember(r, i, agent))
	}
	r.recordedSettings = launch.Experiment.RecordedSettings()
	r.movers = launch.Experiment.Movers()
	r.rounds = newRounds(r)
	r.timeline = newTimeline(r)
	r.prober = newProber(r)
	r.deadline = c.clock.NewTimer(r.overdue)
	r.pulse = c.clock.NewTimer(r.beat)
	wait := launch.Experiment.Wait
	if r.confirmOptional() {
		wait = max(wait, confirmTime+crowding(len(agents)))
	}
	r.deadline.After(wait)
	r.gather()
	return r, nil
}

// Interrupt ends the run early.
func (r *Run) Interrupt() { r.end(results.Interrupted, nil) }

// Elapsed is how far the run has got.
func (r *Run) Elapsed() time.Duration { return min(r.elapsed(), r.Experiment.Duration) }

// latestEnd is how long the run may yet hold its nodes. It leaves out the seconds that measuring links takes.
func (r *Run) latestEnd() time.Duration {
	left := r.Experiment.Duration - r.Elapsed()
	if r.phase == gathering {
		left += r.deadline.Remaining()
	}
	if r.Experiment.Calibrate && r.phase < running {
		left += max(0, calibration.Takes(len(r.nodes))-r.calibratingFor())
	}
	return left
}

func (r *Run) calibratingFor() time.Duration {
	if r.phase != measuring {
		return 0
	}
	return r.clock.Now() - r.joinedAt
}

// elapsed is 0 until the run has begun, and goes on past its end.
func (r *Run) elapsed() time.Duration {
	if !r.begun {
		return 0
	}
	return r.clock.Now() - r.origin
}

// progress is called when a node has answered.
func (r *Run) progress() {
	if r.phase == running {
		r.rounds.openIfConfirmed()
		return
	}
	if r.awaits((*member).busy) {
		return
	}
	switch r.phase {
	case joining:
		r.joined()
	case measuring:
		if then := r.onAnswered; then != nil {
			r.onAnswered = nil
			r.deadline.Stop()
			then()
		}
	case stopping:
		r.finish()
	}
}

func (r *Run) joined() {
	r.phase = measuring
	r.joinedAt = r.clock.Now()
	r.deadline.Stop()
	r.awaitNetworks(func() {
		r.calibrate(func() {
			r.useCalibrations()
			r.callRoll(r.measureLinks)
		})
	})
}

func (r *Run) measureLinks() {
	if r.airspace.links == nil {
		r.begin()
		return
	}
	r.airspace.prepare(r.begin)
}

// whenAnswered goes on with the measuring once every node has its settings.
func (r *Run) whenAnswered(then func()) {
	r.onAnswered = then
	r.deadline.After(joinTimeout)
	r.progress()
}

func (r *Run) begin() {
	if r.Announce != nil {
		r.failUnlessKept(r.Announce(r.Summary.WarningsExcept()))
	}
	if r.phase >= stopping {
		return
	}
	r.phase = running
	r.begun = true
	r.origin = r.clock.Now()
	r.deadline.After(r.Experiment.Duration)
	for _, m := range r.nodes {
		m.heardAt = r.origin
		if !m.absent {
			r.controller.watchNode(m)
			m.recordStartingSettings()
		}
	}
	if links := r.airspace.links; links != nil {
		r.record(links.rowsOf(r.radiosOnAir()))
	}
	r.beginCaptures()
	r.rounds.open()
	r.timeline.runDue()
}

// beat sends a sign of life, and fails the run if a node that it needs has been lost.
func (r *Run) beat() {
	r.pulse.After(heartbeat)
	r.rounds.publish()
	if r.phase != running {
		return
	}
	limit := lostAfter + 2*r.rounds.length
	lost := r.names(func(m *member) bool { return !m.Optional && r.clock.Now()-m.heardAt > limit })
	if lost != nil {
		r.fail(fmt.Errorf("nothing heard from %s for %v", nodeset.Brief(lost), limit.Round(time.Second)))
	}
}

// overdue is called when a phase has had its time.
func (r *Run) overdue() {
	silent := nodeset.Brief(r.names((*member).busy))
	switch r.phase {
	case gathering:
		r.giveUpWaiting()
	case measuring:
		r.fail(fmt.Errorf("%s stopped answering before time 0, while the links were measured", silent))
	case joining:
		first := r.nodes[slices.IndexFunc(r.nodes, (*member).busy)]
		r.fail(fmt.Errorf("%s did not join in %v: %s", silent, joinTimeout, cmp.Or(first.commands.obstacle, "no answer")))
	case running:
		r.end(results.Completed, nil)
	case stopping:
		r.warn(unconfirmedEnd.Of("%s did not confirm the end of the run; "+
			"an agent restores its radio by itself when the controller is silent", silent))
		r.finish()
	}
}

func (r *Run) fail(cause error) { r.end(results.Failed, cause) }

// end tells the nodes to stop. Only the first call counts.
func (r *Run) end(status results.Status, cause error) {
	if r.phase >= stopping {
		return
	}
	r.Summary.Status = status
	r.Summary.Error = ""
	if cause != nil {
		r.Summary.Error = cause.Error()
	}
	if r.phase == running {
		r.Summary.Elapsed = r.Elapsed().Seconds()
	}
	untouched := r.phase == gathering
	r.phase = stopping
	r.stopTimers()
	if untouched {
		r.finish()
		return
	}
	patience := stopTimeout
	if r.Experiment.Apps != nil || r.capturesAny() {
		patience = appsStopTimeout
	}
	r.deadline.After(patience + 2*crowding(len(r.nodes)))
	for _, m := range r.nodes {
		m.commands.tellWaiters(nil, "the run ended")
		m.send(protocol.Command{Stop: true})
	}
}

func (r *Run) stopTimers() {
	r.rounds.timer.Stop()
	r.pulse.Stop()
	r.timeline.timer.Stop()
	r.prober.stop()
	for _, family := range r.transports.families {
		family.Stop()
	}
}

// finish frees the nodes, and completes the summary.
func (r *Run) finish() {
	r.phase = ended
	r.deadline.Stop()
	for _, m := range r.nodes {
		m.commands.abandon()
		m.summarise()
		if r.controller.members[m.agent] == m {
			delete(r.controller.members, m.agent)
		}
	}
	r.summariseRates()
	r.Summary.Rounds = r.rounds.tally
	for _, family := range r.transports.families {
		family.Summarise()
	}
	if r.airspace != nil {
		r.airspace.record.summarise()
	}
	r.review()
	// Later, so that whoever called Start has its Run first.
	r.clock.After(0, func() { r.rounds.dismissPolicy(r.Done) })
}

func (r *Run) record(rows []results.Row) {
	r.failUnlessKept(r.Record(rows))
	r.timeline.watch(rows)
}

// failUnlessKept fails the run if its results could not be written, even if it has ended already.
func (r *Run) failUnlessKept(err error) {
	if err == nil || r.unkept {
		return
	}
	r.unkept = true
	err = fmt.Errorf("record measurements: %w", err)
	if r.phase < stopping {
		r.fail(err)
		return
	}
	r.failAfterEnd(err)
}

func (r *Run) failAfterEnd(err error) {
	r.Summary.Status = results.Failed
	r.Summary.Error = strings.TrimPrefix(r.Summary.Error+"\n"+err.Error(), "\n")
}
