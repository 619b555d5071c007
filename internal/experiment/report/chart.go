package report

import (
	"bytes"
	"cmp"
	"fmt"
	"html/template"
	"image/color"
	"math"
	"regexp"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/airloop/airloop/internal/experiment/results"
)

var (
	ink   = color.RGBA{0x22, 0x2a, 0x35, 0xff}
	muted = color.RGBA{0x66, 0x70, 0x80, 0xff}
	rule  = color.RGBA{0xe3, 0xe7, 0xec, 0xff}
	shade = color.RGBA{0xf3, 0xf6, 0xfa, 0xff}
	// palette is Okabe and Ito's, which colour-blind readers can tell apart.
	palette = []color.RGBA{
		{0x00, 0x72, 0xb2, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff},
		{0xcc, 0x79, 0xa7, 0xff}, {0xe6, 0x9f, 0x00, 0xff}, {0x56, 0xb4, 0xe9, 0xff},
	}
	sans = font.Font{Typeface: "Liberation", Variant: "Sans", Size: 11}
)

// A figure is a chart as the page shows it.
type figure struct {
	events      marks
	Title, Note string
	SVG         template.HTML
	Legend      []legendEntry

	plot          *plot.Plot
	width, height vg.Length
}

type legendEntry struct {
	Name   string
	Dashed bool
	colour colour
}

type colour = color.RGBA

// Colour is for CSS.
func (e legendEntry) Colour() string {
	return fmt.Sprintf("#%02x%02x%02x", e.colour.R, e.colour.G, e.colour.B)
}

func (f figure) drawn(p *plot.Plot, width, height vg.Length) figure {
	f.SVG, f.plot, f.width, f.height = render(p, width, height), p, width, height
	return f
}

func newPlot(xLabel, yLabel string) *plot.Plot {
	p := plot.New()
	p.X.Label.Text, p.Y.Label.Text = xLabel, yLabel
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Label.TextStyle.Color, axis.Label.Padding = sans, muted, 4
		axis.Tick.Label.Font, axis.Tick.Label.Color = sans, muted
		axis.Tick.Marker, axis.Tick.Length, axis.Tick.Color = roundTicks(6), 4, rule
		axis.Color, axis.Padding = rule, 0
	}
	return p
}

// roundTicks places about that many ticks, at multiples of 1, 2 or 5.
type roundTicks int

func (n roundTicks) Ticks(low, high float64) []plot.Tick {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/float64(n))))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > float64(n) {
			step *= factor
		}
	}
	var ticks []plot.Tick
	for i := math.Ceil(low/step - 1e-9); i*step <= high+step*1e-9; i++ {
		value := math.Round(i*step*1e9)/1e9 + 0 // + 0 turns -0 into 0
		ticks = append(ticks, plot.Tick{Value: value, Label: strconv.FormatFloat(value, 'f', -1, 64)})
	}
	return ticks
}

// A timeChart has the run along its x axis, with the measured part shaded.
type timeChart struct {
	named int // how many of those drawn are not grey
	*plot.Plot
	figure
	from, to float64
	lines    int
	judged   bool
	// optimumName is for the legend.
	optimumName string
	drawn       []plot.Plotter
}

func newTimeChart(title, yLabel string, measureFrom, end float64) *timeChart {
	c := &timeChart{Plot: newPlot("time (s)", yLabel), figure: figure{Title: title}, from: measureFrom, to: end}
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = rule, nil
	c.Add(band{measureFrom, end}, grid)
	c.X.Tick.Marker = roundTicks(10)
	return c
}

type band struct{ from, to float64 }

func (b band) Plot(c draw.Canvas, p *plot.Plot) {
	if x, _ := p.Transforms(&c); b.from < b.to {
		c.FillPolygon(shade, []vg.Point{{X: x(b.from), Y: c.Min.Y}, {X: x(b.to), Y: c.Min.Y}, {X: x(b.to), Y: c.Max.Y}, {X: x(b.from), Y: c.Max.Y}})
	}
}

