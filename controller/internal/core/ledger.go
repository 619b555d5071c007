package core

import (
	"math"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
)

// A ledger turns one node's running totals into rates and into its summary. Rates
// are differences of totals over the node's own time, so a report that is lost,
// repeated or late changes nothing.
type ledger struct {
	run       *Run
	node      int
	last      protocol.Report
	marked    bool
	flows     []account
	rows      []results.Row
	busy      map[int]time.Duration // in the measured time, by wire, or -1 for the radio
	malformed int64
	// roundTrip is the quickest seen, which bounds the error of the node's shared clock.
	roundTrip time.Duration
}

// An account outlasts a restart of the agent, whose totals then start from zero.
type account struct {
	receiver int  // its place among the flow's, or -1
	involved bool // it is an end or on the tree, or the flow is coded
	tally
	atMark                          tally // by measure_from
	corrupt, oversized, unscheduled int64
	completed, delayP95             time.Duration
	maxBacklog                      float64
	chunks, earlierChunks           protocol.ChunkCounts
}

// A tally holds the counts that the summary gives for the measured time.
type tally struct{ delivered, bytes, base, baseOffered, hops, delay float64 }

func (t tally) plus(c protocol.FlowCounts, part float64) tally {
	if c.Chunks != nil {
		t.hops += part * float64(c.Chunks.Hops)
	}
	return tally{t.delivered + part*float64(c.Delivered), t.bytes + part*float64(c.Bytes), t.base + part*float64(c.Base), t.baseOffered + part*float64(c.BaseOffered), t.hops, t.delay + part*c.Delay.Seconds()}
}

func newLedger(r *Run, node int) ledger {
	l := ledger{run: r, node: node, busy: map[int]time.Duration{}}
	for _, f := range r.Experiment.Flows {
		at := f.ReceiverAt(node)
		l.flows = append(l.flows, account{receiver: at, involved: at >= 0 || f.Transport == spec.Coded || f.StartsAt(node) || f.HopTo(node) >= 0})
	}
	return l
}

// take reports whether the report was newer than all before it.
func (l *ledger) take(report *protocol.Report) bool {
	e := l.run.Experiment
	if report.Joined < l.last.Joined || report.Elapsed <= l.last.Elapsed || report.Elapsed > e.Duration {
		return false
	}
	change := l.since(report)
	if change.Negative() {
		return false
	}
	if trip := l.run.elapsed() - report.Shared; trip > 0 && (l.roundTrip == 0 || trip < l.roundTrip) {
		l.roundTrip = trip
	}
	l.mark(report, change)
	for i, f := range e.Flows {
		a, counts, total := &l.flows[i], change[f.Name], report.Total[f.Name]
		a.tally = a.plus(counts, 1)
		a.corrupt, a.oversized, a.unscheduled = a.corrupt+counts.Corrupt, a.oversized+counts.Oversized, a.unscheduled+counts.Unscheduled
		a.completed, a.delayP95, a.maxBacklog = max(a.completed, total.Completed), total.DelayP95, max(a.maxBacklog, total.MaxBacklog)
		if report.Joined > l.last.Joined {
			a.earlierChunks = a.chunks
		}
		if total.Chunks != nil {
			a.chunks = plusChunks(a.earlierChunks, *total.Chunks)
		}
	}
	if l.malformed += max(0, report.Malformed); report.Joined == l.last.Joined {
		l.malformed -= max(0, l.last.Malformed)
	}
	l.addRows(report, change)
	l.takeLinks(report)
	if w := report.Window; w != nil && w.Counts == nil {
		w.Counts = change // near enough for the console's map
	}
	l.last = *report
	l.run.record(l.rows)
	return true
}

func (l *ledger) since(report *protocol.Report) protocol.Counts {
	if report.Joined > l.last.Joined {
		return report.Total
	}
	return report.Total.Since(l.last.Total)
}

// takeMark takes the extra report at measure_from. It makes no rows, since a rate
// over a sliver of a round would be mostly noise.
func (l *ledger) takeMark(report *protocol.Report) {
	if report.Joined >= l.last.Joined {
		l.mark(report, l.since(report))
	}
}

// mark notes what had been delivered by measure_from, from the first report at
// or after it. That is exact unless the extra report was lost.
func (l *ledger) mark(report *protocol.Report, change protocol.Counts) {
	e := l.run.Experiment
	if l.marked || l.last.Elapsed >= e.MeasureFrom || report.Elapsed < e.MeasureFrom {
		return
	}
	l.marked = true
	part := float64(e.MeasureFrom-l.last.Elapsed) / float64(report.Elapsed-l.last.Elapsed)
	for i, f := range e.Flows {
		l.flows[i].atMark = l.flows[i].plus(change[f.Name], part)
	}
}

func (l *ledger) name() string { return l.run.Experiment.Nodes[l.node].Name }

// summarise gives no rates unless the counts cover the measured time.
func (l *ledger) summarise(s *results.Summary, whole bool) {
	e := l.run.Experiment
	for i, f := range e.Flows {
		a, flow := l.flows[i], s.Flows[f.Name]
		if a.maxBacklog > 0 && (flow.MaxBacklog == nil || a.maxBacklog > *flow.MaxBacklog) {
			flow.MaxBacklog = new(rounded(a.maxBacklog))
		}
		if a.receiver < 0 || l.last.Elapsed == 0 {
			continue
		}
		receiver, source := flow.Receivers[l.name()], &l.run.nodes[f.Source].ledger
		receiver.Delivered, receiver.Corrupt, receiver.Completed = new(int64(a.delivered)), &a.corrupt, a.completed.Seconds()
		if a.completed > f.Start && !f.Paused {
			receiver.Transfer = math.Round(8 * a.bytes / (a.completed - f.Start).Seconds())
		}
		span := l.last.Elapsed - e.MeasureFrom
		if span <= 0 || !whole {
			continue
		}
		receiver.SetThroughput(a.delivered-a.atMark.delivered, a.bytes-a.atMark.bytes, span)
		if a.delayP95 > 0 && a.delivered > a.atMark.delivered {
			receiver.DelayP95 = a.delayP95.Round(time.Microsecond).Seconds()
			receiver.DelayUncertainty = max(l.roundTrip, source.roundTrip).Round(time.Microsecond).Seconds()
		}
		own := f.Receivers[a.receiver]
		stayed := own.Join <= e.MeasureFrom && own.Leave == 0
		// Packets on their way at the two ends of the time can take it a hair past 1.
		if offered := source.flows[i].baseOffered - source.flows[i].atMark.baseOffered; f.Layers != nil && offered > 0 && stayed {
			receiver.BaseDelivery = new(min(1, rounded(100*(a.base-a.atMark.base)/offered)/100))
		}
	}
}
