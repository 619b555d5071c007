package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport"
)

// A curve is one of a chart's lines, with its points.
type curve struct {
	transport.Line
	points plotter.XYs
}

func (c curve) mean() float64 {
	mean := 0.0
	for _, point := range c.points {
		mean += point.Y / float64(len(c.points))
	}
	return mean
}

// declared draws a chart that a transport describes. The flow is nil for a chart of the whole run.
func (d drawing) declared(chart transport.Chart, flow *spec.Flow) (drawn figure, hasPoints bool) {
	var curves []curve
	for _, line := range chart.Lines {
		points := scaled(d.points(line, chart.Curve), cmp.Or(chart.Scale, 1))
		curves = append(curves, curve{Line: line, points: points})
	}
	unit := chart.Unit
	if chart.Axis == transport.Thousands {
		unit += takeOutThousands(curves)
	}
	if chart.Ranked {
		curves = slices.DeleteFunc(curves, func(c curve) bool { return c.mean() == 0 })
		slices.SortStableFunc(curves, func(a, b curve) int { return cmp.Compare(b.mean(), a.mean()) })
	}
	if !slices.ContainsFunc(curves, func(c curve) bool { return len(c.points) > 0 }) {
		return figure{}, false
	}

	c := d.chart(chart.Title, unit)
	c.Note = chart.Note
	for _, each := range curves {
		c.line(each.Name, each.points)
		if chart.WithOptimum && flow != nil {
			d.addOptimum(c, flow, each.Node)
		}
	}
	width := vg.Length(820)
	if chart.Heading != transport.Throughput {
		width = 400
		c.X.Tick.Marker = roundTicks(6)
	}
	if chart.Axis != transport.Tight {
		return c.fromZero(width, 170), true
	}
	high := max(0, c.Y.Max)
	low := min(c.Y.Min, high)
	room := max(1, (high-low)/10)
	return c.between(max(0, low-room), high+room, width, 170), true
}

func keyOf(line transport.Line) seriesKey {
	return seriesKey{metric: line.Metric.Name, node: line.Node, flow: line.Flow, peer: line.Peer}
}

func (d drawing) points(line transport.Line, shape transport.Curve) plotter.XYs {
	key := keyOf(line)
	if sampled := d.samples[key]; sampled != nil {
		return sampled.points
	}
	switch shape {
	case transport.Steps:
		return d.get(key).steps()
	case transport.Readings:
		return d.get(key).readings(d.events)
	}
	return d.get(key).smoothed(d.smoothing(false))
}

// lines is for [transport.Recorded].
func (d drawing) lines(m metric.Metric, flow string) []transport.Line {
	nodes := d.experiment.NodeNames()
	peers := []string{""}
	if m.ByPeer {
		peers = nodes
	}
	var lines []transport.Line
	for _, node := range nodes {
		for _, peer := range peers {
			line := transport.Line{Metric: m, Node: node, Flow: flow, Peer: peer}
			if d.series[keyOf(line)] != nil || d.samples[keyOf(line)] != nil {
				lines = append(lines, line)
			}
		}
	}
	return lines
}

func scaled(points plotter.XYs, factor float64) plotter.XYs {
	points = slices.Clone(points)
	for i := range points {
		points[i].Y *= factor
	}
	return points
}

// takeOutThousands divides the curves by a power of 1000, and returns what the axis must say of it.
func takeOutThousands(curves []curve) string {
	highest := 0.0
	for _, c := range curves {
		highest = max(highest, c.mean())
	}
	exponent := 3 * math.Floor(math.Log10(highest)/3)
	if highest == 0 || exponent == 0 {
		return ""
	}
	for _, c := range curves {
		for i := range c.points {
			c.points[i].Y /= math.Pow(10, exponent)
		}
	}
	return fmt.Sprintf(", in units of 1e%g", exponent)
}
