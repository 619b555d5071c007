package report

import (
	"fmt"
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/airloop/airloop/internal/experiment/results"
)

// A timeChart has the run along its horizontal axis. Add lines to it, and then finish it with
// fromZero, tight or between, which choose the vertical axis.
type timeChart struct {
	title string
	note  string
	// savedY labels the vertical axis of the saved figure.
	savedY string
	size   size
	// end is the run's length, in seconds.
	end    float64
	events eventKinds

	plot   *plot.Plot
	legend []legendEntry
	// The lines are kept back from the plot, so that the coloured ones can go on top.
	colouredLines []plot.Plotter
	greyLines     []greyLine
	// references are the optimum, the baselines and a band's median, which no line may hide.
	references      []plot.Plotter
	referenceLegend []legendEntry
	lineCount       int
	// optimumName is empty until an optimum is added.
	optimumName string
}

type greyLine struct {
	name   string
	points plotter.XYs
}

// newTimeChart shades the time from measureFrom to the end.
func newTimeChart(title string, unit displayUnit, size size, measureFrom, end float64) *timeChart {
	p := newPlot("time (s)", unit.label)
	p.X.Tick.Marker = size.timeTicks
	p.Add(shadedTime{from: measureFrom, to: end}, horizontalGrid())
	return &timeChart{title: title, savedY: unit.savedLabel(), size: size, end: end, plot: p}
}

type shadedTime struct{ from, to float64 }

// Plot implements [plot.Plotter].
func (s shadedTime) Plot(c draw.Canvas, p *plot.Plot) {
	if s.from >= s.to {
		return
	}
	toX, _ := p.Transforms(&c)
	area := c.Rectangle
	area.Min.X = toX(s.from)
	area.Max.X = toX(s.to)
	c.FillPolygon(shade, corners(area))
}

func corners(r vg.Rectangle) []vg.Point {
	return []vg.Point{r.Min, {X: r.Max.X, Y: r.Min.Y}, r.Max, {X: r.Min.X, Y: r.Max.Y}}
}

func (c *timeChart) mark(events eventKinds) {
	c.events = events
	c.plot.Add(events)
}

// addLine adds one in the next colour. Once those run out the rest are grey, and share one
// entry in the legend. A line without a name has none.
func (c *timeChart) addLine(name string, points plotter.XYs) {
	index := c.lineCount
	c.lineCount++
	c.include(points)
	if index >= len(palette) {
		c.greyLines = append(c.greyLines, greyLine{name: name, points: points})
		return
	}
	// Each is thinner than the one before, so that lines that coincide all show.
	style := draw.LineStyle{Color: palette[index], Width: max(1, 2.4-0.6*vg.Length(index))}
	c.colouredLines = append(c.colouredLines, named(name, c.strokes(points, style)...))
	if name != "" {
		c.legend = append(c.legend, legendEntry{Name: name, colour: palette[index]})
	}
}

// include widens the vertical axis to hold some points.
func (c *timeChart) include(points plotter.XYs) {
	for _, point := range points {
		c.plot.Y.Min = min(c.plot.Y.Min, point.Y)
		c.plot.Y.Max = max(c.plot.Y.Max, point.Y)
	}
}

// drawGreyLines draws them one by one, or as a band if they are many.
func (c *timeChart) drawGreyLines() {
	if len(c.greyLines) == 0 {
		return
	}
	if len(c.greyLines) <= maxGreyLines {
		for _, line := range c.greyLines {
			strokes := c.strokes(line.points, draw.LineStyle{Color: grey, Width: 0.8})
			c.plot.Add(namedLine{name: line.name, entry: othersEntry, parts: strokes})
		}
		c.legend = append(c.legend, legendEntry{Name: othersEntry, colour: grey})
		return
	}
	var lines []plotter.XYs
	for _, line := range c.greyLines {
		lines = append(lines, line.points)
	}
	entry := fmt.Sprintf("median and range of the other %d", len(lines))
	spread := bandOf(lines)
	c.plot.Add(spread.area(entry)...)
	c.references = append(c.references, spread.medianLine(entry))
	c.legend = append(c.legend, legendEntry{Name: entry, colour: ink})
}

