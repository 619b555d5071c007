package controller

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/results"
	"github.com/airloop/airloop/internal/wire"
)

// A ledger turns one node's running totals into rates and into its summary. Rates
// are differences of totals over the node's own time, so a report that is lost,
// repeated or late changes nothing.
type ledger struct {
	run    *Run
	node   int
	last   wire.Report
	marked bool
	flows  []account
	rows   []results.Row
}

// An account outlasts a restart of the agent, whose totals then start from zero.
type account struct {
	delivered, corrupt int64
	atMark             float64 // delivered by measure_from
	completed          time.Duration
}

func newLedger(r *Run, node int) ledger {
	return ledger{run: r, node: node, flows: make([]account, len(r.Experiment.Flows))}
}

// take reports whether the report was newer than all before it.
func (l *ledger) take(report *wire.Report) bool {
	e, span := l.run.Experiment, report.Elapsed-l.last.Elapsed
	if report.Joined < l.last.Joined || span <= 0 || report.Elapsed > e.Duration {
		return false
	}
	change := l.since(report)
	if change.Negative() {
		return false
	}
	l.mark(report, change)
	l.rows = l.rows[:0]
	l.addSettings(report.Elapsed, report.Radio)
	l.addSurvey(report)
	for i, f := range e.Flows {
		a, counts := &l.flows[i], change[f.Name]
		a.delivered, a.corrupt = a.delivered+counts.Delivered, a.corrupt+counts.Corrupt
		a.completed = max(a.completed, report.Total[f.Name].Completed)
		if f.Start < report.Elapsed && l.last.Elapsed < f.Stop {
			l.addRates(i, report, counts, span)
		}
	}
	l.last = *report
	l.run.record(l.rows)
	return true
}

func (l *ledger) since(report *wire.Report) wire.Counts {
	if report.Joined > l.last.Joined {
		return report.Total
	}
	return report.Total.Since(l.last.Total)
}

// takeMark takes the extra report at measure_from. It makes no rows, since a rate
// over a sliver of a round would be mostly noise.
func (l *ledger) takeMark(report *wire.Report) {
	if report.Joined >= l.last.Joined {
		l.mark(report, l.since(report))
	}
}

// mark notes what had been delivered by measure_from, from the first report at
// or after it. That is exact unless the extra report was lost.
func (l *ledger) mark(report *wire.Report, change wire.Counts) {
	e := l.run.Experiment
	if l.marked || l.last.Elapsed >= e.MeasureFrom || report.Elapsed < e.MeasureFrom {
		return
	}
	l.marked = true
	part := float64(e.MeasureFrom-l.last.Elapsed) / float64(report.Elapsed-l.last.Elapsed)
	for i, f := range e.Flows {
		l.flows[i].atMark = float64(l.flows[i].delivered) + part*float64(change[f.Name].Delivered)
	}
}

func (l *ledger) addRates(flow int, report *wire.Report, counts wire.FlowCounts, span time.Duration) {
	f := &l.run.Experiment.Flows[flow]
	add := func(metric results.Metric, peer string, value float64) {
		l.rows = append(l.rows, results.Row{Time: report.Elapsed, Metric: metric, Node: l.name(), Flow: f.Name, Peer: peer, Value: value})
	}
	rate := func(count int64) float64 { return rounded(float64(count) / span.Seconds()) }
	if f.ReceiverAt(l.node) >= 0 {
		add(results.Delivered, "", float64(l.flows[flow].delivered))
	}
	if span < l.run.Experiment.Allocator.Interval/2 {
		return // the run's last sliver
	}
	if f.ReceiverAt(l.node) >= 0 {
		add(results.Throughput, "", rate(counts.Delivered))
	}
	add(results.Sent, "", rate(counts.Sent))
	// From the totals, so that a link that has fallen silent shows as 0.
	for _, sender := range slices.Sorted(maps.Keys(report.Total[f.Name].From)) {
		if _, known := l.run.index[sender]; known {
			add(results.Received, sender, rate(counts.From[sender].Received))
			add(results.Innovative, sender, rate(counts.From[sender].Innovative))
		}
	}
}

// open records the settings with which the run starts.
func (l *ledger) open(radio wire.Settings) {
	l.addSettings(0, radio)
	l.run.record(l.rows)
}

func (l *ledger) addSettings(at time.Duration, radio wire.Settings) {
	if radio.Power != nil {
		l.rows = append(l.rows, results.Row{Time: at, Metric: results.Power, Node: l.name(), Value: float64(*radio.Power)})
	}
}

func (l *ledger) addSurvey(report *wire.Report) {
	row, now, before := results.Row{Time: report.Elapsed, Node: l.name()}, report.Survey, l.last.Survey
	if now.Noise != nil {
		row.Metric, row.Value = results.Noise, float64(*now.Noise)
		l.rows = append(l.rows, row)
	}
	if before.Active > 0 && now.Active > before.Active && now.Busy > 0 && now.Busy >= before.Busy {
		row.Metric, row.Value = results.Busy, rounded(float64(now.Busy-before.Busy)/float64(now.Active-before.Active))
		l.rows = append(l.rows, row)
	}
}

func (l *ledger) name() string { return l.run.Experiment.Nodes[l.node].Name }

// summarise gives no rates unless the counts cover the measured time.
func (l *ledger) summarise(s *results.Summary, whole bool) {
	e := l.run.Experiment
	for i, f := range e.Flows {
		if f.ReceiverAt(l.node) < 0 || l.last.Elapsed == 0 {
			continue
		}
		a, receiver := l.flows[i], s.Flows[f.Name].Receivers[l.name()]
		receiver.Delivered, receiver.Corrupt, receiver.Completed = &a.delivered, &a.corrupt, a.completed.Seconds()
		if span := l.last.Elapsed - e.MeasureFrom; span > 0 && whole {
			receiver.SetThroughput((float64(a.delivered)-a.atMark)/span.Seconds(), f.PacketSize)
		}
	}
}

func rounded(rate float64) float64 { return math.Round(rate*1000) / 1000 }
