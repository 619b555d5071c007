package controller

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/results"
	"github.com/airloop/airloop/internal/spec"
	"github.com/airloop/airloop/internal/wire"
)

const (
	// setTimeout is how long a round waits for its settings to be confirmed.
	setTimeout = 500 * time.Millisecond
	// A round waits for a late report at least and at most this long.
	leastGrace, mostGrace = 50 * time.Millisecond, time.Second
	// goneAfter is the number of missed rounds after which none waits for a node.
	goneAfter = 4
)

var policies = map[spec.Method]func(spec.Allocator, *rand.Rand) allocator.Policy{
	spec.Broyden: func(_ spec.Allocator, random *rand.Rand) allocator.Policy { return allocator.NewBroyden(random) },
	spec.BroydenClassic: func(a spec.Allocator, random *rand.Rand) allocator.Policy {
		return allocator.NewClassic(a.Step, random)
	},
}

// rounds is the control loop. Settings go out and are confirmed; only then do
// the nodes count, all for the same time; their reports go to the policy. So no
// count spans two settings, and no clocks need agree.
type rounds struct {
	run    *Run
	policy allocator.Policy // nil if the radios keep their settings
	timer  *loop.Timer

	number    int
	counting  bool // or else waiting for settings
	openedAt  time.Duration
	probe     bool
	roundTrip time.Duration // a slowly falling maximum
}

func newRounds(r *Run) *rounds {
	rs := &rounds{run: r}
	if newPolicy := policies[r.Experiment.Allocator.Method]; newPolicy != nil {
		// A stream of its own, apart from each node's and the emulator's.
		rs.policy = newPolicy(r.Experiment.Allocator, rand.New(rand.NewPCG(r.Experiment.Seed, 1<<32)))
	}
	rs.timer = r.clock.NewTimer(func() {
		if rs.counting {
			rs.close()
		} else {
			rs.open()
		}
	})
	return rs
}

func (m *member) gone() bool { return m.missed >= goneAfter }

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
	rs.publish()
	length := r.Experiment.Allocator.Interval
	rs.timer.After(length + min(max(leastGrace, length/4, 2*rs.roundTrip), mostGrace))
}

func (rs *rounds) publish() {
	r, round := rs.run, wire.Round{}
	if e := r.Experiment; r.phase == running {
		round = wire.Round{Round: rs.number, Elapsed: r.elapsed(), Length: e.Allocator.Interval, Probe: rs.probe, Mark: e.MeasureFrom}
	}
	r.bus.Publish(r.prefix.Round(r.ID), wire.Encode(&round))
}

func (rs *rounds) answered() {
	if !rs.counting && !slices.ContainsFunc(rs.run.nodes, func(m *member) bool { return m.busy() && !m.gone() }) {
		rs.open()
	}
}

func (rs *rounds) reported() {
	if rs.counting && !slices.ContainsFunc(rs.run.nodes, func(m *member) bool { return m.window == nil && !m.gone() }) {
		rs.close()
	}
}

func (rs *rounds) close() {
	r := rs.run
	rs.counting = false
	for _, m := range r.nodes {
		if m.window != nil {
			continue
		}
		if m.missed++; m.gone() && !m.busy() {
			// Harmless if it is still in the run, and brings it back if not.
			m.join()
		}
	}
	if rs.policy != nil && !slices.ContainsFunc(r.nodes, (*member).unsteady) {
		if err := rs.decide(); err != nil {
			r.end(results.Failed, fmt.Errorf("allocator: %w", err))
			return
		}
	}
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

func (rs *rounds) decide() error {
	decision, err := rs.policy.Decide(rs.run.observe(rs.openedAt))
	if err != nil {
		return err
	}
	rs.probe = decision.Probe
	for _, setting := range decision.Settings {
		if setting.Node < 0 || setting.Node >= len(rs.run.nodes) {
			return fmt.Errorf("a setting for node %d, of %d", setting.Node, len(rs.run.nodes))
		}
		m := rs.run.nodes[setting.Node]
		if limits := m.powerRange(); setting.Power != nil && limits != nil {
			m.setPower(limits.Clamp(setting.Power.Whole()))
		}
	}
	return nil
}
