package report

import (
	"math"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
)

// maxPlottedNodes is the most that have a chart of a setting.
const maxPlottedNodes = 24

// settingSections has one for each recorded setting that is worth a look, with a small chart for each node.
func (d *drawing) settingSections() []section {
	var sections []section
	for _, row := range setting.Table {
		recording := row.Recorded()
		if recording != nil && d.showsSetting(row.Called().Key, recording.Name) {
			sections = append(sections, d.settingSection(recording.Metric))
		}
	}
	return sections
}

// showsSetting reports whether a setting changed, or stayed as it was although the allocator was
// to search for it. While senders take turns, most settings are meant to stay as they start.
func (d *drawing) showsSetting(key string, name metric.Name) bool {
	if d.charted[name] {
		return false
	}
	return d.measured.changed[name] || d.experiment.Allocator.Adjusts(key) && !d.tookTurns()
}

func (d *drawing) tookTurns() bool {
	for _, flow := range d.summary.Flows {
		if len(flow.Senders) > 0 {
			return true
		}
	}
	return false
}

// A nodeReadings is one node's values of a setting, in the unit that is shown.
type nodeReadings struct {
	node   *spec.Node
	points plotter.XYs
}

func (d *drawing) settingSection(m metric.Metric) section {
	unit := displayUnitOf(m)
	var nodes []nodeReadings
	for i := range d.experiment.Nodes {
		node := &d.experiment.Nodes[i]
		points := d.measured.seriesOf(seriesKey{metric: m.Name, node: node.Name}).readings(d.events)
		if len(points) > 0 {
			nodes = append(nodes, nodeReadings{node: node, points: scaled(points, unit.scale)})
		}
	}
	if len(nodes) > maxPlottedNodes {
		nodes = nodes[:maxPlottedNodes]
		d.omit("The "+m.Title+" is plotted only for the first %d nodes.", maxPlottedNodes)
	}

	s := section{Title: strings.ToUpper(m.Title[:1]) + m.Title[1:], Class: threeColumns}
	if m == setting.Power.Record.Metric {
		s.Title += ", as read back" // Drivers often apply another power than was asked.
	}
	if m == setting.Backoff.Record.Metric {
		s.Figures = d.backoffFigures(nodes)
	} else {
		s.Figures = d.figuresOnOneScale(nodes, unit)
	}
	return s
}

// figuresOnOneScale gives every node the same vertical axis, so that they can be compared at a glance.
func (d *drawing) figuresOnOneScale(nodes []nodeReadings, unit displayUnit) []figure {
	lowest := 0.0
	highest := math.Inf(-1)
	for _, readings := range nodes {
		_, _, low, high := plotter.XYRange(readings.points)
		lowest = min(lowest, low)
		highest = max(highest, high)
	}
	headroom := max(1, (highest-lowest)/6)
	var figures []figure
	for _, readings := range nodes {
		chart := d.newChart(readings.node.Name, unit.label, nodeChart)
		chart.plot.Y.Tick.Marker = roundTicks(4)
		chart.addLine("", readings.points)
		figures = append(figures, chart.between(lowest-1, highest+headroom))
	}
	return figures
}

// decadeTicks label an axis that holds the logarithms of its values.
var decadeTicks = plot.ConstantTicks{
	{Value: -2, Label: "0.01"},
	{Value: -1, Label: "0.1"},
	{Value: 0, Label: "1"},
	{Value: 1, Label: "10"},
	{Value: 2, Label: "100"},
}

// backoffFigures show the whole of each node's range. That spans decades, so the scale is logarithmic.
func (d *drawing) backoffFigures(nodes []nodeReadings) []figure {
	const decadesBelow, decadesAbove = 0.2, 0.1
	var figures []figure
	for _, readings := range nodes {
		for i, point := range readings.points {
			readings.points[i].Y = math.Log10(point.Y)
		}
		chart := d.newChart(readings.node.Name, milliseconds.label, nodeChart)
		chart.plot.Y.Tick.Marker = decadeTicks
		chart.addLine("", readings.points)
		limits := readings.node.Radio.Backoffs()
		low := min(chart.plot.Y.Min, math.Log10(milliseconds.scale*limits.Min.Seconds()))
		high := max(chart.plot.Y.Max, math.Log10(milliseconds.scale*limits.Max.Seconds()))
		figures = append(figures, chart.between(low-decadesBelow, high+decadesAbove))
	}
	return figures
}
