package core

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/policy"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// A member is one node in one run.
type member struct {
	*spec.Node
	*courier
	programs
	identity
	run      *Run
	agent    string
	absent   bool // it is optional, and takes no part
	presence *protocol.Presence
	can      radio.Capabilities
	ledger   ledger

	asked     protocol.Change   // all that it should have, to be asked again if it rejoins
	accepted  *radio.Power      // the last power that it did not refuse
	radio     protocol.Settings // as last read back
	settled   uint64            // the command that radio is from
	settledAt time.Duration

	pinned   pins
	unpinned protocol.Settings // what it had before

	confirmed bool  // it has given its final counts
	garbled   int64 // its messages that could not be read
	heardAt   time.Duration
	missed    int              // rounds in a row without a report
	window    *protocol.Window // of the present round
}

func newMember(r *Run, index int, agent string) *member {
	m := &member{Node: &r.Experiment.Nodes[index], run: r}
	m.ledger = newLedger(r, index)
	m.bind(agent)
	m.listApps()
	return m
}

// powerRange is what the allocator may choose from, or nil.
func (m *member) powerRange() *radio.PowerRange {
	wanted, limits := m.Radio.PowerRange, m.can.PowerRange
	if wanted == nil {
		wanted = limits
	} else if limits == nil {
		limits = wanted
	}
	if wanted == nil || m.Wired || m.pinned.power || m.can.NoPower != "" || !m.run.Experiment.Allocator.AdjustPower {
		return nil
	}
	if usable, some := wanted.Within(*limits); some {
		return &usable
	}
	return nil
}

// rates are the bit rates that the allocator may choose from, or nil.
func (m *member) rates() []radio.BitRate {
	if m.Wired || !m.run.Experiment.Allocator.AdjustRate || m.can.NoFrameRate != "" && m.run.Policy == nil {
		return nil
	}
	return mac.Rates
}

// rate is the radio's bit rate. A driver that names none sends broadcasts at its slowest.
func (m *member) rate() radio.BitRate {
	if slices.Contains(mac.Rates, m.radio.Rate) {
		return m.radio.Rate
	}
	return mac.Rates[0]
}

// obey sends as much of an allocator's setting as the node may be given, and does not have.
func (m *member) obey(o *allocator.Observation, setting allocator.Setting) {
	wanted := m.pinned.leaveAlone(policy.Allowed(o, setting, m.asked.Settings))
	if wanted != (protocol.Settings{}) {
		m.change(protocol.Change{Settings: wanted})
	}
}

func (m *member) power() *radio.Power {
	if m.radio.Power != nil {
		return m.radio.Power
	}
	return m.accepted
}

func (m *member) join() {
	if m.absent {
		return
	}
	join := m.run.join
	for _, app := range m.apps {
		join.Apps = append(join.Apps, app.App)
	}
	join.Wired, join.Interface, join.Network, join.Set = m.Wired, m.Radio.Interface, m.Radio.Network, m.asked
	m.run.rounds.epoch++ // its policy starts afresh, so all must
	m.send(protocol.Command{Join: &join})
}

// change also carries whatever the node has not yet confirmed.
func (m *member) change(change protocol.Change) {
	decide := change.Decide
	m.asked = overlay(m.asked, change)
	if m.busy() && m.pending.Join != nil {
		m.join()
		return
	} else if m.busy() {
		if m.pending.Set.Decide != nil {
			m.run.rounds.epoch++ // it may have missed a round
		}
		change = overlay(*m.pending.Set, change)
		change.Decide = decide
	}
	m.send(protocol.Command{Set: &change})
}

func (m *member) down() bool { return m.asked.Down != nil && *m.asked.Down }

func (m *member) send(command protocol.Command) {
	if m.absent {
		return
	}
	m.run.seq++
	command.Run, command.Seq = m.run.ID, m.run.seq
	if m.run.phase == running {
		m.dispatch(command, m.run.rounds.roundTrip)
	} else {
		m.dispatch(command, max(m.run.rounds.roundTrip, crowding(len(m.run.nodes))))
	}
}

