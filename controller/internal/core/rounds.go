package core

import (
	"slices"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/policy"
	"github.com/airloop/airloop/internal/transport"
)

const (
	// setTimeout is how long a round waits for its settings to be confirmed.
	setTimeout = 500 * time.Millisecond
	// A round waits for a late report at least leastGrace, and at most mostGrace.
	leastGrace = 50 * time.Millisecond
	mostGrace  = time.Second
	// longestRound limits what a policy may ask for.
	longestRound = time.Minute
	// roundTripMemory is the number of answers over which a slow one is forgotten.
	roundTripMemory = 16
)

// rounds is the control loop. Settings go out and are confirmed; only then do
// the nodes count, all for the same time; their reports go to the policy. So no
// count spans two settings, and no clocks need agree.
type rounds struct {
	run    *Run
	policy allocator.Policy // nil if the radios keep their settings
	// replicated says that each node runs the policy. They start it afresh with each epoch.
	replicated bool
	epoch      int

	consultation

	timer    *loop.Timer
	number   int
	openedAt time.Duration // in the run
	// counting says that a round is open. Between rounds, the policy or the planner may be
	// deciding, and after that the nodes confirm their settings.
	counting bool
	deciding bool

	// length and probe are as the policy last asked.
	length    time.Duration
	probe     bool
	roundTrip time.Duration // a slowly falling maximum
	tally     results.Rounds
}

func newRounds(r *Run) *rounds {
	given := r.Experiment.Allocator
	rs := &rounds{
		run:        r,
		length:     given.Interval,
		replicated: given.Placement == spec.AtNodes && given.Method != spec.NoAllocator,
	}
	rs.timer = r.clock.NewTimer(rs.overdue)
	return rs
}

// choosePolicy must wait until it is known how the flows are forwarded. Where they take
// turns, the built-in allocator's work is the planner's.
func (rs *rounds) choosePolicy() {
	r := rs.run
	rs.policy = r.Policy
	if rs.policy == nil && !rs.replicated && !r.airspace.ownTakesTurns() {
		given := r.Experiment.Allocator
		rs.policy = policy.Online(given.Method, given.Step, r.Experiment.Seed)
	}
}

func (rs *rounds) overdue() {
	if rs.counting {
		rs.close()
	} else {
		rs.open()
	}
}

func (rs *rounds) noteRoundTrip(roundTrip time.Duration) {
	remembered := rs.roundTrip - rs.roundTrip/roundTripMemory
	rs.roundTrip = min(max(roundTrip, remembered), mostGrace/2)
}

func (rs *rounds) leastGrace() time.Duration {
	return min(leastGrace+crowding(len(rs.run.nodes)), mostGrace)
}

// owesAnswer reports whether rounds wait for the node to confirm a command.
func (m *member) owesAnswer() bool { return m.busy() && !m.gone() }

func (rs *rounds) openIfConfirmed() {
	if !rs.counting && !rs.deciding && !rs.run.awaits((*member).owesAnswer) {
		rs.open()
	}
}

func (rs *rounds) open() {
	r := rs.run
	if r.phase != running {
		return
	}
	rs.number++
	rs.counting = true
	rs.openedAt = r.elapsed()
	for _, m := range r.nodes {
		m.roundCounts = nil
	}
	r.airspace.roundOpens()
	rs.publish()
	grace := max(rs.leastGrace(), rs.length/4, 2*rs.roundTrip, 2*rs.reportsRoundTrip())
	rs.timer.After(rs.length + min(grace, mostGrace))
}

// reportsRoundTrip is that of the furthest node. A run without commands has no other measure of it.
func (rs *rounds) reportsRoundTrip() (longest time.Duration) {
	for _, m := range rs.run.nodes {
		longest = max(longest, m.ledger.roundTrip)
	}
	return longest
}

