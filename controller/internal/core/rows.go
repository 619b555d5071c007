package core

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
)

// manySenders is the most of a node's links that get rows while they are silent.
const manySenders = 32

// open records the settings with which the run starts.
func (l *ledger) open(radio protocol.Settings) {
	l.addSettings(0, radio)
	l.run.record(l.rows)
}

// addRows makes a report's lines of metrics.csv.
func (l *ledger) addRows(report *protocol.Report, change protocol.Counts) {
	l.rows = l.rows[:0]
	l.addSettings(report.Elapsed, report.Radio)
	l.addSurvey(report)
	for i, f := range l.run.Experiment.Flows {
		involved := l.flows[i].involved || report.Total[f.Name].To != nil || report.Total[f.Name].Chunks != nil
		if involved && f.Start < report.Elapsed && l.last.Elapsed < f.Stop {
			l.addFlow(i, report, change[f.Name])
		}
	}
}

func (l *ledger) addSettings(at time.Duration, radio protocol.Settings) {
	if radio.Power != nil {
		l.rows = append(l.rows, results.Row{Time: at, Metric: results.Power, Node: l.name(), Value: float64(*radio.Power)})
	}
	if radio.Backoff > 0 && l.run.Experiment.Allocator.AdjustBackoff {
		l.rows = append(l.rows, results.Row{Time: at, Metric: results.Backoff, Node: l.name(), Value: radio.Backoff.Seconds()})
	}
	if radio.Rate > 0 && l.run.Experiment.Allocator.AdjustRate {
		l.rows = append(l.rows, results.Row{Time: at, Metric: results.Rate, Node: l.name(), Value: float64(radio.Rate)})
	}
}

func (l *ledger) addSurvey(report *protocol.Report) {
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

func (l *ledger) addFlow(flow int, report *protocol.Report, counts protocol.FlowCounts) {
	f, span := &l.run.Experiment.Flows[flow], report.Elapsed-l.last.Elapsed
	add := func(metric results.Metric, peer string, value float64) {
		if at, known := l.run.index[peer]; known || peer == "" {
			if known {
				peer = l.run.nodes[at].Name
			}
			l.rows = append(l.rows, results.Row{Time: report.Elapsed, Metric: metric, Node: l.name(), Flow: f.Name, Peer: peer, Value: value})
		}
	}
	rate := func(count int64) float64 { return rounded(float64(count) / span.Seconds()) }
	total, receives := report.Total[f.Name], l.flows[flow].receiver >= 0
	if receives {
		add(results.Delivered, "", l.flows[flow].delivered)
	}
	if span < l.run.Experiment.Allocator.Interval/2 {
		return // the run's last sliver
	}
	if receives {
		add(results.Throughput, "", rate(counts.Delivered))
	}
	if counts.Delay > 0 && counts.Delivered > 0 {
		add(results.Delay, "", counts.Delay.Seconds()/float64(counts.Delivered))
	}
	if counts.Unscheduled > 0 {
		add(results.Unscheduled, "", float64(counts.Unscheduled))
	}
	if c := total.Chunks; c != nil {
		if c.Allowed > 0 {
			add(results.Allowed, "", rounded(c.Allowed))
		}
		if c.Stored > 0 || c.StoredBytes > 0 || f.Chunking != nil && f.Chunking.Handover {
			add(results.Stored, "", float64(c.StoredBytes))
		}
	}
	if f.Chunking != nil {
		return // its frames are counted by link, for all such flows together
	}
	add(results.Sent, "", rate(counts.Sent))
	// From the totals, so that a link that has fallen silent shows as 0.
	senders := slices.AppendSeq(make([]string, 0, len(total.From)), maps.Keys(total.From))
	slices.Sort(senders)
	for _, sender := range senders {
		if counts.From[sender].Received == 0 && (f.Paused && len(f.Sources) > 1 || len(total.From) > manySenders) {
			continue // or there would be a row for every pair in every round
		}
		if add(results.Received, sender, rate(counts.From[sender].Received)); f.Generation > 0 {
			add(results.Innovative, sender, rate(counts.From[sender].Innovative))
		}
	}
	if f.Transport == spec.Broadcast && report.Window != nil {
		for _, sender := range senders {
			if strength, heard := report.Window.Signal[sender]; heard && counts.From[sender].Received > 0 {
				add(results.Signal, sender, float64(strength))
			}
		}
	}
	if p := total.Prices; p != nil {
		if p.Route != nil && p.Allowed != nil {
			add(results.RoutePrice, "", *p.Route)
			add(results.Allowed, "", rounded(*p.Allowed))
		}
		for _, destination := range slices.Sorted(maps.Keys(p.Node)) {
			add(results.NodePrice, destination, p.Node[destination])
		}
	}
	for _, child := range slices.Sorted(maps.Keys(total.To)) {
		queue := total.To[child]
		if report.Joined == l.last.Joined {
			queue.Dropped -= l.last.Total[f.Name].To[child].Dropped
		}
		if queue.Backlog != nil {
			add(results.Backlog, child, rounded(*queue.Backlog))
		}
		if queue.Price != nil {
			add(results.LinkPrice, child, *queue.Price)
		}
		add(results.Buffered, child, float64(queue.Buffered))
		if add(results.Dropped, child, rate(queue.Dropped)); queue.Capacity > 0 {
			add(results.Capacity, child, rounded(queue.Capacity))
		}
	}
}

func rounded(rate float64) float64 { return math.Round(rate*1000) / 1000 }
