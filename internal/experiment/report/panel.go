package report

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/sweep"
)

// A measureLabel is what a panel calls a metric of a sweep's table, and how it shows its values.
type measureLabel struct {
	title string
	unit  displayUnit
}

// delayMetrics are those of a sweep's table that share one unit of delay.
var delayMetrics = []string{sweep.DelayP95, sweep.ChunkDelay}

func delayUnitOf(table *sweep.Table) displayUnit {
	longest := 0.0
	for _, row := range table.Rows {
		if slices.Contains(delayMetrics, row.Metric) {
			longest = max(longest, row.Mean)
		}
	}
	return delayUnit(longest)
}

// plottedMeasures has the metrics of a sweep's table that get panels.
func plottedMeasures(style spec.Figures, delays displayUnit) map[string]measureLabel {
	labels := map[string]measureLabel{}
	for _, figure := range sweep.Figures {
		labels[figure.Name] = measureLabel{title: figure.Title, unit: displayUnit{label: figure.Unit, scale: 1}}
	}
	for _, name := range delayMetrics {
		labels[name] = measureLabel{title: labels[name].title, unit: delays}
	}
	for _, m := range appMetrics() {
		labels[string(m.Name)] = measureLabel{title: m.Title, unit: displayUnitOf(m)}
	}
	if style.Megabits {
		labels[sweep.ThroughputBits] = measureLabel{title: labels[sweep.Throughput].title, unit: megabits}
		delete(labels, sweep.Throughput)
	}
	for name, label := range labels {
		label.unit = label.unit.of(label.title).labelled(style.Labels[name])
		labels[name] = label
	}
	return labels
}

// The first of a table's keys goes along a panel's horizontal axis, and the second has a line for
// each value. Each combination of the others has a panel of its own.
const (
	axisKey = iota
	lineKey
	firstFixedKey
)

// A panel is a chart of one measure of a table.
type panel struct {
	panelID
	label measureLabel
	keys  []string
	style spec.Figures
	rows  []sweep.Row
}

type panelID struct {
	sweep.Measure
	// fixed names the other keys and their values, as the end of a title.
	fixed string
}

// panelsOf returns them in the order of their first rows.
func panelsOf(table *sweep.Table, style spec.Figures) []*panel {
	labels := plottedMeasures(style, delayUnitOf(table))
	byID := map[panelID]*panel{}
	var panels []*panel
	for _, row := range withWorstInBits(table.Rows) {
		label, plotted := labels[row.Metric]
		if !plotted {
			continue
		}
		id := panelID{Measure: row.Measure}
		for key := firstFixedKey; key < len(table.Keys); key++ {
			id.fixed += ", " + keyAndValue(style, table.Keys[key], row.Values[key])
		}
		if byID[id] == nil {
			byID[id] = &panel{panelID: id, label: label, keys: table.Keys, style: style}
			panels = append(panels, byID[id])
		}
		byID[id].rows = append(byID[id].rows, row)
	}
	return panels
}

// withWorstInBits adds the worst receiver's throughput in bits, which a table has only in packets.
// A flow's packets are of one size for all its receivers, so any of those gives the factor.
func withWorstInBits(rows []sweep.Row) (all []sweep.Row) {
	var packets, bitsPerPacket float64
	for _, row := range rows {
		all = append(all, row)
		switch {
		case row.Node == sweep.Worst:
			row.Metric = sweep.ThroughputBits
			row.Mean *= bitsPerPacket
			if row.Margin != nil {
				row.Margin = new(*row.Margin * bitsPerPacket)
			}
			all = append(all, row)
		case row.Metric == sweep.Throughput:
			packets = row.Mean
		case row.Metric == sweep.ThroughputBits && packets > 0:
			bitsPerPacket = row.Mean / packets
		}
	}
	return all
}

// itemOrEmpty allows for a table with fewer than two keys.
func itemOrEmpty(items []string, index int) string {
	if index >= len(items) {
		return ""
	}
	return items[index]
}

// valuesOf lists each of a key's values once.
func (p *panel) valuesOf(key int) []string {
	var values []string
	for _, row := range p.rows {
		if value := itemOrEmpty(row.Values, key); !slices.Contains(values, value) {
			values = append(values, value)
		}
	}
	return values
}

func (p *panel) title() string {
	node := p.Node
	if node == sweep.Worst {
		node = "the worst receiver"
	}
	return fmt.Sprintf("%s: %s at %s%s", p.Flow, p.label.title, node, p.fixed)
}

const glyphRadius = 2.4 // points

// glyphs tell lines apart in print without colour.
var glyphs = []draw.GlyphDrawer{
	draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{},
	draw.RingGlyph{}, draw.SquareGlyph{}, draw.TriangleGlyph{},
}

