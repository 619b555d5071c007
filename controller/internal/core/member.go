package core

import (
	"fmt"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
)

// goneAfter is the number of missed rounds after which none waits for a node.
const goneAfter = 4

// A member is one node in one run.
type member struct {
	*spec.Node
	run   *Run
	index int // among the run's nodes
	agent string
	// presence is nil until the node has been checked.
	presence *protocol.Presence
	attendance

	commands *commandSender
	// asked is all that it should have, to be asked again if it rejoins.
	asked protocol.Change
	radio radioState

	identity identity
	ledger   ledger
	apps     appCollector
	capture  *captureFile // nil unless it captures, and the run has begun
	staging  staging
	// seen is what this run sees of the node. The controller lists it from time 0, unless it forgets the node.
	seen *lastSeen

	// nextPeer is the one whose row last followed a row that had this one for its peer.
	nextPeer *member
}

// attendance is how reliably a member is heard from.
type attendance struct {
	absent      bool // it is optional, and takes no part
	heardAt     time.Duration
	missed      int                   // rounds in a row without a report
	roundCounts *protocol.RoundCounts // of the present round, or nil
	confirmed   bool                  // it has given its final counts
	garbled     int64                 // its messages that could not be read
}

// gone reports whether rounds have stopped waiting for the node.
func (a *attendance) gone() bool { return a.absent || a.missed >= goneAfter }

func newMember(r *Run, index int, agent string) *member {
	m := &member{
		Node:   &r.Experiment.Nodes[index],
		run:    r,
		index:  index,
		ledger: newLedger(r.Experiment),
		seen:   new(lastSeen),
	}
	m.apps = newAppCollector(m)
	m.bind(agent)
	return m
}

// lacks reports whether the node takes part with an agent that is too old for something.
func (m *member) lacks(ability protocol.Ability) bool {
	return !m.absent && !slices.Contains(m.presence.Abilities, ability)
}

// busy reports whether a command is unanswered.
func (m *member) busy() bool { return m.commands.pending != nil }

// down reports whether an event has cut the node off.
func (m *member) down() bool { return m.asked.Down != nil && *m.asked.Down }

// onAir reports whether the node can send to any neighbour, and hear any. One in an access point's network cannot.
func (m *member) onAir() bool { return !m.gone() && !m.down() && !m.Wired && !m.inNetwork() }

// join says all that has been asked. It does no harm to an agent that has joined already.
func (m *member) join() {
	if m.absent {
		return
	}
	join := m.run.joinFor(m.index)
	join.Apps = m.apps.commands()
	join.Wired = m.Wired
	join.Capture = m.Captures
	join.Interface = m.Radio.Interface
	join.Network = m.Radio.Network
	join.Set = m.asked
	m.run.rounds.epoch++ // its policy starts afresh, so all must
	m.send(protocol.Command{Join: &join})
}

// change also carries whatever the node has not yet confirmed.
func (m *member) change(change protocol.Change) {
	m.asked = m.asked.Then(change)
	pending := m.commands.pending
	if pending != nil && pending.Join != nil {
		m.join()
		return
	}
	if pending != nil {
		if pending.Set.Decide != nil {
			m.run.rounds.epoch++ // it may have missed a round
		}
		decide := change.Decide
		change = pending.Set.Then(change)
		change.Decide = decide
	}
	m.send(protocol.Command{Set: &change})
}

func (m *member) send(command protocol.Command) {
	if m.absent {
		return
	}
	r := m.run
	r.lastSeq++
	command.Run = r.ID
	command.Seq = r.lastSeq
	roundTrip := r.rounds.roundTrip
	if r.phase != running {
		roundTrip = max(roundTrip, crowding(len(r.nodes))) // every node is being sent one
	}
	m.commands.send(command, roundTrip)
}

func (m *member) answered(answer *protocol.Answer) {
	command := m.commands.settle(answer)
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
		m.run.fail(fmt.Errorf("%s: %s", m.Name, answer.Refused))
	default:
		m.applied(command, answer)
		m.commands.tellWaiters(answer, "")
	}
	m.run.progress()
}

func (m *member) applied(command *protocol.Command, answer *protocol.Answer) {
	r := m.run
	m.heardAt = r.clock.Now()
	m.radio.confirm(answer, m.asked.Settings, r.clock.Now())
	m.reviewResults(answer.Results, command.Join != nil)
	if command.Join != nil && r.phase == joining {
		m.radio.calibration = r.keptCalibration(m)
		m.warnOfDriver()
	}
	if command.Join != nil && r.phase == running {
		m.readdress()
	}
	if decided := answer.Decided; decided != nil {
		m.asked.Settings = m.asked.Settings.Then(decided.Set)
		r.rounds.shapeNext(decided.Probe, decided.Interval, decided.Notes)
	}
	if command.Set != nil {
		r.rounds.noteRoundTrip(r.clock.Now() - m.commands.sentAt)
	}
}

// reviewResults fails a run that cannot start as its file says. Later on it only warns.
func (m *member) reviewResults(outcomes []protocol.Result, joins bool) {
	r := m.run
	// An allocator's settings are not the user's, nor are a calibration's, and how they were rounded is no news.
	fromFile := joins || r.Experiment.Allocator.Method == spec.NoAllocator && r.phase != measuring
	var refusals []error
	for _, outcome := range outcomes {
		asked := fmt.Sprintf("set %s %s", outcome.Setting, outcome.Asked)
		switch {
		case outcome.Refused != "" && r.phase == joining:
			refusals = append(refusals, fmt.Errorf("%s: %s: %s", m.Name, asked, outcome.Refused))
		case outcome.Refused != "":
			r.warn(settingRefused.At(m.Name, "%s: %s", asked, outcome.Refused))
		case outcome.Note != "" && fromFile:
			r.warn(settingAdjusted.At(m.Name, "%s: applied %s: %s", asked, outcome.Applied, outcome.Note))
		}
	}
	if refusals != nil {
		r.fail(firstFew(refusals))
	}
}

func (m *member) stopped(answer *protocol.Answer) {
	if answer.Final != nil {
		m.radio.inForce = answer.Radio
		m.confirmed = true
		m.radio.rates = answer.Final.Rates
		m.ledger.delays = answer.Final.Delays
		m.account(answer.Final)
	}
	if answer.Refused != "" && !answer.Busy {
		m.run.warn(stopRefused.At(m.Name, "%s", answer.Refused))
	}
}

func (m *member) reported(report *protocol.Report) {
	r := m.run
	if report.Probes != nil {
		r.prober.take(m, report.Probes)
	}
	onlyProbes := report.Probes != nil && report.Elapsed == 0
	if r.phase != running || onlyProbes || !m.fromSameAgent(report) {
		return
	}
	if report.RoundCounts == nil {
		m.accountMark(report)
		return
	}
	before := m.ledger.last
	if !m.account(report) {
		return
	}
	if before.Joined > 0 && report.Joined > before.Joined {
		m.radio.countedAfresh = true
		m.rejoined(before.Elapsed, report.Elapsed)
	}
	m.heardAt = r.clock.Now()
	m.missed = 0
	if report.Fault != "" {
		r.warn(radioFault.At(m.Name, "%s", report.Fault))
	}
	// Any of the above may have ended the run.
	if report.RoundCounts.Round != r.rounds.number || r.phase != running {
		return
	}
	m.roundCounts = report.RoundCounts
	if report.RoundCounts.Setting >= m.radio.confirmedSeq {
		m.radio.inForce = report.Radio
	}
	r.rounds.closeIfReported()
}
