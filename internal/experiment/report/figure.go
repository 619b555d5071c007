package report

import (
	"bytes"
	"fmt"
	"html/template"
	"image/color"
	"regexp"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A figure is a finished chart. The page sets its title, legend and note as text around the drawing.
type figure struct {
	Title  string
	Note   string
	Legend []legendEntry

	plot *plot.Plot
	size size
	// events are those that the plot marks.
	events eventKinds
}

type legendEntry struct {
	Name   string
	Dashed bool
	colour color.RGBA
}

// Colour is for CSS.
func (e legendEntry) Colour() string {
	return fmt.Sprintf("#%02x%02x%02x", e.colour.R, e.colour.G, e.colour.B)
}

// drawPlot leaves margins for the outermost labels, and some room below for a legend.
func (f figure) drawPlot(c draw.Canvas, legendHeight vg.Length) {
	const left, right, bottom, top = 2, 8, 2, 4 // points
	f.plot.Draw(draw.Crop(c, left, -right, legendHeight+bottom, -top))
}

var (
	// svgOpening is all up to the end of the svg tag, of which a page needs only the viewBox.
	svgOpening    = regexp.MustCompile(`(?s)^.*?<svg[^>]*?(viewBox="[^"]*")[^>]*>`)
	pathData      = regexp.MustCompile(` d="[^"]*"`)
	spareDecimals = regexp.MustCompile(`(\d\.\d\d)\d+`)
)

// SVG returns the drawing as an element that scales with the page. Its paths keep two decimals,
// which makes the page smaller. It is safe as HTML, since vgsvg escapes all text.
func (f figure) SVG() (template.HTML, error) {
	canvas := vgsvg.New(f.size.width, f.size.height)
	f.drawPlot(draw.New(canvas), 0)
	var file bytes.Buffer
	if _, err := canvas.WriteTo(&file); err != nil {
		return "", err
	}
	svg := svgOpening.ReplaceAllString(file.String(), `<svg role="img" $1>`)
	svg = pathData.ReplaceAllStringFunc(svg, func(path string) string { return spareDecimals.ReplaceAllString(path, "$1") })
	return template.HTML(svg), nil
}
