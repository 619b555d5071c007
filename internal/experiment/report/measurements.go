package report

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport/registry"
	"github.com/airloop/airloop/radio"
)

// measurements are what the charts need of metrics.csv. Their size does not grow with the run's length.
type measurements struct {
	series  map[seriesKey]*series
	samples map[seriesKey]*samples

	// tracks are by node, for those that may have moved.
	tracks map[string]track
	// appPeers has the peers that the rows of an app at a node are about, as they first came. Its keys have only a node and a flow.
	appPeers map[seriesKey][]string
	// changed holds the metrics of the settings that changed on some node.
	changed map[metric.Name]bool
	// firstPower is by node.
	firstPower map[string]radio.Power

	// These count the broadcasts before any setting changed, since the last such change,
	// and after measure_from.
	beforeChanges    broadcastTally
	sinceLastChange  broadcastTally
	afterMeasureFrom broadcastTally
}

func (m *measurements) isEmpty() bool { return len(m.series) == 0 && len(m.samples) == 0 }

// keys lists those of the series and of the samples, in no order.
func (m *measurements) keys() []seriesKey {
	return slices.AppendSeq(slices.Collect(maps.Keys(m.series)), maps.Keys(m.samples))
}

// seriesOf returns an empty series for a key without rows.
func (m *measurements) seriesOf(key seriesKey) *series {
	if found := m.series[key]; found != nil {
		return found
	}
	return new(series)
}

// readMeasurements makes one pass over the metrics.csv in a folder.
func readMeasurements(folder string, s *results.Summary, flows []spec.Flow) (*measurements, error) {
	r := newRowReader(s, flows)
	if err := results.ReadMetrics(folder, r.take); err != nil {
		return nil, err
	}
	return r.measurements, nil
}

// A rowReader turns rows into measurements.
type rowReader struct {
	*measurements
	// resolution is the shortest time that is drawn. Like measureFrom, it is in seconds.
	resolution  float64
	measureFrom float64

	declared  map[metric.Name]metric.Metric
	isSetting map[metric.Name]bool
	floods    map[string]bool
	// flowStarts has the earliest of them all under the empty name, for rows of no flow.
	flowStarts map[string]time.Duration

	lastSettings map[seriesKey]float64
	lastReports  map[string]*reportPeriod
}

// A reportPeriod is the time that a node's report covers: from its report before.
type reportPeriod struct {
	from, to time.Duration
}

func newRowReader(s *results.Summary, flows []spec.Flow) *rowReader {
	r := &rowReader{
		measurements: &measurements{
			series:           map[seriesKey]*series{},
			samples:          map[seriesKey]*samples{},
			tracks:           map[string]track{},
			appPeers:         map[seriesKey][]string{},
			changed:          map[metric.Name]bool{},
			firstPower:       map[string]radio.Power{},
			beforeChanges:    broadcastTally{},
			afterMeasureFrom: broadcastTally{},
		},
		resolution:   s.Elapsed / maxPoints,
		measureFrom:  s.MeasureFrom,
		declared:     map[metric.Name]metric.Metric{},
		isSetting:    map[metric.Name]bool{},
		floods:       map[string]bool{},
		flowStarts:   map[string]time.Duration{},
		lastSettings: map[seriesKey]float64{},
		lastReports:  map[string]*reportPeriod{},
	}
	for _, m := range registry.Metrics() {
		r.declared[m.Name] = m
	}
	for _, m := range setting.Metrics() {
		r.isSetting[m.Name] = true
	}
	for i, flow := range flows {
		r.floods[flow.Name] = flow.Transport.Floods
		r.flowStarts[flow.Name] = flow.Start
		if i == 0 || flow.Start < r.flowStarts[""] {
			r.flowStarts[""] = flow.Start
		}
	}
	return r
}

// isOfEveryLink reports whether a metric has rows for every pair of nodes that hear each other.
// Those are most of the rows of a dense network, and far too many lines for a chart.
func isOfEveryLink(name metric.Name) bool {
	return name == metric.Received.Name || name == metric.Signal.Name || name == metric.LinkRate.Name
}

