package core

import (
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport"
)

// A ledger turns one node's running totals into its counts for the whole run. Rates
// are differences of totals over the node's own time, so a report that is lost,
// repeated or late changes nothing.
type ledger struct {
	last      protocol.Report
	marked    bool // it has passed measure_from
	flows     []account
	malformed int64
	// roundTrip is the quickest seen, which bounds the error of the node's shared clock.
	roundTrip time.Duration
	// airChange is what its radio sent between its last two reports, by neighbour, and airSpan the time
	// between those. collisions is a running total.
	airChange  map[string]protocol.AirCounts
	airSpan    time.Duration
	collisions map[int]int64
	// peerChanges is what its station table counted between its last two reports.
	peerChanges []peerChange
	// delays are the percentiles of its last report, by flow.
	delays map[string][]time.Duration
	// held are the controller's own rows about the node, which wait for its next report.
	held []results.Row
}

// An account is of one flow. It outlasts a restart of the agent, whose totals then start from zero.
type account struct {
	total, atMark       tally
	corrupt, oversized  int64
	completed, delayP95 time.Duration
}

// A tally holds the counts that the summary gives for the measured time.
type tally struct{ delivered, bytes, base, baseOffered float64 }

func (t tally) plus(c protocol.FlowCounts, part float64) tally {
	return tally{
		delivered:   t.delivered + part*float64(c.Delivered),
		bytes:       t.bytes + part*float64(c.Bytes),
		base:        t.base + part*float64(c.Base),
		baseOffered: t.baseOffered + part*float64(c.BaseOffered),
	}
}

// measured is what has been counted since measure_from.
func (a *account) measured() tally {
	return tally{
		delivered:   a.total.delivered - a.atMark.delivered,
		bytes:       a.total.bytes - a.atMark.bytes,
		base:        a.total.base - a.atMark.base,
		baseOffered: a.total.baseOffered - a.atMark.baseOffered,
	}
}

func newLedger(e *spec.Experiment) ledger { return ledger{flows: make([]account, len(e.Flows))} }

// account takes a report, and says whether it was newer than all before it.
func (m *member) account(report *protocol.Report) bool {
	l := &m.ledger
	if report.Joined < l.last.Joined || report.Elapsed <= l.last.Elapsed || report.Elapsed > m.run.Experiment.Duration {
		return false
	}
	news := m.news(report)
	if news.Change.Negative() {
		return false
	}
	if round := report.RoundCounts; round != nil && round.Counts == nil {
		round.Counts = news.Change // A brief round has none, and the change since the last report is nearly the same.
	}
	if news.Sliver && !news.Afresh && !m.isLast(report) {
		// The next report covers it. A node that was frozen reads its whole backlog in such a moment.
		return true
	}
	if trip := m.run.elapsed() - report.Shared; trip > 0 && (l.roundTrip == 0 || trip < l.roundTrip) {
		l.roundTrip = trip
	}
	m.mark(news)
	l.add(m.run.Experiment, news)

	m.run.rows = m.run.rows[:0]
	m.addRows(news)
	for _, family := range m.run.transports.families {
		family.Reported(news)
	}
	l.last = *report
	m.run.record(m.run.rows)
	return true
}

// isLast reports whether no report can follow this one.
func (m *member) isLast(report *protocol.Report) bool {
	return report.RoundCounts == nil || report.Elapsed == m.run.Experiment.Duration
}

// news sets a report against the one before.
func (m *member) news(report *protocol.Report) transport.Report {
	last := &m.ledger.last
	news := transport.Report{
		Report: report,
		Node:   m.index,
		Since:  last.Elapsed,
		Change: report.Total,
		Afresh: report.Joined > last.Joined,
		Sliver: report.Elapsed-last.Elapsed < m.run.Experiment.Allocator.Interval/2,
		Add: func(of metric.Metric, flow, peer string, value float64) {
			m.addRow(report.Elapsed, of.Name, flow, peer, value)
		},
		Malformed: func(err error) {
			m.run.controller.drops.Drop("a report from "+m.agent, err)
			m.garbled++
		},
	}
	if !news.Afresh {
		news.Change = report.Total.Since(last.Total)
	}
	return news
}

func (l *ledger) add(e *spec.Experiment, news transport.Report) {
	for i := range e.Flows {
		total, reported := news.Total[e.Flows[i].Name]
		if !reported {
			continue
		}
		a := &l.flows[i]
		change := news.Change[e.Flows[i].Name]
		a.total = a.total.plus(change, 1)
		a.corrupt += change.Corrupt
		a.oversized += change.Oversized
		a.completed = max(a.completed, total.Completed)
		a.delayP95 = total.DelayP95
	}
	l.malformed += max(0, news.Report.Malformed)
	if !news.Afresh {
		l.malformed -= max(0, l.last.Malformed)
	}
}

// accountMark takes the extra report at measure_from. It makes no rows, since a rate
// over a sliver of a round would be mostly noise.
func (m *member) accountMark(report *protocol.Report) {
	if report.Joined >= m.ledger.last.Joined {
		m.mark(m.news(report))
	}
}

// mark notes what had been delivered by measure_from, from the first report at
// or after it. That is exact unless the extra report was lost.
func (m *member) mark(news transport.Report) {
	e := m.run.Experiment
	l := &m.ledger
	if l.marked || news.Since >= e.MeasureFrom || news.Elapsed < e.MeasureFrom {
		return
	}
	l.marked = true
	part := float64(e.MeasureFrom-news.Since) / float64(news.Elapsed-news.Since)
	for i := range e.Flows {
		l.flows[i].atMark = l.flows[i].total.plus(news.Change[e.Flows[i].Name], part)
	}
	for _, family := range m.run.transports.families {
		family.Marked(news, part)
	}
}
