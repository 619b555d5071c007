package report

import (
	"encoding/json"
	"fmt"
	"image"
	"image/color"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A heatMap has a row for each sender and a column for each receiver. It is drawn as one picture,
// with a pixel for each link, since a shape for each would make a page of many megabytes.
type heatMap struct {
	senders, receivers []string
	// cells has the index 0 for a link that is not known, and 1 for the lowest value.
	cells *image.Paletted
	scale heatScale
}

// A heatScale has a colour for each whole number from low to high.
type heatScale struct {
	low, high int
	// unit is written straight after a number.
	unit string
}

// maxHeatLevels is the most that all have different colours, by which report.js tells their values.
const maxHeatLevels = 121

// viridis are colours of van der Walt and Smith's map, which brightens evenly and survives printing in grey.
var viridis = []color.Color{rgb(0x440154), rgb(0x3b528b), rgb(0x21918c), rgb(0x5ec962), rgb(0xfde725)}

func (s heatScale) palette() color.Palette {
	blend, err := moreland.NewLuminance(viridis)
	if err != nil {
		panic(err) // Only colours that do not brighten can cause this.
	}
	blend.SetMax(1)
	colours := color.Palette{color.White}
	for value := s.low; value <= s.high; value++ {
		colour, _ := blend.At(float64(value-s.low) / float64(s.high-s.low))
		colours = append(colours, color.NRGBAModel.Convert(colour))
	}
	return colours
}

// A linkValue gives that of the link between two nodes, by their indices.
type linkValue func(from, to int) (value float64, known bool)

// newHeatMap leaves out the senders of which no link is known. It returns nil if that is all of them.
func newHeatMap(names []string, scale heatScale, valueOf linkValue) *heatMap {
	scale.high = min(max(scale.high, scale.low+1), scale.low+maxHeatLevels-1)
	m := &heatMap{receivers: names, scale: scale}
	var pixels []uint8
	for from, sender := range names {
		row := make([]uint8, len(names))
		for to := range names {
			if value, known := valueOf(from, to); known {
				level := min(max(math.Round(value), float64(scale.low)), float64(scale.high))
				row[to] = uint8(1 + int(level) - scale.low)
			}
		}
		if slices.Max(row) > 0 {
			m.senders = append(m.senders, sender)
			pixels = append(pixels, row...)
		}
	}
	if m.senders == nil {
		return nil
	}
	m.cells = &image.Paletted{
		Pix:     pixels,
		Stride:  len(names),
		Rect:    image.Rect(0, 0, len(names), len(m.senders)),
		Palette: scale.palette(),
	}
	return m
}

func (m *heatMap) figure(title, note string) figure {
	const mostSendersNamed, mostReceiversNamed = 20, 20
	p := newPlot("receiver", "sender")
	p.Add(m)
	columns := float64(len(m.receivers))
	// The room on the right is for the scale of colours.
	p.X.Min, p.X.Max = 0, 1.24*columns
	p.X.Tick.Marker = cellTicks(m.receivers, mostReceiversNamed, +1)
	p.X.Color = color.Transparent
	turnLabels(&p.X, math.Pi/2)
	p.Y.Min, p.Y.Max = -float64(len(m.senders)), 0
	p.Y.Tick.Marker = cellTicks(m.senders, mostSendersNamed, -1)
	return figure{Title: title, Note: note, plot: p, size: heatMapChart}
}

// cellTicks name evenly spaced cells, which lie in a direction from 0.
func cellTicks(names []string, most int, direction float64) (ticks plot.ConstantTicks) {
	stride := (len(names) + most - 1) / most
	for i := 0; i < len(names); i += stride {
		ticks = append(ticks, plot.Tick{Value: direction * (float64(i) + 0.5), Label: shortened(names[i], 14)})
	}
	return ticks
}

// Plot implements [plot.Plotter].
func (m *heatMap) Plot(c draw.Canvas, p *plot.Plot) {
	toX, _ := p.Transforms(&c)
	area := c.Rectangle
	area.Max.X = toX(float64(len(m.receivers)))
	group(c, func() { drawPixels(c, area, m.cells) }, attribute{name: "cells", value: m.describe()})
	c.StrokeLines(draw.LineStyle{Color: gridLines, Width: 1}, append(corners(area), area.Min))

	const gap, barWidth = 10, 10 // points
	bar := area
	bar.Min.X = area.Max.X + gap
	bar.Max.X = bar.Min.X + barWidth
	m.drawScale(c, bar)
}

func (m *heatMap) drawScale(c draw.Canvas, bar vg.Rectangle) {
	levels := len(m.cells.Palette) - 1
	colours := image.NewPaletted(image.Rect(0, 0, 1, levels), m.cells.Palette)
	for row := range levels {
		colours.Pix[row] = uint8(levels - row)
	}
	drawPixels(c, bar, colours)

	style := textStyle(10)
	style.Color = muted
	style.YAlign = text.YCenter
	low, high := float64(m.scale.low), float64(m.scale.high)
	for _, tick := range roundTicks(min(5, levels-1)).Ticks(low, high) {
		share := vg.Length((tick.Value - low + 0.5) / float64(levels))
		at := vg.Point{X: bar.Max.X + 3, Y: bar.Min.Y + share*bar.Size().Y}
		c.FillText(style, at, tick.Label+m.scale.unit)
	}
}

// describe returns the JSON from which report.js names a cell, and finds its value by its colour.
func (m *heatMap) describe() string {
	levels := map[string]string{}
	for i, colour := range m.cells.Palette[1:] {
		levels[cssColour(colour.(color.NRGBA))] = strconv.Itoa(m.scale.low+i) + m.scale.unit
	}
	description, err := json.Marshal(struct {
		Senders   []string          `json:"senders"`
		Receivers []string          `json:"receivers"`
		Levels    map[string]string `json:"levels"`
	}{Senders: m.senders, Receivers: m.receivers, Levels: levels})
	if err != nil {
		panic(fmt.Errorf("describe a heat map: %w", err)) // Text can always be encoded.
	}
	return string(description)
}

// drawPixels enlarges a picture for a saved figure, because viewers of PDF and SVG files blur a small one.
func drawPixels(c draw.Canvas, area vg.Rectangle, picture *image.Paletted) {
	if pageCanvasOf(c) == nil {
		picture = enlarged(picture)
	}
	c.DrawImage(area, picture)
}

// enlarged repeats each pixel.
func enlarged(small *image.Paletted) *image.Paletted {
	const leastPixels = 1200
	size := small.Rect.Size()
	across, down := 1+leastPixels/size.X, 1+leastPixels/size.Y
	large := image.NewPaletted(image.Rect(0, 0, across*size.X, down*size.Y), small.Palette)
	for y := range large.Rect.Dy() {
		for x := range large.Rect.Dx() {
			large.SetColorIndex(x, y, small.ColorIndexAt(x/across, y/down))
		}
	}
	return large
}