func (r *rowReader) take(row results.Row) {
	if math.IsNaN(row.Value) || math.IsInf(row.Value, 0) {
		return
	}
	if isPosition(row.Metric) {
		r.tracks[row.Node] = r.tracks[row.Node].with(row, r.resolution)
		return
	}
	if _, isPolicys := row.Metric.InPolicy(); isPolicys {
		r.takeSample(seriesKey{metric: row.Metric, node: row.Node}, row)
		return
	}
	declared := r.declared[row.Metric]
	if declared.Source == metric.Apps {
		r.notePeer(seriesKey{node: row.Node, flow: row.Flow}, row.Peer)
	}
	key := seriesKey{metric: row.Metric, node: row.Node, flow: row.Flow}
	if declared.ByPeer || declared.Source == metric.Apps {
		key.peer = row.Peer
	}
	if declared.Source == metric.Reports {
		r.takeReported(key, row)
	} else if !isOfEveryLink(row.Metric) {
		r.takeSample(key, row)
	}
}

func (r *rowReader) notePeer(app seriesKey, peer string) {
	if !slices.Contains(r.appPeers[app], peer) {
		r.appPeers[app] = append(r.appPeers[app], peer)
	}
}

func (r *rowReader) takeSample(key seriesKey, row results.Row) {
	if r.samples[key] == nil {
		r.samples[key] = new(samples)
	}
	r.samples[key].add(row.Time.Seconds(), row.Value, r.resolution)
}

func (r *rowReader) takeReported(key seriesKey, row results.Row) {
	if r.isSetting[row.Metric] {
		r.followSetting(key, row.Value)
	}
	period, isNewReport := r.periodOf(row)
	if period.from == period.to {
		return // A report at time 0 covers no time.
	}
	if len(r.changed) > 0 {
		r.count(r.sinceLastChange, row, period, isNewReport)
	} else {
		r.count(r.beforeChanges, row, period, isNewReport)
	}
	if row.Time.Seconds() > r.measureFrom {
		r.count(r.afterMeasureFrom, row, period, isNewReport)
	}
	if !isOfEveryLink(row.Metric) {
		r.addToSeries(key, row, period)
	}
}

// periodOf returns the time that a row covers, and whether it is the first row of its report.
func (r *rowReader) periodOf(row results.Row) (period reportPeriod, isNewReport bool) {
	last := r.lastReports[row.Node]
	if last == nil {
		last = new(reportPeriod)
		r.lastReports[row.Node] = last
	}
	isNewReport = row.Time > last.to
	if isNewReport {
		*last = reportPeriod{from: last.to, to: row.Time}
	}
	return *last, isNewReport
}

func (r *rowReader) followSetting(key seriesKey, value float64) {
	before, known := r.lastSettings[key]
	r.lastSettings[key] = value
	if !known && key.metric == setting.Power.Record.Name {
		r.firstPower[key.node] = radio.Power(value)
	}
	if known && value != before {
		r.changed[key.metric] = true
		r.sinceLastChange = broadcastTally{}
	}
}

func (r *rowReader) count(tally broadcastTally, row results.Row, period reportPeriod, isNewReport bool) {
	covered := (period.to - period.from).Seconds()
	if isNewReport {
		tally.of(row.Node).seconds += covered
	}
	switch {
	case !r.floods[row.Flow]:
	case row.Metric == metric.Sent.Name:
		tally.of(row.Node).sent += row.Value * covered
	case row.Metric == metric.Received.Name && row.Value > 0:
		tally.of(row.Node).heard[row.Peer] += row.Value * covered
	}
}

func (r *rowReader) addToSeries(key seriesKey, row results.Row, period reportPeriod) {
	// A node without a radio has no rows until a flow starts. After such a silence, a row of
	// traffic reaches back only to the flow's start.
	isTraffic := row.Flow != "" || row.Peer != ""
	followsSilence := period.to-period.from > time.Second
	if isTraffic && followsSilence && r.flowStarts[row.Flow] < period.to {
		period.from = max(period.from, r.flowStarts[row.Flow])
	}
	if r.series[key] == nil {
		r.series[key] = new(series)
	}
	r.series[key].add(period.from.Seconds(), period.to.Seconds(), row.Value, r.resolution)
}
