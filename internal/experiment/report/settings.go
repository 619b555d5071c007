package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
)

// maxPlottedNodes is the most that each have their own chart of a setting.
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
	unit := displayUnitOf(m).of(m.Title)
	var nodes []nodeReadings
	for i := range d.experiment.Nodes {
		node := &d.experiment.Nodes[i]
		points := d.measured.seriesOf(seriesKey{metric: m.Name, node: node.Name}).readings(d.events)
		if len(points) > 0 {
			nodes = append(nodes, nodeReadings{node: node, points: scaled(points, unit.scale)})
		}
	}

	s := section{Title: capitalised(m.Title), Class: threeColumns}
	if m == setting.Power.Record.Metric {
		s.Title += ", as read back" // Drivers often apply another power than was asked.
	}
	switch {
	case len(nodes) > maxPlottedNodes:
		s.Class = twoColumns
		s.Figures = d.figuresOfAllNodes(capitalised(m.Title), nodes, unit)
	case m == setting.Backoff.Record.Metric:
		s.Figures = d.backoffFigures(nodes)
	default:
		s.Figures = d.figuresOnOneScale(nodes, unit)
	}
	return s
}

// figuresOfAllNodes has one chart over time, and the distribution of the last values.
func (d *drawing) figuresOfAllNodes(title string, nodes []nodeReadings, unit displayUnit) []figure {
	spread := func(readings nodeReadings) float64 {
		_, _, low, high := plotter.XYRange(readings.points)
		return high - low
	}
	slices.SortStableFunc(nodes, func(a, b nodeReadings) int { return cmp.Compare(spread(b), spread(a)) })
	chart := d.newChart(title+" of each node", unit, halfWidthChart)
	chart.note = "The nodes that changed most have the colours."
	last := distribution{name: fmt.Sprintf("%d nodes", len(nodes))}
	for _, readings := range nodes {
		chart.addLine(readings.node.Name, readings.points)
		last.values = append(last.values, readings.points[len(readings.points)-1].Y)
	}
	unscaled := displayUnit{label: unit.label, scale: 1, quantity: unit.quantity}
	atEnd := distributions{last}.figure(title+" at the end: distribution over the nodes", unscaled)
	atEnd.size = halfWidthChart
	return []figure{chart.tight(), atEnd}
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
		chart := d.newChart(readings.node.Name, unit, nodeChart)
		chart.plot.Y.Tick.Marker = roundTicks(4)
		chart.addLine("", readings.points)
		figures = append(figures, chart.between(lowest-1, highest+headroom))
	}
	return figures
}

// backoffFigures show the whole of each node's range. That spans decades, so the scale is logarithmic.
func (d *drawing) backoffFigures(nodes []nodeReadings) []figure {
	const roomBelow, roomAbove = 1.6, 1.3 // factors
	var figures []figure
	for _, readings := range nodes {
		chart := d.newChart(readings.node.Name, milliseconds.of(setting.Backoff.Record.Title), nodeChart)
		chart.plot.Y.Scale = plot.LogScale{}
		chart.plot.Y.Tick.Marker = logTicks{onlyDecades: true}
		chart.addLine("", slices.DeleteFunc(readings.points, func(point plotter.XY) bool { return point.Y <= 0 }))
		limits := readings.node.Radio.Backoffs()
		low := min(chart.plot.Y.Min, milliseconds.scale*max(limits.Min, time.Microsecond).Seconds())
		high := max(chart.plot.Y.Max, milliseconds.scale*limits.Max.Seconds(), low)
		figures = append(figures, chart.between(low/roomBelow, high*roomAbove))
	}
	return figures
}
