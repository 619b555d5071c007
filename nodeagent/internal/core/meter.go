package core

import (
	"cmp"
	"math"
	"time"

	"github.com/airloop/airloop/internal/controlplane/agenthost"
	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/radio"
)

// A meter counts for the length of each round, and then reports.
type meter struct {
	run           *run
	droppedBefore int64  // what the agent had dropped as malformed when it joined
	settingSeq    uint64 // of the command in force
	tellsDelays   bool

	// These are of the latest round.
	round        int
	beganAt      time.Duration
	totalsBefore protocol.Counts // nil in a brief round
	steady       bool            // no command has come since it began
	signals      senderTable[meanSignal]

	lastReport *protocol.Report // of a round
	endTimer   *loop.Timer
	markTimer  *loop.Timer
}

// A meanSignal averages the strengths of one sender's frames.
type meanSignal struct {
	sum    radio.Power
	frames int
}

func (s *meanSignal) add(strength radio.Power) {
	s.sum += strength
	s.frames++
}

// mean is nil if there were no frames.
func (s *meanSignal) mean() *radio.Power {
	if s.frames == 0 {
		return nil
	}
	return new(s.rounded())
}

// rounded is the mean to 0.01 dB, which keeps reports short.
func (s *meanSignal) rounded() radio.Power {
	return radio.Power(math.Round(100*float64(s.sum)/float64(s.frames)) / 100)
}

func newMeter(r *run) *meter {
	m := &meter{run: r, droppedBefore: r.node.Drops.Dropped}
	m.signals.names = r.node.Plan.Nodes
	m.endTimer = r.newTimer(m.endRound)
	m.markTimer = r.newTimer(m.mark)
	return m
}

// markAt sets the time in the run at which the summary begins, unless that has passed.
func (m *meter) markAt(elapsed time.Duration) {
	if elapsed > m.run.node.Elapsed() {
		m.markTimer.At(m.run.node.Origin + elapsed)
	}
}

func (m *meter) mark() {
	for _, f := range m.run.flows.all {
		if f.Sink != nil {
			f.Sink.Mark()
		}
	}
	m.publish(m.report())
}

func (m *meter) settingChanged(seq uint64) {
	m.settingSeq = seq
	m.steady = false
}

func (m *meter) addSignal(from int, strength radio.Power) { m.signals.of(from).add(strength) }

func (m *meter) beginRound(round protocol.Round) {
	if m.endTimer.Pending() {
		// The last round began late here, and the controller has moved on.
		m.endRound()
	}
	m.round = round.Round
	m.beganAt = m.run.node.Clock.Now()
	m.steady = m.run.agent.executing == nil
	m.totalsBefore = nil
	if !round.Brief {
		m.totalsBefore = m.run.flows.totals()
	}
	for _, s := range m.signals.byName() {
		*s = meanSignal{}
	}
	m.endTimer.After(round.Length)
}

func (m *meter) endRound() {
	report := m.report()
	report.RoundCounts = m.roundCounts(report.Total)
	if m.run.air != nil {
		report.Probes = m.run.air.prober.takeUnreported()
		report.RoundCounts.Bids = m.run.flows.bids()
	}
	m.lastReport = report
	m.publish(report)
}

// roundCounts are what has been counted since the round began.
func (m *meter) roundCounts(totals protocol.Counts) *protocol.RoundCounts {
	// Most of a dense network's senders are silent in any one round.
	const usualSenders = 128
	node := &m.run.node
	counted := &protocol.RoundCounts{
		Round:  m.round,
		Length: node.Clock.Now() - m.beganAt,
		Signal: make(protocol.BySender[radio.Power], 0, min(m.signals.len(), usualSenders)),
	}
	if m.totalsBefore != nil {
		counted.Counts = totals.Since(m.totalsBefore)
	}
	if m.steady {
		counted.Setting = m.settingSeq
	}
	for sender, s := range m.signals.byName() {
		if s.frames > 0 {
			counted.Signal = append(counted.Signal, protocol.FromSender[radio.Power]{Sender: sender, Value: s.rounded()})
		}
	}
	return counted
}

// emptyReport says only whose it is.
func (m *meter) emptyReport() *protocol.Report {
	return &protocol.Report{Run: m.run.id, Instance: m.run.agent.config.Instance, Joined: m.run.joinSeq}
}

// report has the totals and the state of the radio, and no counts of a round.
func (m *meter) report() *protocol.Report {
	r := m.run
	report := m.emptyReport()
	report.Total = r.flows.totals()
	report.Links = r.flows.linkUse()
	report.Malformed = r.node.Drops.Dropped - m.droppedBefore
	var radioFault error
	if r.air != nil {
		radioFault = r.air.readBack(report)
	}
	if stage, emulated := r.agent.config.Hardware.(agenthost.Stage); emulated {
		report.Stage = stage.Notes()
	}
	if fault := cmp.Or(radioFault, r.wires.fault()); fault != nil {
		report.Fault = fault.Error()
	}
	if r.started {
		report.Elapsed = min(r.node.Elapsed(), r.node.Plan.Duration)
		report.Shared = r.Shared()
	}
	return report
}

// finalReport adds the totals that would make every round's report too long.
func (m *meter) finalReport() *protocol.Report {
	report := m.report()
	if m.run.air != nil {
		report.Rates = m.run.air.rates.totals()
	}
	if m.tellsDelays {
		report.Delays = m.run.flows.delays()
	}
	return report
}

func (m *meter) repeatLastReport() {
	if m.lastReport != nil {
		m.publish(m.lastReport)
	}
}

// publish may share the report with the controller, so nothing that it refers to may change afterwards.
func (m *meter) publish(report *protocol.Report) {
	agent := m.run.agent
	if local, isLocal := agent.bus.(bus.Local); isLocal {
		local.PublishValue(agent.config.Prefix.Report(agent.config.Name), report)
		return
	}
	agent.publish(protocol.Prefix.Report, report)
}
