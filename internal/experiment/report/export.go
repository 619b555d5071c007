package report

import (
	"bytes"
	"cmp"
	"fmt"
	"image/color"
	"slices"
	"strings"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/airloop/airloop/internal/host/atomicfile"
)

// Formats are those in which figures can be saved.
var Formats = []string{"svg", "pdf"}

// Saved figures all have one width, so that their text is of one size in a paper's column.
const (
	usualSavedWidth vg.Length = 400
	minSavedHeight  vg.Length = 170
	// narrowScale makes the text of a narrower figure 8 points, which is about that of a caption.
	narrowScale = 8.0 / 11
)

// svgRepairs mend what vgsvg writes. They cannot match a user's text, in which it escapes quotes and brackets.
var svgRepairs = strings.NewReplacer(
	// Few machines have gonum's font, and Arial has its widths.
	`"font-family:Liberation Sans;`, `"font-family:Liberation Sans,Arial,Helvetica,sans-serif;`,
	// A heat map must fill its axes, and is a PNG.
	`<image `, `<image preserveAspectRatio="none" `,
	`"data:image/jpg;`, `"data:image/png;`,
)

// save draws the figure with its legend below, and without its title, which in a paper is the caption's job.
func (f figure) save(path, format string, width vg.Length) error {
	scale := min(max(width/usualSavedWidth, narrowScale), 1)
	legend := arrangeLegend(slices.Concat(f.Legend, eventLegend(f.events)), width/scale)
	height := max(f.size.height, minSavedHeight) + legend.height
	var canvas vg.CanvasWriterTo = vgsvg.New(width, height*scale)
	if format == "pdf" {
		canvas = vgpdf.New(width, height*scale)
	}
	canvas.Scale(float64(scale), float64(scale))
	c := draw.NewCanvas(canvas, width/scale, height)
	c.FillPolygon(color.White, corners(c.Rectangle))
	f.standalone().drawPlot(c, legend.height)
	legend.draw(c)

	var file bytes.Buffer
	if _, err := canvas.WriteTo(&file); err != nil {
		return err
	}
	data := file.Bytes()
	if format == "svg" {
		data = []byte(svgRepairs.Replace(file.String()))
	}
	return atomicfile.Write(path, data, 0o666)
}

// standalone returns the figure with axes that name their quantities.
func (f figure) standalone() figure {
	named := *f.plot
	named.X.Label.Text = cmp.Or(f.savedX, named.X.Label.Text)
	named.Y.Label.Text = cmp.Or(f.savedY, named.Y.Label.Text)
	f.plot = &named
	return f
}

// eventLegend explains the numbers of the events. The page lists them once, but a file stands alone.
func eventLegend(events eventKinds) []legendEntry {
	const maxListed, maxNameLength = 12, 40
	var entries []legendEntry
	for i, kind := range firstOf(events, maxListed) {
		name := fmt.Sprintf("%d: %.*s", i+1, maxNameLength, kind.Name)
		entries = append(entries, legendEntry{Name: name, colour: muted, Dashed: true})
	}
	return entries
}

// An entry of a saved legend is a swatch, which is a piece of line, and then its name.
const (
	legendRowHeight vg.Length = 15
	legendPadding   vg.Length = 2 // above and below all the rows
	legendSpacing   vg.Length = 16
	swatchLength    vg.Length = 18
	swatchToName    vg.Length = 4
)

// A savedLegend is entries that are set in rows, like words in a paragraph.
type savedLegend struct {
	entries []legendEntry
	// places are the entries' distances from the left and from the first row.
	places []vg.Point
	height vg.Length
}

func legendTextStyle() text.Style {
	style := textStyle(sans.Size)
	style.YAlign = text.YCenter
	return style
}

func arrangeLegend(entries []legendEntry, rowWidth vg.Length) savedLegend {
	legend := savedLegend{entries: entries}
	next := vg.Point{X: legendSpacing}
	for _, entry := range entries {
		width := swatchLength + swatchToName + legendTextStyle().Width(entry.Name) + legendSpacing
		startsRow := next.X == legendSpacing
		if !startsRow && next.X+width > rowWidth {
			next = vg.Point{X: legendSpacing, Y: next.Y + legendRowHeight}
		}
		legend.places = append(legend.places, next)
		legend.height = next.Y + legendRowHeight + 2*legendPadding
		next.X += width
	}
	return legend
}

// draw puts the legend at the bottom of a canvas.
func (l savedLegend) draw(c draw.Canvas) {
	for i, entry := range l.entries {
		x := l.places[i].X
		y := l.height - l.places[i].Y - legendRowHeight/2 - legendPadding
		swatch := draw.LineStyle{Color: entry.colour, Width: 1.4}
		if entry.Dashed {
			swatch = draw.LineStyle{Color: entry.colour, Width: 1, Dashes: dashes}
		}
		c.StrokeLine2(swatch, x, y, x+swatchLength, y)
		if entry.glyph != nil {
			style := draw.GlyphStyle{Color: entry.colour, Radius: glyphRadius + 0.6, Shape: entry.glyph}
			c.DrawGlyphNoClip(style, vg.Point{X: x + swatchLength/2, Y: y})
		}
		c.FillText(legendTextStyle(), vg.Point{X: x + swatchLength + swatchToName, Y: y}, entry.Name)
	}
}
