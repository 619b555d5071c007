package core

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/transport"
)

// addRow makes a line of metrics.csv at the node. It leaves out one whose peer is not in the run.
func (m *member) addRow(at time.Duration, of metric.Name, flow, peerAgent string, value float64) {
	r := m.run
	peerName := ""
	if peerAgent != "" {
		peer := r.peerNamed(peerAgent)
		if peer == nil {
			return
		}
		peerName = peer.Name
	}
	r.rows = append(r.rows, results.Row{})
	row := &r.rows[len(r.rows)-1]
	row.Time = at
	row.Metric = of
	row.Node = m.Name
	row.Flow = flow
	row.Peer = peerName
	row.Value = value
}

// peerNamed is nil for an agent that is not in the run. It mostly needs no map, since every report lists its peers in the same order.
func (r *Run) peerNamed(agent string) *member {
	before := r.lastPeer
	if before != nil && before.nextPeer != nil && before.nextPeer.agent == agent {
		r.lastPeer = before.nextPeer
		return r.lastPeer
	}
	index, known := r.index[agent]
	if !known {
		return nil
	}
	r.lastPeer = r.nodes[index]
	if before != nil {
		before.nextPeer = r.lastPeer
	}
	return r.lastPeer
}

func (m *member) recordStartingSettings() {
	m.run.rows = m.run.rows[:0]
	m.addSettingRows(0, m.radio.inForce)
	if m.moves() || m.Scattered {
		m.addPositionRows(0)
	}
	m.run.record(m.run.rows)
}

// addRows makes those of a report that are of no one transport.
func (m *member) addRows(news transport.Report) {
	m.addSettingRows(news.Elapsed, news.Radio)
	m.addChannelRows(news)
	stage := stageOf(news)
	m.addAirRows(news, stage)
	m.addStageRows(news, stage)
	m.addStationRows(news)
	m.addHeldRows(news.Elapsed)
	for i := range m.run.Experiment.Flows {
		flow := &m.run.Experiment.Flows[i]
		if flow.Start < news.Elapsed && news.Since < flow.Stop && news.Concerns(flow) {
			m.addFlowRows(i, news)
		}
	}
}

// holdRows keeps what the controller has found out about nodes for their next reports. A row at any other
// time would cut short the span of the node's next rates, for whoever reads that from the times of its rows.
func (r *Run) holdRows(rows []results.Row) {
	for _, row := range rows {
		l := &r.named(row.Node).ledger
		outdated := func(held results.Row) bool {
			return held.Metric == row.Metric && held.Flow == row.Flow && held.Peer == row.Peer
		}
		l.held = append(slices.DeleteFunc(l.held, outdated), row)
	}
}

func (m *member) addHeldRows(at time.Duration) {
	for _, row := range m.ledger.held {
		row.Time = at
		m.run.rows = append(m.run.rows, row)
	}
	m.ledger.held = nil
}

func (m *member) addSettingRows(at time.Duration, inForce setting.Values) {
	for of, value := range inForce.Readings(m.run.recordedSettings) {
		m.addRow(at, of.Name, "", "", value)
	}
}

func (m *member) addChannelRows(news transport.Report) {
	now := news.Survey
	before := m.ledger.last.Survey
	if now.Noise != nil {
		news.Add(metric.Noise, "", "", float64(*now.Noise))
	}
	// A driver's counters may be missing, or start again.
	counted := before.Active > 0 && now.Active > before.Active && now.Busy > 0 && now.Busy >= before.Busy
	if counted {
		news.Add(metric.Busy, "", "", results.Rounded(float64(now.Busy-before.Busy)/float64(now.Active-before.Active)))
	}
}
