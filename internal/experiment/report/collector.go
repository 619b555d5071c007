package report

import (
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

// A Collector reduces a run's rows to what its charts need. Giving it the rows as they are
// recorded costs a tenth as much as reading them back from metrics.csv.
type Collector struct {
	measured *measurements
	// length is the run's, and resolution the shortest time that is drawn. Like measureFrom, they are in seconds.
	length      float64
	resolution  float64
	measureFrom float64

	uses   map[metric.Name]*metricUse
	floods map[string]bool
	// flowStarts has the earliest of them all under the empty name, for rows of no flow.
	flowStarts   map[string]time.Duration
	lastSettings map[seriesKey]float64

	// Rows come in long runs that share these, so they are looked up only when they change.
	use        *metricUse
	node       *nodeRows
	peer       *nodeRows
	flow       string
	flowFloods bool
	// tallies are the node's counts to which its present report adds. It is empty if those must be found again.
	tallies []*broadcastCounts
}

// A metricUse says what is done with the rows of a metric.
type metricUse struct {
	metric.Metric
	role      role
	isSetting bool
}

type role int

const (
	// A reported row holds for the time since its node's report before.
	reported role = iota
	// A sampled row holds for its own moment.
	sampled
	ofPolicy
	position
	// The next three have rows for every pair of nodes that hear each other. Those are most of
	// the rows of a dense network, and far too many lines for a chart.
	framesHeard
	linkSignal
	unused
)

func roleOf(m metric.Metric) role {
	_, isPolicys := m.Name.InPolicy()
	switch {
	case isPolicys:
		return ofPolicy
	case isPosition(m.Name):
		return position
	case m.Name == metric.Received.Name:
		return framesHeard
	case m.Name == metric.Signal.Name:
		return linkSignal
	case m.Name == metric.LinkRate.Name:
		return unused
	case m.Source == metric.Reports:
		return reported
	}
	return sampled
}

// A reportPeriod is the time that a node's report covers: from its report before.
type reportPeriod struct {
	from, to time.Duration
	seconds  float64
}

// NewCollector returns one for a run that has not begun.
func NewCollector(e *spec.Experiment) *Collector {
	return newCollector(e.Duration.Seconds(), e.MeasureFrom.Seconds(), e.Flows)
}

func newCollector(length, measureFrom float64, flows []spec.Flow) *Collector {
	c := &Collector{
		measured:     newMeasurements(),
		length:       length,
		resolution:   length / maxPoints,
		measureFrom:  measureFrom,
		peer:         new(nodeRows),
		uses:         map[metric.Name]*metricUse{},
		floods:       map[string]bool{},
		flowStarts:   map[string]time.Duration{},
		lastSettings: map[seriesKey]float64{},
	}
	for _, m := range registry.Metrics() {
		c.uses[m.Name] = &metricUse{Metric: m, role: roleOf(m)}
	}
	for _, m := range setting.Metrics() {
		c.useOf(m.Name).isSetting = true
	}
	for i, flow := range flows {
		c.floods[flow.Name] = flow.Transport.Floods
		c.flowStarts[flow.Name] = flow.Start
		if i == 0 || flow.Start < c.flowStarts[""] {
			c.flowStarts[""] = flow.Start
		}
	}
	return c
}

// Add takes the next rows of metrics.csv. It does not keep the slice.
func (c *Collector) Add(rows []results.Row) {
	for i := range rows {
		c.add(&rows[i])
	}
}

// Report is [New] for the run whose rows were added. It does read the folder if the run did not
// last as planned, since the rows were then merged at the wrong resolution, or if c is nil.
func (c *Collector) Report(e *spec.Experiment, s *results.Summary, folder string) (*Report, error) {
	if c == nil || s.Status != results.Completed || s.Elapsed != c.length {
		return New(e, s, folder)
	}
	return newRunReport(e, s, c.measured), nil
}

// useOf takes a metric that nothing declares for one of the nodes' reports.
func (c *Collector) useOf(name metric.Name) *metricUse {
	use := c.uses[name]
	if use == nil {
		m := metric.Metric{Name: name}
		use = &metricUse{Metric: m, role: roleOf(m)}
		c.uses[name] = use
	}
	return use
}

func (c *Collector) add(row *results.Row) {
	if math.IsNaN(row.Value) || math.IsInf(row.Value, 0) {
		return
	}
	c.follow(row)
	switch c.use.role {
	case framesHeard:
		c.addHeard(row)
	case linkSignal:
		c.node.addSignal(c.peerOf(row), row.Value)
	case position:
		c.measured.tracks[row.Node] = c.measured.tracks[row.Node].with(*row, c.resolution)
	case ofPolicy:
		c.addSample(seriesKey{metric: row.Metric, node: row.Node}, row)
	case sampled:
		c.addSample(c.keyOf(row), row)
	case reported:
		c.addReported(row)
	}
}

// follow looks up what a row does not share with the one before.
func (c *Collector) follow(row *results.Row) {
	if c.use == nil || c.use.Name != row.Metric {
		c.use = c.useOf(row.Metric)
	}
	if c.node == nil || c.node.name != row.Node {
		c.node = c.measured.nodes.named(row.Node)
		c.tallies = c.tallies[:0]
	}
	if c.flow != row.Flow {
		c.flow = row.Flow
		c.flowFloods = c.floods[row.Flow]
	}
}

// peerOf mostly needs no map, since every report lists its peers in the same order.
func (c *Collector) peerOf(row *results.Row) *nodeRows {
	before := c.peer
	if before.nextPeer == nil || before.nextPeer.name != row.Peer {
		before.nextPeer = c.measured.nodes.named(row.Peer)
	}
	c.peer = before.nextPeer
	return c.peer
}

func (c *Collector) keyOf(row *results.Row) seriesKey {
	key := seriesKey{metric: row.Metric, node: row.Node, flow: row.Flow}
	if c.use.ByPeer || c.use.Source == metric.Apps {
		key.peer = row.Peer
	}
	return key
}

func (c *Collector) addSample(key seriesKey, row *results.Row) {
	m := c.measured
	if c.use.Source == metric.Apps {
		app := seriesKey{node: row.Node, flow: row.Flow}
		if !slices.Contains(m.appPeers[app], row.Peer) {
			m.appPeers[app] = append(m.appPeers[app], row.Peer)
		}
	}
	if m.samples[key] == nil {
		m.samples[key] = new(samples)
	}
	m.samples[key].add(row.Time.Seconds(), row.Value, c.resolution)
}

func (c *Collector) addHeard(row *results.Row) {
	if !c.enterReport(row) || !c.flowFloods || row.Value <= 0 {
		return
	}
	sender := c.peerOf(row)
	for _, counts := range c.tallies {
		counts.addHeard(sender, row.Value*c.node.lastReport.seconds)
	}
}

func (c *Collector) addReported(row *results.Row) {
	key := c.keyOf(row)
	if c.use.isSetting {
		c.followSetting(key, row.Value)
	}
	if !c.enterReport(row) {
		return
	}
	if c.flowFloods && row.Metric == metric.Sent.Name {
		for _, counts := range c.tallies {
			counts.sent += row.Value * c.node.lastReport.seconds
		}
	}
	c.addToSeries(key, row)
}

// enterReport finds the time that a row covers, and the tallies in which it counts.
// It returns false for a report at time 0, which covers no time.
func (c *Collector) enterReport(row *results.Row) bool {
	period := &c.node.lastReport
	isNew := row.Time > period.to
	if isNew {
		*period = reportPeriod{from: period.to, to: row.Time, seconds: (row.Time - period.to).Seconds()}
	}
	if period.from == period.to {
		return false
	}
	if isNew || len(c.tallies) == 0 {
		c.findTallies(row.Time)
	}
	if isNew {
		for _, counts := range c.tallies {
			counts.seconds += period.seconds
		}
	}
	return true
}

func (c *Collector) findTallies(now time.Duration) {
	m := c.measured
	bySettings := m.beforeChanges
	if len(m.changed) > 0 {
		bySettings = m.sinceLastChange
	}
	c.tallies = append(c.tallies[:0], bySettings.of(c.node))
	if now.Seconds() > c.measureFrom {
		c.tallies = append(c.tallies, m.afterMeasureFrom.of(c.node))
	}
}

func (c *Collector) followSetting(key seriesKey, value float64) {
	before, known := c.lastSettings[key]
	c.lastSettings[key] = value
	if !known && key.metric == setting.Power.Record.Name {
		c.measured.firstPower[key.node] = radio.Power(value)
	}
	if known && value != before {
		c.measured.changed[key.metric] = true
		c.measured.sinceLastChange = broadcastTally{}
		c.tallies = c.tallies[:0]
	}
}

func (c *Collector) addToSeries(key seriesKey, row *results.Row) {
	period := c.node.lastReport
	// A node without a radio has no rows until a flow starts. After such a silence, a row of
	// traffic reaches back only to the flow's start.
	isTraffic := row.Flow != "" || row.Peer != ""
	followsSilence := period.to-period.from > time.Second
	if isTraffic && followsSilence && c.flowStarts[row.Flow] < period.to {
		period.from = max(period.from, c.flowStarts[row.Flow])
	}
	line := c.measured.series[key]
	if line == nil {
		line = new(series)
		c.measured.series[key] = line
	}
	line.add(period.from.Seconds(), period.to.Seconds(), row.Value, c.resolution)
}
