package report

import (
	"fmt"
	"html"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// This file marks up a drawing for report.js. In a saved figure the marks are left out.

// pageCanvasOf returns nil if the drawing goes to a file of its own.
func pageCanvasOf(c draw.Canvas) *pageCanvas {
	for {
		switch inner := c.Canvas.(type) {
		case *pageCanvas:
			return inner
		case draw.Canvas:
			c = inner
		default:
			return nil
		}
	}
}

// An attribute becomes data-NAME.
type attribute struct{ name, value string }

// group gives attributes to all that a function draws.
func group(c draw.Canvas, drawMembers func(), attributes ...attribute) {
	page := pageCanvasOf(c)
	if page == nil {
		drawMembers()
		return
	}
	page.write("<g")
	for _, a := range attributes {
		page.write(" data-", a.name, `="`, html.EscapeString(a.value), `"`)
	}
	page.write(">")
	drawMembers()
	page.write("</g>")
}

// inLegend ties a group to an entry of the legend, which hides it when clicked.
func inLegend(entry string) attribute { return attribute{name: "entry", value: entry} }

// titled gives what a function draws a text that is shown on hover, also without scripts.
func titled(c draw.Canvas, title string, drawMembers func()) {
	page := pageCanvasOf(c)
	if page == nil {
		drawMembers()
		return
	}
	page.write("<g><title>", html.EscapeString(title), "</title>")
	drawMembers()
	page.write("</g>")
}

// drawHoverTarget lets the pointer find a mark that is small or hollow.
func drawHoverTarget(c draw.Canvas, at vg.Point, radius vg.Length) {
	if page := pageCanvasOf(c); page != nil {
		at = page.onPage(at)
		page.write(`<circle fill="transparent"`)
		page.writeLength("cx", at.X)
		page.writeLength("cy", at.Y)
		page.writeLength("r", radius)
		page.write("/>")
	}
}

// A namedLine is one whose values are shown on hover. The script reads them from its paths.
type namedLine struct {
	name string
	// entry is the name under which the legend has it.
	entry string
	parts []plot.Plotter
}

// named is for a line with an entry of its own.
func named(name string, parts ...plot.Plotter) namedLine {
	return namedLine{name: name, entry: name, parts: parts}
}

// Plot implements [plot.Plotter].
func (l namedLine) Plot(c draw.Canvas, p *plot.Plot) {
	if page := pageCanvasOf(c); page != nil {
		page.dataArea = c.Rectangle
	}
	drawParts := func() {
		for _, part := range l.parts {
			part.Plot(c, p)
		}
	}
	group(c, drawParts, attribute{name: "line", value: l.name}, inLegend(l.entry))
}

// axisAttributes tell the script which values lie at two places on the page, so that it can find the rest.
func axisAttributes(name string, axis *plot.Axis, from, to vg.Length) string {
	scale := "linear"
	if axis.Scale == (plot.LogScale{}) {
		scale = "log"
	}
	return fmt.Sprintf(` data-%s="%s %.2f %.2f %g %g" data-%[1]s-label="%[7]s"`,
		name, scale, from, to, axis.Min, axis.Max, html.EscapeString(axis.Label.Text))
}