func (c *timeChart) strokes(points plotter.XYs, style draw.LineStyle) []plot.Plotter {
	const (
		shortestGap = 2   // seconds
		gapsInRun   = 12  // A gap is also longer than this part of the run.
		dashesInRun = 150 // A point by itself is drawn as a dash, as long as this part of the run.
	)
	var strokes []plot.Plotter
	for _, part := range splitAtGaps(points, max(shortestGap, c.end/gapsInRun)) {
		if len(part) == 1 {
			point := part[0]
			part = plotter.XYs{{X: max(0, point.X-c.end/dashesInRun), Y: point.Y}, point}
		}
		strokes = append(strokes, newLine(part, style))
	}
	return strokes
}

// splitAtGaps breaks a line where its value changed over more than so many seconds without a point.
// A slope there would show what was never measured.
func splitAtGaps(points plotter.XYs, gap float64) []plotter.XYs {
	var parts []plotter.XYs
	first := 0
	for i := 1; i < len(points); i++ {
		if points[i].X-points[i-1].X > gap && points[i].Y != points[i-1].Y {
			parts = append(parts, points[first:i])
			first = i
		}
	}
	if first < len(points) {
		parts = append(parts, points[first:])
	}
	return parts
}

// addOptimum adds a dashed line in the colour of the last line, unless that is grey.
func (c *timeChart) addOptimum(name, node string, steps []results.Step, scale float64) {
	if c.lineCount > len(palette) {
		return
	}
	var points plotter.XYs
	for i, step := range steps {
		if step.From >= c.end {
			break
		}
		until := c.end
		if i+1 < len(steps) {
			until = min(until, steps[i+1].From)
		}
		points = append(points, plotter.XY{X: step.From, Y: step.Packets}, plotter.XY{X: until, Y: step.Packets})
	}
	style := draw.LineStyle{Color: palette[c.lineCount-1], Width: 1, Dashes: dashes}
	points = scaled(points, scale)
	c.include(points)
	parts := []plot.Plotter{newLine(points, style)}
	c.references = append(c.references, namedLine{name: name + " of " + node, entry: name, parts: parts})
	c.optimumName = name
}

// addBaseline adds a level line, such as for what something simpler would deliver.
func (c *timeChart) addBaseline(name string, value float64, colour color.RGBA) {
	points := plotter.XYs{{X: 0, Y: value}, {X: c.end, Y: value}}
	c.include(points)
	c.references = append(c.references, named(name, newLine(points, draw.LineStyle{Color: colour, Width: 1})))
	c.referenceLegend = append(c.referenceLegend, legendEntry{Name: name, colour: colour})
}

func (c *timeChart) fromZero() figure { return c.between(0, axisTop(c.plot.Y.Max)) }

// tight fits the vertical axis to the values, with a tenth of their spread to spare. It goes below 0 only if they do.
func (c *timeChart) tight() figure {
	low, high := c.plot.Y.Min, c.plot.Y.Max
	if low > high {
		low, high = 0, 0 // There are none.
	}
	room := max(1, (high-low)/10)
	if low < 0 {
		return c.between(low-room, high+room)
	}
	return c.between(max(0, low-room), high+room)
}

func (c *timeChart) between(low, high float64) figure {
	if c.optimumName != "" {
		c.referenceLegend = slices.Insert(c.referenceLegend, 0, legendEntry{Name: c.optimumName, colour: muted, Dashed: true})
	}
	c.drawGreyLines()
	c.plot.Add(c.colouredLines...)
	c.plot.Add(c.references...)
	c.legend = append(c.legend, c.referenceLegend...)
	c.plot.X.Min, c.plot.X.Max = 0, c.end
	c.plot.Y.Min, c.plot.Y.Max = low, high
	return figure{Title: c.title, Note: c.note, Legend: c.legend, plot: c.plot, size: c.size, savedY: c.savedY, events: c.events}
}
