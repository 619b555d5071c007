package report

import (
	"maps"
	"slices"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/radio"
)

// measurements are what the charts need of metrics.csv. Their size does not grow with the run's length.
type measurements struct {
	series  map[seriesKey]*series
	samples map[seriesKey]*samples
	nodes   nodeTable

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

func newMeasurements() *measurements {
	return &measurements{
		series:           map[seriesKey]*series{},
		samples:          map[seriesKey]*samples{},
		nodes:            nodeTable{},
		tracks:           map[string]track{},
		appPeers:         map[seriesKey][]string{},
		changed:          map[metric.Name]bool{},
		firstPower:       map[string]radio.Power{},
		beforeChanges:    broadcastTally{},
		afterMeasureFrom: broadcastTally{},
	}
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
	c := newCollector(s.Elapsed, s.MeasureFrom, flows)
	if err := results.ReadMetrics(folder, func(row results.Row) { c.add(&row) }); err != nil {
		return nil, err
	}
	return c.measured, nil
}
