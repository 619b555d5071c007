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
	run   *Run
	node  int
	last  wire.Report
	flows []account
	rows  []results.Row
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
	if report.Joined < l.last.Joined || report.Elapsed < l.last.Elapsed || report.Elapsed > l.run.Experiment.Duration {
		return false
	}
	span := report.Elapsed - l.last.Elapsed
	if report.Joined > l.last.Joined {
		l.last.Total = nil
	} else if span == 0 && report.Elapsed < l.run.Experiment.Duration {
		// The report at measure_from may fall on the end of a round.
		return report.Window != nil && l.last.Window == nil
	}
	change := report.Total.Since(l.last.Total)
	l.rows = l.rows[:0]
	if span > 0 {
		l.addSettings(report.Elapsed, report.Radio)
	}
	for i, f := range l.run.Experiment.Flows {
		a, counts := &l.flows[i], change[f.Name]
		if mark := l.run.Experiment.MeasureFrom; l.last.Elapsed < mark && mark <= report.Elapsed {
			a.atMark = float64(a.delivered) + float64(counts.Delivered)*float64(mark-l.last.Elapsed)/float64(span)
		}
		a.delivered, a.corrupt = a.delivered+counts.Delivered, a.corrupt+counts.Corrupt
		a.completed = max(a.completed, report.Total[f.Name].Completed)
		if span > 0 && f.Start < report.Elapsed && l.last.Elapsed < f.Stop {
			l.addRates(i, report, counts, span)
		}
	}
	l.last = *report
	l.run.record(l.rows)
	return true
}

func (l *ledger) addRates(flow int, report *wire.Report, counts wire.FlowCounts, span time.Duration) {
	f := &l.run.Experiment.Flows[flow]
	add := func(metric results.Metric, peer string, value float64) {
		l.rows = append(l.rows, results.Row{Time: report.Elapsed, Metric: metric, Node: l.name(), Flow: f.Name, Peer: peer, Value: value})
	}
	rate := func(count int64) float64 { return rounded(float64(count) / span.Seconds()) }
	if f.ReceiverAt(l.node) >= 0 {
		add(results.Throughput, "", rate(counts.Delivered))
		add(results.Delivered, "", float64(l.flows[flow].delivered))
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

func (l *ledger) name() string { return l.run.Experiment.Nodes[l.node].Name }

func (l *ledger) summarise(s *results.Summary) {
	e := l.run.Experiment
	for i, f := range e.Flows {
		if f.ReceiverAt(l.node) < 0 || l.last.Elapsed == 0 {
			continue
		}
		a, receiver := l.flows[i], s.Flows[f.Name].Receivers[l.name()]
		receiver.Delivered, receiver.Corrupt, receiver.Completed = &a.delivered, &a.corrupt, a.completed.Seconds()
		if span := l.last.Elapsed - e.MeasureFrom; span > 0 {
			packets := (float64(a.delivered) - a.atMark) / span.Seconds()
			receiver.Packets, receiver.Bits = new(rounded(packets)), new(rounded(packets*8*float64(f.PacketSize)))
		}
	}
}

func rounded(rate float64) float64 { return math.Round(rate*1000) / 1000 }
