package report

import (
	"math"
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport/registry"
)

// A tally counts each node's broadcasts over one stretch of the run.
type tally map[string]*counts

type counts struct {
	sent, seconds float64
	heard         map[string]float64 // by sender
}

func (t tally) of(node string) *counts {
	if t[node] == nil {
		t[node] = &counts{heard: map[string]float64{}}
	}
	return t[node]
}

// delivery is the share of one node's frames that another heard.
func (t tally) delivery(from, to string) float64 {
	sender, receiver := t[from], t[to]
	if sender == nil || receiver == nil || sender.sent == 0 || receiver.seconds == 0 {
		return 0
	}
	return min(1, receiver.heard[from]/receiver.seconds/(sender.sent/sender.seconds))
}

func (t tally) anySent() bool {
	for _, c := range t {
		if c.sent > 0 {
			return true
		}
	}
	return false
}

// measurements is metrics.csv, boiled down in one pass.
type measurements struct {
	series  map[seriesKey]*series
	samples map[seriesKey]*samples
	// start covers the rounds before any setting changed, end those after
	// measure_from, and latest those since the last change.
	start, end, latest tally
	changed            bool
	powerChanged       bool
	backoffChanged     bool
	firstPower         map[string]float64
}

// A reading is the state of that pass.
type reading struct {
	*measurements
	bucket, measureFrom float64
	metrics             map[metric.Name]metric.Metric
	floods              map[string]bool
	starts              map[string]time.Duration // by flow; of the earliest for ""
	settings            map[seriesKey]float64
	nodes               map[string]*nodeReading
	node                *nodeReading // of the last row, which is mostly the next row's too
}

type nodeReading struct {
	name         string
	before, last time.Duration // its last two reports
}

func readMeasurements(folder string, s *results.Summary, flows []spec.Flow) (*measurements, error) {
	r := reading{
		measurements: &measurements{samples: map[seriesKey]*samples{}, series: map[seriesKey]*series{}, start: tally{}, end: tally{}, firstPower: map[string]float64{}},
		bucket:       s.Elapsed / buckets, measureFrom: s.MeasureFrom,
		floods: map[string]bool{}, starts: map[string]time.Duration{}, settings: map[seriesKey]float64{}, nodes: map[string]*nodeReading{},
	}
	r.metrics = map[metric.Name]metric.Metric{}
	for _, m := range registry.Metrics() {
		r.metrics[m.Name] = m
	}
	for _, f := range flows {
		r.floods[f.Name], r.starts[f.Name] = f.Transport.Floods, f.Start
		if earliest, some := r.starts[""]; !some || f.Start < earliest {
			r.starts[""] = f.Start
		}
	}
	return r.measurements, results.ReadMetrics(folder, r.take)
}

func (r *reading) take(row results.Row) {
	declared := r.metrics[row.Metric]
	key := seriesKey{metric: row.Metric, node: row.Node, flow: row.Flow}
	if declared.ByPeer {
		key.peer = row.Peer
	}
	switch {
	case math.IsNaN(row.Value) || math.IsInf(row.Value, 0):
		return
	case row.Metric == metric.Signal.Name || row.Metric == metric.LinkRate.Name:
		return // they have no chart, and those of probes come between a node's reports
	case declared.Source != metric.Reports:
		if r.samples[key] == nil {
			r.samples[key] = new(samples)
		}
		r.samples[key].add(row.Time.Seconds(), row.Value, r.bucket)
		return
	case row.Metric == setting.Power.Record.Name || row.Metric == setting.Backoff.Record.Name || row.Metric == setting.Rate.Record.Name:
		r.setting(key, row.Value)
	}
	if r.node == nil || r.node.name != row.Node {
		if r.nodes[row.Node] == nil {
			r.nodes[row.Node] = &nodeReading{name: row.Node}
		}
		r.node = r.nodes[row.Node]
	}
	n, fresh := r.node, row.Time > r.node.last
	if fresh {
		n.before, n.last = n.last, row.Time
	}
	if n.last == n.before {
		return
	}
	if r.changed {
		r.count(r.latest, row, fresh)
	} else {
		r.count(r.start, row, fresh)
	}
	if row.Time.Seconds() > r.measureFrom {
		r.count(r.end, row, fresh)
	}
	// These are most of the rows of a dense network, and have no chart.
	if row.Metric != metric.Received.Name {
		r.plot(key, row)
	}
}

func (r *reading) setting(key seriesKey, value float64) {
	was, known := r.settings[key]
	r.settings[key] = value
	if !known && key.metric == setting.Power.Record.Name {
		r.firstPower[key.node] = value
	}
	if !known || was == value {
		return
	}
	r.changed = true
	r.powerChanged = r.powerChanged || key.metric == setting.Power.Record.Name
	r.backoffChanged = r.backoffChanged || key.metric == setting.Backoff.Record.Name
	r.latest = tally{}
}

// count takes only frames that are for everyone, since only those show who hears whom.
func (r *reading) count(t tally, row results.Row, firstOfReport bool) {
	seconds := (r.node.last - r.node.before).Seconds()
	if firstOfReport {
		t.of(row.Node).seconds += seconds
	}
	if row.Metric == metric.Sent.Name && r.floods[row.Flow] {
		t.of(row.Node).sent += row.Value * seconds
	} else if row.Metric == metric.Received.Name && row.Value > 0 && r.floods[row.Flow] {
		t.of(row.Node).heard[row.Peer] += row.Value * seconds
	}
}

func (r *reading) plot(key seriesKey, row results.Row) {
	if r.series[key] == nil {
		r.series[key] = new(series)
	}
	from, to := r.node.before, r.node.last
	// A node without a radio has no rows until a flow starts, so the first does not reach back to its last.
	if (row.Flow != "" || row.Peer != "") && to-from > time.Second && r.starts[row.Flow] < to {
		from = max(from, r.starts[row.Flow])
	}
	r.series[key].add(from.Seconds(), to.Seconds(), row.Value, r.bucket)
}
