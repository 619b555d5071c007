package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot/plotter"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/sweep"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/chunked"
)

// addDeclared draws the charts that a transport declares, and leaves out those without any points.
// The flow is nil for charts of the whole run.
func (d *drawing) addDeclared(figures figuresByHeading, charts []transport.Chart, flow *spec.Flow) {
	for _, chart := range charts {
		curves := d.curvesOf(chart)
		if slices.ContainsFunc(curves, func(c curve) bool { return len(c.points) > 0 }) {
			figures.add(chart.Heading, d.declaredFigure(chart, curves, flow))
		}
	}
}

// A curve is one of a chart's lines, with its points.
type curve struct {
	transport.Line
	points plotter.XYs
	mean   float64
}

// curvesOf returns those that a chart shows, in the order in which they are given colours.
func (d *drawing) curvesOf(chart transport.Chart) []curve {
	var curves []curve
	for _, line := range chart.Lines {
		c := curve{Line: line, points: scaled(d.pointsOf(line, chart.Curve), cmp.Or(chart.Scale, 1))}
		for _, point := range c.points {
			c.mean += point.Y / float64(len(c.points))
		}
		curves = append(curves, c)
	}
	if chart.Ranked {
		curves = slices.DeleteFunc(curves, func(c curve) bool { return c.mean == 0 })
		slices.SortStableFunc(curves, func(a, b curve) int { return cmp.Compare(b.mean, a.mean) })
	}
	return curves
}

func (d *drawing) pointsOf(line transport.Line, shape transport.Curve) plotter.XYs {
	key := keyOf(line)
	if sampled := d.measured.samples[key]; sampled != nil {
		return sampled.points
	}
	reported := d.measured.seriesOf(key)
	switch shape {
	case transport.Steps:
		return reported.steps()
	case transport.Readings:
		return reported.readings(d.events)
	}
	if line.Metric.Name.Unit() == metric.DBm {
		return reported.averaged(smoothingTime(d.summary.Elapsed, false))
	}
	return reported.smoothed(smoothingTime(d.summary.Elapsed, false))
}

func (d *drawing) declaredFigure(declared transport.Chart, curves []curve, flow *spec.Flow) figure {
	unit := d.declaredUnit(declared, flow)
	exponent := 0.0
	if declared.Axis == transport.Thousands {
		exponent = thousandsExponent(curves)
	}
	if exponent != 0 {
		unit.label += fmt.Sprintf(", in units of 1e%g", exponent)
	}
	size := halfWidthChart
	if declared.Heading == transport.Throughput && !d.hasManyFlows() {
		size = fullWidthChart
	}

	chart := d.newChart(declared.Title, unit, size)
	chart.note = declared.Note
	for _, c := range curves {
		chart.addLine(c.Name, scaled(c.points, unit.scale*math.Pow(10, -exponent)))
		if declared.WithOptimum && flow != nil {
			d.addOptimum(chart, flow, c.Node, unit.scale)
		}
		d.charted[c.Metric.Name] = true
	}
	if declared.Axis == transport.Tight || chart.plot.Y.Max < 0 {
		return chart.tight()
	}
	return chart.fromZero()
}

// declaredUnit is for values to which the chart's own scale has been applied. The chart must have a line.
func (d *drawing) declaredUnit(chart transport.Chart, flow *spec.Flow) displayUnit {
	style := d.experiment.Figures
	quantity := uncapitalised(chart.Title)
	if flow != nil {
		quantity = strings.TrimPrefix(quantity, "flow "+flow.Name+": ")
	}
	name := chart.Lines[0].Metric.Name
	switch {
	case chart.Axis == transport.Thousands:
		return displayUnit{label: chart.Unit, scale: 1} // That is the quantity's name already.
	case chart.WithOptimum && flow != nil:
		return throughputUnit(flow, style).of(quantity)
	case name == metric.Delay.Name && flow == nil:
		return d.delayUnit.of(quantity).labelled(style.Labels[sweep.ChunkDelay])
	case name == metric.Delay.Name:
		return d.delayUnit.of(quantity)
	case name == chunked.Utilization.Name && style.Labels[sweep.Utilization] != "":
		return share.labelled(style.Labels[sweep.Utilization])
	}
	return displayUnit{label: chart.Unit, scale: 1, quantity: quantity}
}

// uncapitalised is for the report's own titles, which begin with an ASCII letter.
func uncapitalised(title string) string {
	first := min(1, len(title))
	return strings.ToLower(title[:first]) + title[first:]
}

// thousandsExponent is the multiple of 3 whose power of ten brings the highest curve between 1 and 1000.
func thousandsExponent(curves []curve) float64 {
	highest := 0.0
	for _, c := range curves {
		highest = max(highest, c.mean)
	}
	if highest == 0 {
		return 0
	}
	return 3 * math.Floor(math.Log10(highest)/3)
}

func keyOf(line transport.Line) seriesKey {
	return seriesKey{metric: line.Metric.Name, node: line.Node, flow: line.Flow, peer: line.Peer}
}

// recordedLines is the Lines of a [transport.Recorded].
func (d *drawing) recordedLines(m metric.Metric, flow string) []transport.Line {
	var lines []transport.Line
	for _, key := range d.measured.keys() {
		if key.metric == m.Name && key.flow == flow {
			lines = append(lines, transport.Line{Metric: m, Node: key.node, Flow: flow, Peer: key.peer})
		}
	}
	index := map[string]int{}
	for i, node := range d.experiment.Nodes {
		index[node.Name] = i
	}
	slices.SortFunc(lines, func(a, b transport.Line) int {
		return cmp.Or(cmp.Compare(index[a.Node], index[b.Node]), cmp.Compare(index[a.Peer], index[b.Peer]))
	})
	return lines
}
