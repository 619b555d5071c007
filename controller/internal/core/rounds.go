package core

import (
	"fmt"
	"slices"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/policy"
)

const (
	// setTimeout is how long a round waits for its settings to be confirmed.
	setTimeout = 500 * time.Millisecond
	// A round waits for a late report at least and at most this long.
	leastGrace, mostGrace = 50 * time.Millisecond, time.Second
	// goneAfter is the number of missed rounds after which none waits for a node.
	goneAfter = 4
)

// rounds is the control loop. Settings go out and are confirmed; only then do
// the nodes count, all for the same time; their reports go to the policy. So no
// count spans two settings, and no clocks need agree.
type rounds struct {
	run    *Run
	policy allocator.Policy // nil if the radios keep their settings
	timer  *loop.Timer
	// replicated says that each node runs the policy. They start it afresh with each epoch.
	replicated bool
	epoch      int
	thinking   bool // the policy has not yet answered
	length     time.Duration

	tally     results.Rounds
	number    int
	counting  bool // or else waiting for settings
	openedAt  time.Duration
	probe     bool
	roundTrip time.Duration // a slowly falling maximum
}

func newRounds(r *Run) *rounds {
	a := r.Experiment.Allocator
	rs := &rounds{run: r, length: a.Interval, replicated: a.Placement == spec.AtNodes && a.Method != spec.NoAllocator}
	rs.timer = r.clock.NewTimer(func() {
		if rs.counting {
			rs.close()
		} else {
			rs.open()
		}
	})
	return rs
}

// choosePolicy waits until it is known how the flows are forwarded. Where they take
// turns, the built-in allocator's work is the forwarder's.
func (rs *rounds) choosePolicy() {
	r := rs.run
	rs.policy = r.Policy
	if rs.policy == nil && !rs.replicated && !rs.planned() {
		a := r.Experiment.Allocator
		rs.policy = policy.Online(a.Method, a.Step, r.Experiment.Seed)
	}
}

// planned reports whether each round ends with a new plan for the coded flows.
func (rs *rounds) planned() bool { return rs.run.forwarder != nil && rs.run.forwarder.takesTurns }

func (m *member) gone() bool { return m.absent || m.missed >= goneAfter }

func (rs *rounds) timed(roundTrip time.Duration) {
	rs.roundTrip = min(max(roundTrip, rs.roundTrip-rs.roundTrip/16), mostGrace/2)
}

func (rs *rounds) open() {
	r := rs.run
	if r.phase != running {
		return
	}
	rs.number, rs.counting, rs.openedAt = rs.number+1, true, r.elapsed()
	for _, m := range r.nodes {
		m.window = nil
	}
	if rs.planned() {
		r.forwarder.roundOpens()
	}
	rs.publish()
	rs.timer.After(rs.length + min(max(rs.leastGrace(), rs.length/4, 2*rs.roundTrip), mostGrace))
}

func (rs *rounds) leastGrace() time.Duration {
	return min(leastGrace+crowding(len(rs.run.nodes)), mostGrace)
}

func (rs *rounds) publish() {
	r, round := rs.run, protocol.Round{}
	if e := r.Experiment; r.phase == running {
		round = protocol.Round{Round: rs.number, Elapsed: r.elapsed(), Length: rs.length, Probe: rs.probe, Brief: rs.policy == nil && !rs.replicated && !rs.planned(), Mark: e.MeasureFrom}
	}
	if r.forwarder != nil {
		round.Clock = r.clock.Now()
		round.Probes = r.links.prober.announcement()
		round.Timetable = r.forwarder.timetable
	}
	r.bus.Publish(r.prefix.Round(r.ID), protocol.Encode(&round))
}

func (rs *rounds) answered() {
	if !rs.counting && !rs.thinking && !rs.run.awaits(func(m *member) bool { return m.busy() && !m.gone() }) {
		rs.open()
	}
}

