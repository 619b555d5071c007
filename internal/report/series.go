package report

import (
	"math"
	"slices"
	"time"

	"gonum.org/v1/plot/plotter"

	"github.com/airloop/airloop/internal/results"
	"github.com/airloop/airloop/internal/spec"
)

// buckets is the most points in a line, so that a long run makes no larger a page.
const buckets = 500

type seriesKey struct {
	metric     results.Metric
	node, flow string
	peer       string // only of byPeer; other metrics are summed over peers
}

var byPeer = []results.Metric{results.Backlog, results.Buffered, results.LinkPrice, results.NodePrice, results.Utilization}

// A series is a metric over time. Each row holds from the one before it up to its own time.
type series struct {
	spans []span
}

// A span is the integral of a metric over a stretch of time.
type span struct{ from, to, sum float64 }

func (s span) mean() float64 { return s.sum / (s.to - s.from) }

// add takes rows in order. Those with equal times, as of several peers, are summed.
func (s *series) add(from, to, value, bucket float64) {
	if last := len(s.spans) - 1; last >= 0 && (s.spans[last].to == to || s.spans[last].to == from && from-s.spans[last].from < bucket) {
		s.spans[last].to = to
		s.spans[last].sum += value * (to - from)
	} else {
		s.spans = append(s.spans, span{from, to, value * (to - from)})
	}
}

// steps draws each span level.
func (s *series) steps() plotter.XYs {
	var points plotter.XYs
	for _, span := range s.spans {
		points = append(points, plotter.XY{X: span.from, Y: span.mean()}, plotter.XY{X: span.to, Y: span.mean()})
	}
	return points
}

// readings is steps for a setting, which is read at the end of a span. If an event
// came within the span, the change is drawn there.
func (s *series) readings(events marks) plotter.XYs {
	points := s.steps()
	for i := 2; i < len(points); i += 2 {
		from, to := points[i].X, points[i+1].X
		for _, k := range events {
			for _, at := range k.times {
				if at > from && at <= to {
					points[i-1].X, points[i].X = at, at
				}
			}
		}
	}
	return points
}

// smoothed is the mean over about the given time before each point.
func (s *series) smoothed(over float64) plotter.XYs {
	var points plotter.XYs
	first, sum, covered := 0, 0.0, 0.0
	for _, span := range s.spans {
		for sum, covered = sum+span.sum, covered+span.to-span.from; span.to-s.spans[first].to >= over; first++ {
			sum, covered = sum-s.spans[first].sum, covered-(s.spans[first].to-s.spans[first].from)
		}
		points = append(points, plotter.XY{X: span.to, Y: max(0, sum) / covered})
	}
	return points
}

// A tally counts frames over one stretch of the run.
type tally struct {
	sent  map[string]float64
	heard map[[2]string]float64 // from, to
	time  map[string]float64    // over which each node's counts were made
}

func newTally() tally {
	return tally{map[string]float64{}, map[[2]string]float64{}, map[string]float64{}}
}

func (t tally) add(row results.Row, seconds float64, firstOfReport bool) {
	if firstOfReport {
		t.time[row.Node] += seconds
	}
	switch row.Metric {
	case results.Sent:
		t.sent[row.Node] += row.Value * seconds
	case results.Received:
		t.heard[[2]string{row.Peer, row.Node}] += row.Value * seconds
	}
}

// delivery is the share of one node's frames that another heard.
func (t tally) delivery(from, to string) (float64, bool) {
	if t.sent[from] == 0 || t.time[to] == 0 {
		return 0, false
	}
	return min(1, t.heard[[2]string{from, to}]/t.time[to]/(t.sent[from]/t.time[from])), true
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
	firstPower         map[string]float64
}

func readMeasurements(folder string, s *results.Summary, flows []spec.Flow) (*measurements, error) {
	bucket, broadcast, starts := s.Elapsed/buckets, map[string]bool{}, map[string]time.Duration{}
	for _, f := range flows {
		broadcast[f.Name], starts[f.Name] = f.Transport.Floods(), f.Start
		if earliest, some := starts[""]; !some || f.Start < earliest {
			starts[""] = f.Start
		}
	}
	m := &measurements{samples: map[seriesKey]*samples{}, series: map[seriesKey]*series{}, start: newTally(), end: newTally(), firstPower: map[string]float64{}}
	type reportTimes struct{ before, last time.Duration }
	times, powers, backoffs := map[string]reportTimes{}, map[string]float64{}, map[string]float64{}
	err := results.ReadMetrics(folder, func(row results.Row) {
		key := seriesKey{metric: row.Metric, node: row.Node, flow: row.Flow}
		if math.IsNaN(row.Value) || math.IsInf(row.Value, 0) {
			return
		} else if fromApp(row.Metric) {
			if m.samples[key] == nil {
				m.samples[key] = new(samples)
			}
			m.samples[key].add(row.Time.Seconds(), row.Value, bucket)
			return
		}
		if was, known := powers[row.Node]; row.Metric == results.Power {
			if powers[row.Node] = row.Value; !known {
				m.firstPower[row.Node] = row.Value
			} else if was != row.Value {
				m.changed, m.powerChanged, m.latest = true, true, newTally()
			}
		} else if was, known := backoffs[row.Node]; row.Metric == results.Backoff {
			if backoffs[row.Node] = row.Value; known && was != row.Value {
				m.changed, m.latest = true, newTally()
			}
		}
		t := times[row.Node]
		fresh := row.Time > t.last
		if fresh {
			t = reportTimes{t.last, row.Time}
			times[row.Node] = t
		}
		if t.last == t.before {
			return
		}
		// Only frames that are for everyone show who hears whom.
		counted := row
		if !broadcast[row.Flow] {
			counted.Metric = ""
		}
		if !m.changed {
			m.start.add(counted, (t.last - t.before).Seconds(), fresh)
		} else {
			m.latest.add(counted, (t.last - t.before).Seconds(), fresh)
		}
		if row.Time.Seconds() > s.MeasureFrom {
			m.end.add(counted, (t.last - t.before).Seconds(), fresh)
		}
		if slices.Contains(byPeer, row.Metric) {
			key.peer = row.Peer
		}
		if m.series[key] == nil {
			m.series[key] = new(series)
		}
		// A node without a radio has no rows until a flow starts, so the first does not reach back to its last.
		if start := starts[row.Flow]; (row.Flow != "" || row.Peer != "") && t.last-t.before > time.Second && start < t.last {
			t.before = max(t.before, start)
		}
		m.series[key].add(t.before.Seconds(), t.last.Seconds(), row.Value, bucket)
	})
	return m, err
}
