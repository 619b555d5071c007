package report

import (
	"fmt"
	"html"
	"html/template"
	"image/color"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A figure is a finished chart. The page sets its title, legend and note as text around the drawing.
type figure struct {
	Title  string
	Note   string
	Legend []legendEntry
	// Details are sentences that the page folds.
	Details []string

	plot *plot.Plot
	size size
	// savedX and savedY, if given, label the axes of a saved figure, which has no title to name the quantity.
	savedX, savedY string
	// events are those that the plot marks.
	events eventKinds
}

type legendEntry struct {
	Name   string
	Dashed bool
	colour color.RGBA
	// glyph marks the line's points, if anything does.
	glyph draw.GlyphDrawer
}

// Colour is for CSS.
func (e legendEntry) Colour() string { return cssColour(color.NRGBA(e.colour)) }

// IsWide reports whether the figure needs the page's whole width.
func (f figure) IsWide() bool { return f.size.width > halfWidthChart.width }

// drawPlot leaves margins for the outermost labels, and some room below for a legend.
func (f figure) drawPlot(c draw.Canvas, legendHeight vg.Length) {
	const left, right, bottom, top = 2, 8, 2, 4 // points
	const horizontalAxisHeight, verticalAxisWidth = 40, 55
	area := draw.Crop(c, left, -right, legendHeight+bottom, -top)
	fitted := *f.plot
	fitLabel(&fitted.Y, area.Size().Y-horizontalAxisHeight)
	fitTicks(&fitted.X, area.Size().X-verticalAxisWidth)
	fitted.Draw(area)
}

// fitTicks leaves out some of a horizontal axis's numbers if they would run into each other.
func fitTicks(axis *plot.Axis, length vg.Length) {
	if _, areNames := axis.Tick.Marker.(plot.ConstantTicks); areNames || axis.Min >= axis.Max {
		return
	}
	ticks := axis.Tick.Marker.Ticks(axis.Min, axis.Max)
	if _, isLog := axis.Tick.Marker.(logTicks); isLog && labelsCollide(axis, ticks, length) {
		if decades := (logTicks{onlyDecades: true}).Ticks(axis.Min, axis.Max); len(decades) > 1 {
			ticks = decades
		}
	}
	for labelsCollide(axis, ticks, length) {
		var everyOther []plot.Tick
		for i := 0; i < len(ticks); i += 2 {
			everyOther = append(everyOther, ticks[i])
		}
		ticks = everyOther
	}
	axis.Tick.Marker = plot.ConstantTicks(ticks)
}

func labelsCollide(axis *plot.Axis, ticks []plot.Tick, length vg.Length) bool {
	const leastGap = 3 // points
	for i := 1; i < len(ticks); i++ {
		left, right := ticks[i-1], ticks[i]
		distance := length * vg.Length(axis.Norm(right.Value)-axis.Norm(left.Value))
		if distance < (axis.Tick.Label.Width(left.Label)+axis.Tick.Label.Width(right.Label))/2+leastGap {
			return true
		}
	}
	return false
}

// fitLabel breaks a label that is longer than its axis at the space nearest to its middle.
func fitLabel(axis *plot.Axis, length vg.Length) {
	label := axis.Label.Text
	if !strings.Contains(label, " ") || axis.Label.TextStyle.Width(label) <= length {
		return
	}
	longerLine := func(space int) int { return max(space, len(label)-space) }
	best := strings.Index(label, " ")
	for i, letter := range label {
		if letter == ' ' && longerLine(i) < longerLine(best) {
			best = i
		}
	}
	axis.Label.Text = label[:best] + "\n" + label[best+1:]
}

// SVG returns the drawing as an element that scales with the page. It is safe as HTML, since the
// canvas escapes all text.
func (f figure) SVG() template.HTML {
	canvas := newPageCanvas(f.size.height)
	f.drawPlot(draw.NewCanvas(canvas, f.size.width, f.size.height), 0)
	axes := ""
	if area := canvas.dataArea; area != (vg.Rectangle{}) {
		low, high := canvas.onPage(area.Min), canvas.onPage(area.Max)
		axes = axisAttributes("x", &f.plot.X, low.X, high.X) + axisAttributes("y", &f.plot.Y, low.Y, high.Y)
	}
	return template.HTML(fmt.Sprintf(`<svg role="img" aria-label="%s" viewBox="0 0 %g %g" fill="none"%s>%s</svg>`,
		html.EscapeString(f.Title), f.size.width, f.size.height, axes, canvas.svg))
}