func (rs *rounds) reported() {
	switch r := rs.run; {
	case !rs.counting:
	case !r.awaits(func(m *member) bool { return m.window == nil && !m.gone() }):
		rs.close()
	case rs.timer.Remaining() < rs.leastGrace() && r.elapsed() < rs.openedAt+rs.length+mostGrace+crowding(len(r.nodes)):
		// While reports still come, the rest are more likely in the queue than lost.
		rs.timer.After(rs.leastGrace())
	}
}

func (rs *rounds) close() {
	r := rs.run
	rs.counting = false
	if rs.tally.Count++; r.awaits(func(m *member) bool { return m.window == nil && !m.absent }) {
		rs.tally.Incomplete++
	}
	for _, m := range r.nodes {
		if m.window != nil {
			r.sights[m.agent].window, r.sights[m.agent].when = m.window, r.clock.Now()
			continue
		}
		if m.missed++; m.gone() && !m.busy() {
			// Harmless if it is still in the run, and brings it back if not.
			m.join()
		}
	}
	rs.timer.Stop()
	steady := !slices.ContainsFunc(r.nodes, (*member).unsteady)
	if !rs.planned() {
		rs.allocate(steady)
		return
	}
	rs.thinking = true
	r.forwarder.roundClosed(steady, func() {
		rs.thinking = false
		rs.allocate(steady)
	})
}

// allocate shows the policy a round in which no radio changed.
func (rs *rounds) allocate(steady bool) {
	switch {
	case steady && rs.replicated:
		rs.delegate()
	case steady && rs.policy != nil:
		rs.decide()
		return
	}
	rs.awaitSettings()
}

func (rs *rounds) awaitSettings() {
	rs.timer.After(setTimeout + rs.roundTrip)
	rs.answered()
}

// unsteady reports whether the node may have changed its radio in mid-count,
// which would spoil every other node's counts too.
func (m *member) unsteady() bool {
	if m.window != nil {
		return m.window.Setting == 0
	}
	return !m.gone() && (m.busy() || m.settledAt > m.run.origin+m.run.rounds.openedAt)
}

// delegate tells the nodes whose reports count, so that all see the same round.
func (rs *rounds) delegate() {
	r := rs.run
	if slices.ContainsFunc(r.nodes, func(m *member) bool { return m.busy() && !m.gone() }) {
		rs.epoch++
	}
	decide := &protocol.Decide{Round: rs.number, Epoch: rs.epoch, Outline: r.outline(rs.openedAt)}
	for _, m := range r.nodes {
		if !m.gone() {
			m.change(protocol.Change{Decide: decide})
		}
	}
}

func (rs *rounds) decide() {
	r := rs.run
	o := r.outline(rs.openedAt)
	for i, m := range r.nodes {
		policy.Fill(o, i, m.window, r.index)
	}
	rs.thinking = true
	r.Aside(func() func() {
		decision, err := rs.policy.Decide(o)
		return func() {
			if rs.thinking = false; r.phase != running {
				return
			}
			if err == nil {
				err = rs.apply(o, decision)
			}
			if err != nil {
				r.end(results.Failed, fmt.Errorf("allocator: %w", err))
			} else {
				rs.awaitSettings()
			}
		}
	})
}

func (rs *rounds) apply(o *allocator.Observation, d allocator.Decision) error {
	rs.heed(d.Probe, d.Interval, d.Notes)
	for _, setting := range d.Settings {
		if setting.Node < 0 || setting.Node >= len(o.Nodes) {
			return fmt.Errorf("a setting for node %d, of %d", setting.Node, len(o.Nodes))
		}
		rs.run.nodes[setting.Node].obey(o, setting)
	}
	return nil
}

func (rs *rounds) heed(probe bool, interval time.Duration, notes []string) {
	rs.probe, rs.length = probe, max(rs.run.Experiment.Allocator.Interval, min(interval, time.Minute))
	for _, note := range notes {
		rs.run.warn("%s", note)
	}
}
