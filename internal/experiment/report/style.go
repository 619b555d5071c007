package report

import (
	"encoding/hex"
	"image/color"
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// These colours match those of report.css.
var (
	ink       = rgb(0x222a35)
	muted     = rgb(0x667080)
	gridLines = rgb(0xe3e7ec)
	shade     = rgb(0xf3f6fa)
)

// This is the palette of Okabe and Ito, which colour-blind readers can tell apart.
var (
	blue       = rgb(0x0072b2)
	vermillion = rgb(0xd55e00)
	green      = rgb(0x009e73)
	purple     = rgb(0xcc79a7)
	orange     = rgb(0xe69f00)
	skyBlue    = rgb(0x56b4e9)

	palette = []color.RGBA{blue, vermillion, green, purple, orange, skyBlue}
)

// These are for the lines beyond the palette.
var (
	grey       = rgb(0xb0b8c4)
	bandColour = color.NRGBA{R: grey.R, G: grey.G, B: grey.B, A: 0x60}
)

// othersEntry is what a legend calls those.
const othersEntry = "the others"

// rgb takes a colour as CSS writes it.
func rgb(code uint32) color.RGBA {
	return color.RGBA{R: uint8(code >> 16), G: uint8(code >> 8), B: uint8(code), A: 0xff}
}

// cssColour leaves out any transparency.
func cssColour(c color.NRGBA) string { return "#" + hex.EncodeToString([]byte{c.R, c.G, c.B}) }

// dashes are the lengths of a dashed line's strokes and gaps.
var dashes = []vg.Length{5, 4}

var sans = font.Font{Typeface: "Liberation", Variant: "Sans", Size: 11}

func textStyle(points vg.Length) text.Style {
	style := text.Style{Font: sans, Color: ink, Handler: plot.DefaultTextHandler}
	style.Font.Size = points
	return style
}

// A size is a figure's, in points. The page scales each figure to the width of its column.
type size struct {
	width, height vg.Length
	// timeTicks is about how many ticks a time axis has room for.
	timeTicks roundTicks
}

// The sizes. Their widths are in proportion to the columns, so that all text is equally large.
var (
	fullWidthChart      = size{width: 820, height: 170, timeTicks: 10}
	throughputChart     = size{width: 820, height: 210, timeTicks: 10}
	tallThroughputChart = size{width: 820, height: 250, timeTicks: 10}
	overlayChart        = size{width: 820, height: 230, timeTicks: 10}
	halfWidthChart      = size{width: 400, height: 185, timeTicks: 6}
	nodeChart           = size{width: 265, height: 125, timeTicks: 5}
	curveChart          = size{width: 265, height: 170}
	panelChart          = size{width: 400, height: 250}
	heatMapChart        = size{width: 400, height: 350}
	wideLayoutChart     = size{width: 820, height: 300}
	squareLayoutChart   = size{width: 400, height: 400}
	layoutChart         = size{width: 400, height: 300, timeTicks: 6}
)

// axisTop leaves some room above the highest value of a chart that starts at 0.
func axisTop(highest float64) float64 {
	if highest <= 0 {
		return 1
	}
	return 1.08 * highest
}

func newPlot(xLabel, yLabel string) *plot.Plot {
	p := plot.New()
	sizes := newTextSizes()
	styleAxis(&p.X, xLabel, sizes)
	styleAxis(&p.Y, yLabel, sizes)
	return p
}

func styleAxis(axis *plot.Axis, label string, sizes *textSizes) {
	axis.Color = gridLines
	axis.Padding = 0
	axis.Label.Text = label
	axis.Label.TextStyle.Font = sans
	axis.Label.TextStyle.Color = muted
	axis.Label.TextStyle.Handler = sizes
	axis.Label.Padding = 4
	axis.Tick.Marker = roundTicks(6)
	axis.Tick.Length = 4
	axis.Tick.Color = gridLines
	axis.Tick.Label.Font = sans
	axis.Tick.Label.Color = muted
	axis.Tick.Label.Handler = sizes
}

func newLine(points plotter.XYs, style draw.LineStyle) *plotter.Line {
	return &plotter.Line{XYs: points, LineStyle: style}
}

// turnLabels is for names that would not fit side by side.
func turnLabels(axis *plot.Axis, radians float64) {
	axis.Tick.Label.Rotation = radians
	axis.Tick.Label.XAlign = text.XRight
	axis.Tick.Label.YAlign = text.YCenter
}

// shortened keeps the end of a name, since that is where long ones, such as paths, mostly differ.
func shortened(name string, most int) string {
	letters := []rune(name)
	if len(letters) <= most {
		return name
	}
	return "…" + string(letters[len(letters)-most:])
}

func horizontalGrid() *plotter.Grid {
	grid := plotter.NewGrid()
	grid.Horizontal.Color = gridLines
	grid.Horizontal.Width = 0.7
	grid.Vertical.Color = nil
	return grid
}

// roundTicks divides an axis into at most so many steps of 1, 2 or 5 times a power of ten.
type roundTicks int

// Ticks implements [plot.Ticker].
func (n roundTicks) Ticks(low, high float64) []plot.Tick {
	// A tick at an end of the axis must not be lost to rounding, nor be labelled 0.30000000000000004.
	const precision = 1e9
	step := n.step(high - low)
	var ticks []plot.Tick
	for i := math.Ceil(low/step - 1/precision); i*step <= high+step/precision; i++ {
		value := math.Round(i*step*precision) / precision
		if value == 0 {
			value = 0 // It may have been -0, which is printed with its sign.
		}
		ticks = append(ticks, plot.Tick{Value: value, Label: strconv.FormatFloat(value, 'f', -1, 64)})
	}
	return ticks
}

func (n roundTicks) step(length float64) float64 {
	decade := math.Pow(10, math.Floor(math.Log10(length/float64(n))))
	for _, factor := range []float64{1, 2, 5} {
		if length/(factor*decade) <= float64(n) {
			return factor * decade
		}
	}
	return 10 * decade
}
