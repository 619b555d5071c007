package report

import (
	"cmp"
	"slices"

	"gonum.org/v1/plot/plotter"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport/registry"
)

// appMetrics lists those that are read from the output of apps.
func appMetrics() []metric.Metric {
	return slices.DeleteFunc(registry.Metrics(), func(m metric.Metric) bool { return m.Source != metric.Apps })
}

// appFigures has a chart for each metric that an app gave.
func (d *drawing) appFigures() []figure {
	var figures []figure
	for _, app := range firstOf(d.experiment.Apps, maxPlottedFlows) {
		for _, m := range appMetrics() {
			chart := d.appChart(app, m)
			if chart.lineCount > 0 {
				figures = append(figures, chart.fromZero())
			}
		}
	}
	return figures
}

// appChart has a line for each node and peer of which the app gave the metric more than once.
// No time is shaded, since an app's summary covers all of its test.
func (d *drawing) appChart(app spec.App, m metric.Metric) *timeChart {
	unit := appUnit(m, d.experiment.Figures)
	chart := d.newUnshadedChart("App "+app.Name+": "+m.Title, unit, halfWidthChart)
	for _, index := range app.Nodes {
		node := d.experiment.Nodes[index].Name
		keys := d.appLines(app, node, m)
		if len(keys) > 1 && m.Name.Unit() == metric.BitsPerSecond {
			chart.addLine(node+", total", scaled(d.totalThroughput(keys), unit.scale/megabits.scale))
		}
		for _, key := range keys {
			name := node
			if len(keys) > 1 {
				name += " with " + cmp.Or(key.peer, "others")
			}
			chart.addLine(name, scaled(d.measured.samples[key].points, unit.scale))
		}
	}
	return chart
}

// appLines has a key for each peer of an app at a node that has enough points for a line.
func (d *drawing) appLines(app spec.App, node string, m metric.Metric) (keys []seriesKey) {
	for _, peer := range d.measured.appPeers[seriesKey{node: node, flow: app.Name}] {
		key := seriesKey{metric: m.Name, node: node, flow: app.Name, peer: peer}
		if sampled := d.measured.samples[key]; sampled != nil && len(sampled.points) > 1 {
			keys = append(keys, key)
		}
	}
	return keys
}

// appThroughput takes each row for the time since the one before, or after a pause for the usual interval. It gives Mb/s.
func (d *drawing) appThroughput(key seriesKey) (spans []span) {
	sampled := d.measured.samples[key]
	if sampled == nil || len(sampled.points) < 2 {
		return nil
	}
	var gaps []float64
	for i, point := range sampled.points[1:] {
		gaps = append(gaps, point.X-sampled.points[i].X)
	}
	usual := slices.Sorted(slices.Values(gaps))[len(gaps)/2]
	for i, point := range sampled.points {
		length := usual
		if i > 0 && gaps[i-1] < 2*usual {
			length = gaps[i-1]
		}
		if length > 0 {
			spans = append(spans, span{from: point.X - length, to: point.X, integral: point.Y * megabits.scale * length})
		}
	}
	return spans
}

// totalThroughput is in Mb/s. Each peer's intervals begin at their own times, so they are shared out over common ones.
func (d *drawing) totalThroughput(keys []seriesKey) (points plotter.XYs) {
	var spans []span
	for _, key := range keys {
		spans = append(spans, d.appThroughput(key)...)
	}
	if spans == nil {
		return nil
	}
	start, end := spans[0].from, spans[0].to
	var lengths []float64
	for _, s := range spans {
		start = min(start, s.from)
		end = max(end, s.to)
		lengths = append(lengths, s.length())
	}
	slices.Sort(lengths)
	interval := max(lengths[len(lengths)/2], (end-start)/maxPoints)
	for from := start; from+interval/2 < end; from += interval {
		to := min(from+interval, end)
		integral := 0.0
		for _, s := range spans {
			overlap := min(s.to, to) - max(s.from, from)
			integral += s.mean() * max(0, overlap)
		}
		points = append(points, plotter.XY{X: to, Y: integral / (to - from)})
	}
	return points
}