func (m *member) answered(answer *protocol.Answer) {
	r, command := m.run, m.match(answer)
	if command == nil {
		return
	}
	switch {
	case command.Stop:
		m.stopped(answer)
	case answer.Refused != "" && command.Set != nil:
		// It has restarted, or has given up on a controller that it could not hear.
		m.join()
	case answer.Refused != "":
		r.end(results.Failed, fmt.Errorf("%s: %s", m.Name, answer.Refused))
	default:
		m.applied(command, answer)
		m.tell(answer, "")
	}
	r.progress()
}

func (m *member) applied(command *protocol.Command, answer *protocol.Answer) {
	r := m.run
	m.radio, m.settled, m.settledAt, m.heardAt = answer.Radio, answer.Seq, r.clock.Now(), r.clock.Now()
	if answer.Capabilities != nil {
		m.can = *answer.Capabilities
	}
	var refusals []error
	for _, result := range answer.Results {
		what := fmt.Sprintf("%s: set %s %s", m.Name, result.Setting, result.Asked)
		switch {
		case result.Refused != "":
			refusals = append(refusals, fmt.Errorf("%s: %s", what, result.Refused))
		case result.Note != "" && (command.Join != nil || r.Experiment.Allocator.Method == spec.NoAllocator):
			r.warn("%s: applied %s: %s", what, result.Applied, result.Note)
		}
		if result.Setting == "power" && result.Refused == "" {
			m.accepted = m.asked.Power
		}
	}
	if err := firstFew(refusals); err != nil && r.phase == joining {
		r.end(results.Failed, err)
	} else if err != nil {
		r.warn("%v", err)
	}
	if command.Join != nil && r.Experiment.Allocator.AdjustPower && !m.Wired && !m.pinned.power && m.powerRange() == nil {
		r.warn("%s: the allocator leaves its power alone: %s", m.Name, m.whyFixed())
	}
	if command.Join != nil && r.Experiment.Allocator.AdjustRate && !m.Wired && m.rates() == nil {
		r.warn("%s: the allocator leaves its bit rate alone: %s", m.Name, m.can.NoFrameRate)
	}
	if command.Join != nil && r.phase == running {
		m.readdress()
	}
	if answer.Decided != nil {
		m.asked = overlay(m.asked, protocol.Change{Settings: answer.Decided.Set})
		r.rounds.heed(answer.Decided.Probe, answer.Decided.Interval, answer.Decided.Notes)
	}
	if command.Set != nil {
		r.rounds.timed(r.clock.Now() - m.sentAt)
	}
}

func (m *member) whyFixed() string {
	switch {
	case m.can.NoPower != "":
		return m.can.NoPower
	case m.can.PowerRange == nil:
		return "the radio's limits are unknown, and the file gives no power_range"
	}
	return fmt.Sprintf("power_range is outside this radio's %v", m.can.PowerRange)
}

func (m *member) stopped(answer *protocol.Answer) {
	if answer.Final != nil {
		m.radio, m.confirmed = answer.Radio, true
		m.ledger.take(answer.Final)
	}
	if answer.Refused != "" && !strings.HasPrefix(answer.Refused, protocol.Busy) {
		m.run.warn("%s: %s", m.Name, answer.Refused)
	}
}

func (m *member) reported(report *protocol.Report) {
	r, before := m.run, m.ledger.last
	if report.Probes != nil && r.links != nil {
		r.links.prober.take(m, report.Probes)
	}
	if r.phase != running || report.Elapsed == 0 && report.Probes != nil || !m.sameAgent(report) {
		return
	}
	if report.Window == nil {
		m.ledger.takeMark(report)
	}
	if report.Window == nil || !m.ledger.take(report) {
		return
	}
	if before.Joined > 0 && report.Joined > before.Joined {
		m.rejoined(before.Elapsed, report.Elapsed)
	}
	m.heardAt, m.missed = r.clock.Now(), 0
	if report.Fault != "" {
		r.warn("%s: %s", m.Name, report.Fault)
	}
	if w := report.Window; w.Round == r.rounds.number && r.phase == running {
		if m.window = w; w.Setting >= m.settled {
			m.radio = report.Radio
		}
		r.rounds.reported()
	}
}
