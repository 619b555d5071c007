package nodeagent

import (
	"cmp"
	"math"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/radio"
)

// A meter counts for the length of each round, and then reports.
type meter struct {
	run           *run
	joined        uint64
	seq           uint64 // of the setting in force
	droppedBefore int64  // before it joined

	round   int
	began   time.Duration
	before  protocol.Counts // nil in a brief round
	steady  bool
	signals map[int]*meanSignal

	last      *protocol.Report // of a round
	end, mark *loop.Timer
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
	return new(radio.Power(math.Round(100*float64(s.sum)/float64(s.frames)) / 100))
}

func newMeter(r *run, joined uint64) *meter {
	m := &meter{run: r, joined: joined, droppedBefore: r.drops.Dropped, signals: map[int]*meanSignal{}}
	m.end = r.clock.NewTimer(m.finish)
	m.mark = r.clock.NewTimer(func() {
		for _, f := range r.flows {
			if f.Sink != nil {
				f.Sink.Mark()
			}
		}
		m.publish(m.report())
	})
	return m
}

func (m *meter) markAt(elapsed time.Duration) {
	if elapsed > m.run.node.Elapsed() {
		m.mark.At(m.run.node.Origin + elapsed)
	}
}

func (m *meter) settingChanged(seq uint64) { m.seq, m.steady = seq, false }

func (m *meter) heard(from int, strength radio.Power) {
	s := m.signals[from]
	if s == nil {
		s = new(meanSignal)
		m.signals[from] = s
	}
	s.add(strength)
}

func (m *meter) begin(round protocol.Round) {
	if m.end.Pending() {
		// The last round began late here, and the controller has moved on.
		m.finish()
	}
	m.round, m.began, m.before, m.steady = round.Round, m.run.clock.Now(), nil, true
	if !round.Brief {
		m.before = m.totals()
	}
	for _, s := range m.signals {
		*s = meanSignal{}
	}
	m.end.After(round.Length)
}

func (m *meter) finish() {
	report := m.report()
	report.Window = &protocol.Window{Round: m.round, Length: m.run.clock.Now() - m.began, Signal: make(map[string]radio.Power, min(len(m.signals), 64))}
	if m.before != nil {
		report.Window.Counts = report.Total.Since(m.before)
	}
	if m.steady {
		report.Window.Setting = m.seq
	}
	for from, s := range m.signals {
		if mean := s.mean(); mean != nil {
			report.Window.Signal[m.run.plan.Nodes[from]] = *mean
		}
	}
	if m.run.air != nil {
		report.Probes = m.run.air.prober.unreported()
	}
	m.last = report
	m.publish(report)
}

func (m *meter) totals() protocol.Counts {
	totals := make(protocol.Counts, len(m.run.flows))
	for _, f := range m.run.flows {
		// Of many chunked flows, most never come this way.
		if f.carrier == nil || f.Sink != nil || f.sent > 0 || len(f.from) > 0 {
			totals[f.Flow.Name] = f.counts()
		}
	}
	return totals
}

func (m *meter) report() *protocol.Report {
	r := m.run
	report := &protocol.Report{Run: r.id, Instance: r.Instance, Joined: m.joined, Total: m.totals(), Malformed: r.drops.Dropped - m.droppedBefore}
	for _, f := range r.senders {
		if f.carrier != nil {
			report.Links = f.carrier.Use()
		}
	}
	var fault error
	if r.tuner != nil {
		fault = cmp.Or(r.tuner.ReadBack(), r.air.fault)
		report.Radio, report.Survey = r.tuner.InForce(), r.device.Survey()
	}
	for _, port := range r.wires {
		fault = cmp.Or(fault, port.fault)
	}
	if fault != nil {
		report.Fault = fault.Error()
	}
	if r.started {
		report.Elapsed, report.Shared = min(r.node.Elapsed(), r.plan.Duration), r.Shared()
	}
	return report
}

func (m *meter) publish(report *protocol.Report) {
	m.run.bus.Publish(m.run.Prefix.Report(m.run.Name), protocol.Encode(report))
}

func (m *meter) stop() {
	m.end.Stop()
	m.mark.Stop()
}
