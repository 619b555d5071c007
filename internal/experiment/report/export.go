package report

import (
	"bytes"
	"fmt"
	"html/template"
	"image/color"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/host/atomicfile"
)

// Formats are those in which figures can be saved.
var Formats = []string{"svg", "pdf"}

// A Report is a page, and the figures on it.
type Report struct {
	execute func(io.Writer) error
	figures []figure
}

// A section is figures under one heading.
type section struct {
	Title, Class, Note string
	Figures            []figure
}

func newReport[Page any](t *template.Template, page Page, sections []section) *Report {
	r := &Report{execute: func(to io.Writer) error { return t.Execute(to, page) }}
	for _, s := range sections {
		for _, f := range s.Figures {
			if s.Class == "grid" {
				f.Title = s.Title + ": " + f.Title // it is only a node's name
			}
			r.figures = append(r.figures, f)
		}
	}
	return r
}

// Save writes report.html to a folder, and each figure to its figures/ in the given formats.
func (r *Report) Save(folder string, formats ...string) error {
	var page bytes.Buffer
	if err := r.execute(&page); err != nil {
		return err
	}
	for _, format := range formats {
		if err := os.MkdirAll(filepath.Join(folder, "figures"), 0o777); err != nil {
			return err
		}
		for i, f := range r.figures {
			name := fmt.Sprintf("%02d-%s.%s", i+1, strings.ToLower(results.SafeName(f.Title)), format)
			if err := f.save(filepath.Join(folder, "figures", name), format); err != nil {
				return err
			}
		}
	}
	return atomicfile.Write(filepath.Join(folder, results.ReportFile), page.Bytes(), 0o666)
}

const legendLine, legendSwatch, legendGap = vg.Length(15), vg.Length(18), vg.Length(12)

const savedWidth, savedHeight, maxKeyed = 400, 170, 12

var legendStyle = text.Style{Font: sans, Color: ink, Handler: plot.DefaultTextHandler, YAlign: text.YCenter}

// save draws the figure with its legend below, and without its title, which in a paper is the caption's job.
func (f figure) save(path, format string) error {
	// The page has one key to the events, and a file needs its own.
	for i, k := range f.events[:min(len(f.events), maxKeyed)] {
		f.Legend = append(slices.Clip(f.Legend), legendEntry{Name: fmt.Sprintf("%d: %.40s", i+1, k.Name), colour: muted, Dashed: true})
	}
	// Of one width, so that their text is of one size in a paper's column.
	f.width, f.height = savedWidth, max(f.height, savedHeight)
	var places []vg.Point
	next := vg.Point{X: legendGap}
	for _, entry := range f.Legend {
		width := legendSwatch + 4 + legendStyle.Width(entry.Name) + legendGap
		if next.X > legendGap && next.X+width > f.width {
			next = vg.Point{X: legendGap, Y: next.Y + legendLine}
		}
		places, next.X = append(places, next), next.X+width
	}
	below := vg.Length(0)
	if places != nil {
		below = next.Y + legendLine + 4
	}
	var canvas vg.CanvasWriterTo = vgsvg.New(f.width, f.height+below)
	if format == "pdf" {
		canvas = vgpdf.New(f.width, f.height+below)
	}
	c := draw.New(canvas)
	c.FillPolygon(color.White, []vg.Point{c.Min, {X: c.Max.X, Y: c.Min.Y}, c.Max, {X: c.Min.X, Y: c.Max.Y}})
	f.plot.Draw(draw.Crop(c, 2, -8, below+2, -4))
	for i, entry := range f.Legend {
		at, style := vg.Point{X: places[i].X, Y: below - places[i].Y - legendLine/2 - 2}, draw.LineStyle{Color: entry.colour, Width: 2}
		if entry.Dashed {
			style.Width, style.Dashes = 1, []vg.Length{5, 4}
		}
		c.StrokeLine2(style, at.X, at.Y, at.X+legendSwatch, at.Y)
		c.FillText(legendStyle, at.Add(vg.Point{X: legendSwatch + 4}), entry.Name)
	}
	var out bytes.Buffer
	if _, err := canvas.WriteTo(&out); err != nil {
		return err
	}
	// Few machines have gonum's font, and Arial has its widths.
	data := out.Bytes()
	if format == "svg" {
		data = bytes.ReplaceAll(data, []byte("font-family:Liberation Sans;"), []byte("font-family:Liberation Sans,Arial,Helvetica,sans-serif;"))
	}
	return atomicfile.Write(path, data, 0o666)
}
