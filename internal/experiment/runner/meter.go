package runner

import (
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
)

// A Meter follows the rows of a run as it goes, and says how its worst receiver is doing.
type Meter struct {
	// gauges are in the file's order, which decides between receivers that do equally badly.
	gauges     []*gauge
	byReceiver map[flowReceiver]*gauge
}

type flowReceiver struct {
	flow string
	node string
}

// A gauge adds up what one receiver of one flow has got since the meter was last read.
type gauge struct {
	metric  metric.Name
	node    string
	packets float64

	readAt time.Duration
	// The latest report covers the time from previousReport to latestReport.
	previousReport time.Duration
	latestReport   time.Duration
}

// A Reading is one receiver's mean rate between two readings of a meter.
type Reading struct {
	Node             string
	PacketsPerSecond float64
}

// NewMeter returns a meter for the receivers of an experiment's flows.
func NewMeter(e *spec.Experiment) *Meter {
	m := &Meter{byReceiver: map[flowReceiver]*gauge{}}
	for _, f := range e.Flows {
		for _, receiver := range f.Receivers {
			g := &gauge{metric: progressMetric(f), node: e.Nodes[receiver.Node].Name}
			m.gauges = append(m.gauges, g)
			m.byReceiver[flowReceiver{flow: f.Name, node: g.node}] = g
		}
	}
	return m
}

// progressMetric measures a coded flow by the rank that it gains, because decoded payload comes in bursts.
func progressMetric(f spec.Flow) metric.Name {
	if f.Transport.Coded && f.Transport.Floods {
		return metric.Innovative.Name
	}
	return metric.Throughput.Name
}

// Add takes the next row of the run. Any row of a receiver shows that it has reported.
func (m *Meter) Add(row results.Row) {
	g := m.byReceiver[flowReceiver{flow: row.Flow, node: row.Node}]
	if g == nil {
		return
	}
	if row.Time > g.latestReport {
		g.previousReport = g.latestReport
		g.latestReport = row.Time
	}
	if row.Metric == g.metric {
		g.packets += row.Value * (g.latestReport - g.previousReport).Seconds()
	}
}

// Worst returns the slowest of the receivers that have reported since the last call, and false if none has.
func (m *Meter) Worst() (worst Reading, found bool) {
	for _, g := range m.gauges {
		if g.latestReport <= g.readAt {
			continue
		}
		rate := g.packets / (g.latestReport - g.readAt).Seconds()
		if !found || rate < worst.PacketsPerSecond {
			worst = Reading{Node: g.node, PacketsPerSecond: rate}
			found = true
		}
		g.readAt = g.latestReport
		g.packets = 0
	}
	return worst, found
}