// line adds a line in the next colour. Once those run out the rest are grey, and
// share one entry in the legend.
func (c *timeChart) line(name string, points plotter.XYs) {
	colour, width := color.RGBA{0xb0, 0xb8, 0xc4, 0xff}, vg.Length(0.8)
	if c.lines < len(palette) {
		// Thinner and thinner, so that lines that coincide all show.
		colour, width = palette[c.lines], max(1, 2.4-0.6*vg.Length(c.lines))
	} else {
		name = "the others"
	}
	if c.lines++; c.lines <= len(palette)+1 && name != "" {
		c.figure.Legend = append(c.figure.Legend, legendEntry{Name: name, colour: colour})
	}
	// A slope across a long time without rows would show what was never measured.
	for first, i := 0, 1; i <= len(points); i++ {
		if i == len(points) || points[i].X-points[i-1].X > max(2, c.to/12) && points[i].Y != points[i-1].Y {
			part := points[first:i:i]
			if len(part) == 1 {
				part = plotter.XYs{{X: max(0, part[0].X-c.to/150), Y: part[0].Y}, part[0]}
			}
			c.drawn, first = append(c.drawn, &plotter.Line{XYs: part, LineStyle: draw.LineStyle{Color: colour, Width: width}}), i
		}
	}
	if c.lines <= len(palette) {
		c.named = len(c.drawn)
	}
	if len(points) > 0 {
		_, _, low, high := plotter.XYRange(points)
		c.Y.Min, c.Y.Max = min(c.Y.Min, low), max(c.Y.Max, high)
	}
}

// optimum adds a dashed line in the colour of the last line.
func (c *timeChart) optimum(steps []results.Step) {
	if c.lines > len(palette) {
		return
	}
	var points plotter.XYs
	for i, step := range steps {
		if until := c.to; step.From < until {
			if i+1 < len(steps) {
				until = min(until, steps[i+1].From)
			}
			points = append(points, plotter.XY{X: step.From, Y: step.Packets}, plotter.XY{X: until, Y: step.Packets})
		}
	}
	c.Add(&plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: palette[c.lines-1], Width: 1, Dashes: []vg.Length{5, 4}}})
	c.judged = true
}

// baseline adds a level line for what something simpler would deliver.
func (c *timeChart) baseline(name string, value float64) {
	c.Add(&plotter.Line{
		XYs:       plotter.XYs{{X: 0, Y: value}, {X: c.to, Y: value}},
		LineStyle: draw.LineStyle{Color: ink, Width: 1},
	})
	c.figure.Legend = append(c.figure.Legend, legendEntry{Name: name, colour: ink})
}

// fromZero draws the chart with some room above its highest line.
func (c *timeChart) fromZero(width, height vg.Length) figure {
	return c.between(0, cmp.Or(max(0, 1.08*c.Y.Max), 1), width, height)
}

func (c *timeChart) between(low, high float64, width, height vg.Length) figure {
	if c.judged {
		c.figure.Legend = append(c.figure.Legend, legendEntry{Name: cmp.Or(c.optimumName, "optimum"), colour: muted, Dashed: true})
	}
	c.Add(slices.Concat(c.drawn[c.named:], c.drawn[:c.named])...) // grey ones underneath
	c.X.Min, c.X.Max, c.Y.Min, c.Y.Max = 0, c.to, low, high
	return c.figure.drawn(c.Plot, width, height)
}

var (
	prologue = regexp.MustCompile(`(?s)^.*?<svg[^>]*?(viewBox="[^"]*")[^>]*>`)
	decimals = regexp.MustCompile(`(\d\.\d\d)\d+`)
	pathData = regexp.MustCompile(` d="[^"]*"`)
)

// render gives SVG that scales with the page. vgsvg escapes all text.
func render(p *plot.Plot, width, height vg.Length) template.HTML {
	canvas := vgsvg.New(width, height)
	p.Draw(draw.Crop(draw.New(canvas), 2, -8, 2, -4))
	var out bytes.Buffer
	canvas.WriteTo(&out)
	svg := prologue.ReplaceAll(out.Bytes(), []byte(`<svg role="img" $1>`))
	return template.HTML(pathData.ReplaceAllFunc(svg, func(d []byte) []byte { return decimals.ReplaceAll(d, []byte("$1")) }))
}
