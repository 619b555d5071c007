package controller

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/document"
	"github.com/airloop/airloop/internal/results"
	"github.com/airloop/airloop/internal/spec"
	"github.com/airloop/airloop/internal/wire"
	"github.com/airloop/airloop/radio"
)

// A member is one node in one run.
type member struct {
	*spec.Node
	*courier
	programs
	run      *Run
	agent    string
	absent   bool // it is optional, and takes no part
	presence *wire.Presence
	can      radio.Capabilities
	ledger   ledger

	asked     wire.Change   // all that it should have, to be asked again if it rejoins
	accepted  *radio.Power  // the last power that it did not refuse
	radio     wire.Settings // as last read back
	settled   uint64        // the command that radio is from
	settledAt time.Duration

	pinned   pins
	unpinned wire.Settings // what it had before

	confirmed bool  // it has given its final counts
	rival     bool  // a second agent has reported under its name
	garbled   int64 // its messages that could not be read
	heardAt   time.Duration
	missed    int          // rounds in a row without a report
	window    *wire.Window // of the present round
}

func newMember(r *Run, index int, agent string) *member {
	m := &member{Node: &r.Experiment.Nodes[index], run: r}
	m.ledger = newLedger(r, index)
	m.bind(agent)
	m.listApps()
	return m
}

// check says why the node cannot take part, if that is known beforehand.
func (m *member) check(presence *wire.Presence) error {
	m.presence = presence
	wired := func(w spec.Wire) bool { return slices.Contains(w.Between[:], m.ledger.node) }
	if presence.WireAddress == "" && slices.ContainsFunc(m.run.Experiment.Wires, wired) {
		return fmt.Errorf("%s: the file has wires there: start its agent with --wire-address", m.Name)
	}
	if err := m.checkApps(); err != nil || m.Wired {
		return err
	}
	if len(presence.Radios) == 0 {
		return fmt.Errorf("%s: its agent has no radio to offer: run airloop-agent doctor there, with the agent's flags", m.Name)
	}
	m.can = presence.Radios[0]
	if named := slices.IndexFunc(presence.Radios, func(c radio.Capabilities) bool { return c.Is(m.Radio.Interface) }); named >= 0 {
		m.can = presence.Radios[named]
	} else if m.Radio.Interface != "" && presence.World == "" {
		var names []string
		for _, c := range presence.Radios {
			names = append(names, c.Name)
		}
		return fmt.Errorf("%s: %s", m.Name, document.Unknown("radio", m.Radio.Interface, names))
	}
	m.asked.Settings = wire.Settings{Settings: m.Radio.Settings, Backoff: m.Radio.Backoff}
	m.asked.Power = m.Radio.StartingPower(m.can.PowerRange)
	if wanted, limits := m.Radio.PowerRange, m.can.PowerRange; wanted != nil && limits != nil && m.Radio.Channel == 0 && m.Radio.Country == "" {
		if _, some := wanted.Within(*limits); !some {
			return fmt.Errorf("%s: power_range %v is outside this radio's %v", m.Name, wanted, limits)
		}
	}
	if lack := m.lacks(); lack != "" {
		return fmt.Errorf("%s: %s: %s", m.Name, m.can.Name, lack)
	}
	return nil
}

// lacks says what the file asks of the radio that it is known not to do.
func (m *member) lacks() string {
	switch wanted, can := m.Radio, m.can; {
	case can.Unusable != "":
		return can.Unusable
	case m.asked.Power != nil && can.NoPower != "":
		return "set power: " + can.NoPower
	case wanted.Window != 0 && can.NoWindow != "":
		return "set cw: " + can.NoWindow + ": give backoff instead, which the agent can do by pacing"
	case wanted.Network.Mode != "" && !slices.Contains(can.Modes, wanted.Network.Mode):
		return fmt.Sprintf("it cannot be put in %s mode: its driver has none, or it is emulated or attached", wanted.Network.Mode)
	case wanted.Channel != 0 && wanted.Country == "" && can.Channels != nil && !slices.Contains(can.Channels, wanted.Channel):
		return fmt.Sprintf("it may not use channel %d as it is: give radio.country, or choose from %v", wanted.Channel, can.Channels)
	}
	return ""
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
	m.send(wire.Command{Join: &join})
}

// change also carries whatever the node has not yet confirmed.
func (m *member) change(change wire.Change) {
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
	m.send(wire.Command{Set: &change})
}

func (m *member) down() bool { return m.asked.Down != nil && *m.asked.Down }

func (m *member) send(command wire.Command) {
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

func (m *member) answered(answer *wire.Answer) {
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

func (m *member) applied(command *wire.Command, answer *wire.Answer) {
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
		case result.Note != "" && (command.Join != nil || r.rounds.policy == nil && !r.rounds.replicated):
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
	if answer.Decided != nil {
		m.asked = overlay(m.asked, wire.Change{Settings: answer.Decided.Set})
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

func (m *member) stopped(answer *wire.Answer) {
	if answer.Final != nil {
		m.radio, m.confirmed = answer.Radio, true
		m.ledger.take(answer.Final)
	}
	if answer.Refused != "" && !strings.HasPrefix(answer.Refused, wire.Busy) {
		m.run.warn("%s: %s", m.Name, answer.Refused)
	}
}

func (m *member) reported(report *wire.Report) {
	r, before := m.run, m.ledger.last
	if r.phase != running || !m.sameAgent(report) {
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

// sameAgent fails the run once two agents have reported by turns for one Join.
func (m *member) sameAgent(report *wire.Report) bool {
	if last := m.ledger.last; report.Joined != last.Joined {
		m.rival = false
	} else if report.Instance != last.Instance {
		m.rival = true
		return false
	} else if m.rival {
		m.run.end(results.Failed, fmt.Errorf("two agents are called %s: stop one, or give it another name", m.agent))
		return false
	}
	return true
}

func (m *member) rejoined(left, back time.Duration) {
	r, absence := m.run, fmt.Sprintf("%s left the run after %.1f s, and was back by %.1f s", m.Name, left.Seconds(), back.Seconds())
	for i, f := range r.Experiment.Flows {
		if f.Finite() && f.Start < back && !r.complete(i) && (f.Source == m.ledger.node && (f.Chunking == nil || !f.Chunking.Pull && !f.Chunking.Handover) || f.ReceiverAt(m.ledger.node) >= 0) {
			r.end(results.Failed, fmt.Errorf("%s: flow %s cannot be resumed", absence, f.Name))
			return
		}
	}
	r.warn("%s", absence)
}

// lastWord reports whether the node's counts reach the end of the run.
func (m *member) lastWord() bool {
	r := m.run
	return m.confirmed || m.ledger.last.Elapsed.Seconds() >= r.Summary.Elapsed-(2*r.rounds.length+2*r.rounds.roundTrip+r.rounds.leastGrace()).Seconds()
}

func (m *member) summarise(s *results.Summary) {
	node := s.Nodes[m.Name]
	if m.summariseApps(s); m.agent != m.Name {
		node.Host = m.agent
	}
	if m.presence != nil {
		node.Kernel, node.Software, node.World = m.presence.Kernel, m.presence.Software, m.presence.World
		node.Radio, node.Driver = m.can.Name, m.can.Driver
	}
	node.Power, node.Backoff, node.Window = (*float64)(m.radio.Power), m.radio.Backoff.Seconds(), m.radio.Window
	node.Channel, node.Rate, node.Country = int(m.radio.Channel), int64(m.radio.Rate), m.radio.Country
	node.MalformedSent, node.MalformedReceived = m.garbled, m.ledger.malformed
	m.ledger.summarise(s, m.lastWord())
}
