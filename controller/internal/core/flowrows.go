package core

import (
	"maps"
	"slices"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport"
)

// manySenders is the most of a node's links that get rows while they are silent.
const manySenders = 32

// flowRows makes the rows of one flow from one report.
type flowRows struct {
	news          transport.Report
	flow          *spec.Flow
	total, change protocol.FlowCounts
}

func (m *member) addFlowRows(index int, news transport.Report) {
	flow := &m.run.Experiment.Flows[index]
	rows := flowRows{news: news, flow: flow, total: news.Total[flow.Name], change: news.Change[flow.Name]}
	receives := flow.ReceiverAt(m.index) >= 0
	if receives {
		rows.add(metric.Delivered, "", m.ledger.flows[index].total.delivered)
	}
	if news.Sliver {
		return
	}
	if receives {
		rows.addRate(metric.Throughput, "", rows.change.Delivered)
	}
	if rows.change.Delay > 0 && rows.change.Delivered > 0 {
		rows.add(metric.Delay, "", rows.change.Delay.Seconds()/float64(rows.change.Delivered))
	}
	if flow.Transport.CountedByLink {
		return
	}
	rows.addRate(metric.Sent, "", rows.change.Sent)
	rows.addSenders()
	rows.addQueues(m.ledger.last.Total[flow.Name].To)
}

func (r *flowRows) add(of metric.Metric, peer string, value float64) {
	r.news.Add(of, r.flow.Name, peer, value)
}

func (r *flowRows) addRate(of metric.Metric, peer string, count int64) {
	span := r.news.Elapsed - r.news.Since
	r.add(of, peer, results.Rounded(float64(count)/span.Seconds()))
}

// addSenders goes by the totals, so that a link that has fallen silent shows as 0.
func (r *flowRows) addSenders() {
	// In a survey or a dense network, that would make a row for every pair in every round.
	surveys := r.flow.Paused && len(r.flow.Sources) > 1
	skipSilent := surveys || len(r.total.From) > manySenders
	changes := r.change.From
	for sender := range r.total.From.All() {
		link, _ := changes.Next(sender)
		if skipSilent && link.Received == 0 {
			continue
		}
		r.addRate(metric.Received, sender, link.Received)
		if r.flow.Transport.Coded {
			r.addRate(metric.Innovative, sender, link.Innovative)
		}
	}
}

func (r *flowRows) addQueues(before map[string]protocol.QueueCounts) {
	for _, neighbour := range slices.Sorted(maps.Keys(r.total.To)) {
		queue := r.total.To[neighbour]
		if queue.Backlog != nil {
			r.add(metric.Backlog, neighbour, results.Rounded(*queue.Backlog))
		}
		if queue.Price != nil {
			r.add(metric.LinkPrice, neighbour, *queue.Price)
		}
		r.add(metric.Buffered, neighbour, float64(queue.Buffered))
		dropped := queue.Dropped
		if !r.news.Afresh {
			dropped -= before[neighbour].Dropped
		}
		r.addRate(metric.Dropped, neighbour, dropped)
		if queue.Capacity > 0 {
			r.add(metric.Capacity, neighbour, results.Rounded(queue.Capacity))
		}
	}
}