func (p *panel) figure() figure {
	chart := newPlot("", p.label.unit.label)
	chart.Add(horizontalGrid())
	key := itemOrEmpty(p.keys, axisKey)
	axis := newKeyAxis(key, p.style.Labels[key], p.valuesOf(axisKey))
	lines := p.valuesOf(lineKey)
	var legend []legendEntry
	note := ""
	highest := 0.0
	lowest := math.Inf(1) // of the means, and of the error bars' ends that are above 0
	for i, value := range lines {
		line := estimateLine{
			points: p.estimates(value, axis, axis.offset(i, len(lines))),
			colour: palette[i%len(palette)],
			// When the colours come round again, each has another glyph.
			glyph:    glyphs[(i+i/len(palette))%len(glyphs)],
			joined:   axis.isNumeric,
			barWidth: axis.barWidth(len(lines)),
			unit:     p.label.unit.label,
		}
		if len(lines) > 1 {
			line.name = keyAndValue(p.style, p.keys[lineKey], value)
			legend = append(legend, legendEntry{Name: line.name, colour: line.colour, glyph: line.glyph})
		}
		if p.style.LogY {
			line.barWidth = 0 // The length of a bar would mean nothing.
		}
		isZero := func(e estimate) bool { return e.mean <= 0 }
		if p.style.LogY && slices.ContainsFunc(line.points, isZero) {
			line.points = slices.DeleteFunc(line.points, isZero)
			note = "Points at 0 are left out, since the scale is logarithmic."
		}
		chart.Add(line)
		for _, point := range line.points {
			highest = max(highest, point.mean+point.margin)
			lowest = min(lowest, point.mean)
			if point.low() > 0 {
				lowest = min(lowest, point.low())
			}
		}
	}
	axis.apply(&chart.X)
	if least := slices.Min(axis.places); p.style.LogX && axis.isNumeric && least > 0 {
		makeLogarithmic(&chart.X, least, slices.Max(axis.places))
	}
	chart.Y.Min, chart.Y.Max = 0, axisTop(highest)
	if p.style.LogY && highest > 0 {
		makeLogarithmic(&chart.Y, lowest, highest)
	}
	return figure{
		Title:  p.title(),
		Note:   note,
		Legend: firstOf(legend, 2*len(palette)),
		plot:   chart,
		size:   panelChart,
		savedY: p.label.unit.savedLabel(),
	}
}

// estimates returns the points of one line, from left to right.
func (p *panel) estimates(line string, axis keyAxis, offset float64) []estimate {
	scale := p.label.unit.scale
	var points []estimate
	for _, row := range p.rows {
		if itemOrEmpty(row.Values, lineKey) != line {
			continue
		}
		value := itemOrEmpty(row.Values, axisKey)
		point := estimate{value: value, x: axis.placeOf(value) + offset, mean: row.Mean * scale}
		if row.Margin != nil {
			point.margin = *row.Margin * scale
		}
		points = append(points, point)
	}
	slices.SortFunc(points, func(a, b estimate) int { return cmp.Compare(a.x, b.x) })
	return points
}

// An estimate is a mean, and half of its confidence interval.
type estimate struct {
	// value is the key's, and x its place on the axis.
	value           string
	x, mean, margin float64
}

// low is the lower end of the interval.
func (e estimate) low() float64 { return e.mean - e.margin }

// An estimateLine draws means with error bars.
type estimateLine struct {
	// name is empty for a panel's only line.
	name, unit string
	points     []estimate
	colour     color.RGBA
	glyph      draw.GlyphDrawer
	joined     bool
	// barWidth is in the units of the horizontal axis. With 0 there are no bars.
	barWidth float64
}

// Plot implements [plot.Plotter].
func (l estimateLine) Plot(c draw.Canvas, p *plot.Plot) {
	group(c, func() { l.draw(c, p) }, inLegend(l.name))
}

func (l estimateLine) draw(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	var means []vg.Point
	for _, point := range l.points {
		means = append(means, vg.Point{X: toX(point.x), Y: toY(point.mean)})
	}
	if l.joined {
		c.StrokeLines(draw.LineStyle{Color: l.colour, Width: 1.4}, means)
	}
	for i, point := range l.points {
		titled(c, l.describe(point), func() {
			if l.barWidth > 0 {
				l.drawBar(c, vg.Rectangle{
					Min: vg.Point{X: toX(point.x - l.barWidth/2), Y: c.Min.Y},
					Max: vg.Point{X: toX(point.x + l.barWidth/2), Y: means[i].Y},
				})
			}
			if point.margin > 0 {
				c.StrokeLines(draw.LineStyle{Color: l.colour, Width: 1}, point.errorBar(means[i].X, c.Min.Y, toY)...)
			}
			c.DrawGlyphNoClip(draw.GlyphStyle{Color: l.colour, Radius: glyphRadius, Shape: l.glyph}, means[i])
			drawHoverTarget(c, means[i], 3*glyphRadius)
		})
	}
}

// describe is what is shown on hover.
func (l estimateLine) describe(point estimate) string {
	amount := fmt.Sprintf("%.5g", point.mean)
	if point.margin > 0 {
		amount += fmt.Sprintf(" ± %.3g", point.margin)
	}
	where := slices.DeleteFunc([]string{l.name, point.value}, func(part string) bool { return part == "" })
	return strings.TrimPrefix(strings.Join(where, ", ")+": "+amount+" "+l.unit, ": ")
}

// drawBar is pale, so that the error bar shows on it.
func (l estimateLine) drawBar(c draw.Canvas, bar vg.Rectangle) {
	c.FillPolygon(color.NRGBA{R: l.colour.R, G: l.colour.G, B: l.colour.B, A: 0x50}, corners(bar))
}

// errorBar returns the bar and its caps. An interval that reaches 0 runs to the floor of the plot, and has no cap there.
func (e estimate) errorBar(x, floor vg.Length, toY func(float64) vg.Length) [][]vg.Point {
	const capHalfWidth = 3 // points
	barFrom := func(low, high vg.Length) []vg.Point { return []vg.Point{{X: x, Y: low}, {X: x, Y: high}} }
	capAt := func(y vg.Length) []vg.Point {
		return []vg.Point{{X: x - capHalfWidth, Y: y}, {X: x + capHalfWidth, Y: y}}
	}
	high := toY(e.mean + e.margin)
	if e.low() <= 0 {
		return [][]vg.Point{barFrom(floor, high), capAt(high)}
	}
	low := toY(e.low())
	return [][]vg.Point{barFrom(low, high), capAt(low), capAt(high)}
}