// publish sends the present round. Before time 0 that is round 0, which is only a sign of life.
func (rs *rounds) publish() {
	r := rs.run
	var round protocol.Round
	if r.phase == running {
		round = protocol.Round{
			Round:   rs.number,
			Elapsed: r.elapsed(),
			Length:  rs.length,
			Probe:   rs.probe,
			Brief:   rs.policy == nil && !rs.replicated && !r.airspace.ownTakesTurns(),
			Mark:    r.Experiment.MeasureFrom,
		}
	}
	if r.airspace.links != nil || r.phase == measuring {
		round.Clock = r.clock.Now()
		round.Probes = r.prober.announcement()
		round.Timetable = r.airspace.timetable
	}
	r.controller.publish(r.controller.prefix.Round(r.ID), &round)
}

func (rs *rounds) closeIfReported() {
	r := rs.run
	if !rs.counting {
		return
	}
	if !r.awaits(func(m *member) bool { return m.roundCounts == nil && !m.gone() }) {
		rs.close()
		return
	}
	// While reports still come, the rest are more likely in the queue than lost.
	latest := rs.openedAt + rs.length + mostGrace + crowding(len(r.nodes))
	if rs.timer.Remaining() < rs.leastGrace() && r.elapsed() < latest {
		rs.timer.After(rs.leastGrace())
	}
}

func (rs *rounds) close() {
	r := rs.run
	rs.counting = false
	rs.takeAttendance()
	rs.timer.Stop()
	steady := !slices.ContainsFunc(r.nodes, (*member).unsteady)
	rs.deciding = true
	closed := transport.ClosedRound{Length: rs.length, Usable: steady && !rs.probe}
	r.airspace.roundClosed(closed, func() {
		rs.deciding = false
		rs.allocate(steady)
	})
}

func (rs *rounds) takeAttendance() {
	r := rs.run
	rs.tally.Count++
	if r.awaits(func(m *member) bool { return m.roundCounts == nil && !m.absent }) {
		rs.tally.Incomplete++
	}
	for _, m := range r.nodes {
		if m.roundCounts != nil {
			m.seen.counted(m.roundCounts, r.clock.Now())
			continue
		}
		m.missed++
		if m.gone() && !m.busy() {
			// Harmless if it is still in the run, and brings it back if not.
			m.join()
		}
	}
}

// unsteady reports whether the node may have changed its radio in mid-count,
// which would spoil every other node's counts too.
func (m *member) unsteady() bool {
	if m.roundCounts != nil {
		return m.roundCounts.Setting == 0
	}
	opened := m.run.origin + m.run.rounds.openedAt
	return !m.gone() && (m.busy() || m.radio.confirmedAt > opened)
}

// allocate shows the policy a round, if no radio changed in it.
func (rs *rounds) allocate(steady bool) {
	switch {
	case steady && rs.replicated:
		rs.delegate()
		rs.awaitSettings()
	case steady && rs.policy != nil:
		rs.decide()
	default:
		rs.awaitSettings()
	}
}

func (rs *rounds) awaitSettings() {
	rs.timer.After(setTimeout + rs.roundTrip)
	rs.openIfConfirmed()
}

// delegate tells the nodes whose reports count, so that all of their policies see the same round.
func (rs *rounds) delegate() {
	r := rs.run
	if slices.ContainsFunc(r.nodes, (*member).owesAnswer) {
		rs.epoch++
	}
	decide := &protocol.Decide{Round: rs.number, Epoch: rs.epoch, Outline: policy.Outline(r.outline(rs.openedAt))}
	for _, m := range r.nodes {
		if !m.gone() {
			m.change(protocol.Change{Decide: decide})
		}
	}
}

// shapeNext takes what a policy asks of the next round, and what it has to tell the user.
func (rs *rounds) shapeNext(probe bool, length time.Duration, notes []string) {
	rs.probe = probe
	rs.length = max(rs.run.Experiment.Allocator.Interval, min(length, longestRound))
	for _, note := range notes {
		rs.run.warn(allocatorNote.Of("%s", note))
	}
}
