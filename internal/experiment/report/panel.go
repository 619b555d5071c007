package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/airloop/airloop/internal/experiment/sweep"
	"github.com/airloop/airloop/internal/text/quantity"
)

// A panel is one measure, at one value of each key after the second.
type panel struct {
	sweep.Measure
	fixed string
	rows  []sweep.Row
}

func panelsOf(t *sweep.Table) (panels []*panel) {
	type key struct {
		sweep.Measure
		fixed string
	}
	byKey := map[key]*panel{}
	for _, row := range t.Rows {
		if _, plotted := metricLabels[row.Metric]; !plotted {
			continue
		}
		k := key{Measure: row.Measure}
		for i := 2; i < len(t.Keys); i++ {
			k.fixed += fmt.Sprintf(", %s %s", t.Keys[i], row.Values[i])
		}
		if byKey[k] == nil {
			byKey[k] = &panel{Measure: k.Measure, fixed: k.fixed}
			panels = append(panels, byKey[k])
		}
		byKey[k].rows = append(byKey[k].rows, row)
	}
	return panels
}

func valueOf(row sweep.Row, key int) string {
	return append(row.Values[:len(row.Values):len(row.Values)], "", "")[key]
}

func distinct(rows []sweep.Row, key int) (values []string) {
	for _, row := range rows {
		if value := valueOf(row, key); !slices.Contains(values, value) {
			values = append(values, value)
		}
	}
	return values
}

// numeric places values that are amounts of one kind. Others get a place each, in order.
func numeric(values []string) (places []float64, unit string, are bool) {
	var amounts []quantity.Amount
	for _, value := range values {
		if amount, err := quantity.Split(value); err == nil && len(amount.Unit) <= 6 {
			amounts = append(amounts, amount)
		}
	}
	if len(amounts) == len(values) && len(values) > 1 && !quantity.InOneUnit(amounts) {
		amounts = amounts[:0]
		for _, value := range values {
			if power, err := quantity.Power(value); err == nil {
				amounts = append(amounts, quantity.Amount{Number: float64(power), Unit: "dBm"})
			}
		}
	}
	for _, amount := range amounts {
		if !slices.Contains(places, amount.Number) {
			places = append(places, amount.Number)
		}
	}
	if len(places) == len(values) && len(values) > 1 {
		return places, amounts[0].Unit, true
	}
	places = places[:0]
	for i := range values {
		places = append(places, float64(i))
	}
	return places, "", false
}

func (p *panel) draw(keys []string) figure {
	labels, xs, lines := metricLabels[p.Metric], distinct(p.rows, 0), distinct(p.rows, 1)
	places, unit, scaled := numeric(xs)
	chart := newPlot(append(keys[:len(keys):len(keys)], "")[0], labels[1])
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = rule, nil
	chart.Add(grid)
	where := "at " + p.Node
	if p.Node == sweep.Worst {
		where = "at the worst receiver"
	}
	f, scale := figure{Title: fmt.Sprintf("%s: %s %s%s", p.Flow, labels[0], where, p.fixed)}, cmp.Or(scales[labels[1]], 1)
	low, high := slices.Min(places), slices.Max(places)
	margin, top := 0.5, 0.0
	if scaled {
		if margin = (high - low) / 20; unit != "" {
			chart.X.Label.Text += " (" + unit + ")"
		}
	} else {
		nameTicks(chart, xs)
	}
	for i, name := range lines {
		bars := estimates{colour: palette[i%len(palette)], glyph: glyphs[(i+i/len(palette))%len(glyphs)], joined: scaled}
		for _, row := range p.rows {
			if valueOf(row, 1) != name {
				continue
			}
			point := estimate{places[slices.Index(xs, valueOf(row, 0))], row.Mean * scale, *cmp.Or(row.Margin, new(0.0)) * scale}
			if !scaled {
				point.x += 0.6 * ((float64(i)+0.5)/float64(len(lines)) - 0.5)
			}
			bars.points, top = append(bars.points, point), max(top, point.y+point.margin)
		}
		if chart.Add(bars); len(lines) > 1 && i < 2*len(palette) {
			f.Legend = append(f.Legend, legendEntry{Name: keys[1] + " " + name, colour: bars.colour})
		}
	}
	chart.X.Min, chart.X.Max, chart.Y.Min, chart.Y.Max = low-margin, high+margin, 0, cmp.Or(1.08*top, 1)
	return f.drawn(chart, 400, 250)
}

// nameTicks slants names that would not fit side by side.
func nameTicks(chart *plot.Plot, names []string) {
	const most, longest = 24, 28
	var ticks plot.ConstantTicks
	widest := 0
	for i := 0; i < len(names); i += (len(names) + most - 1) / most {
		name := []rune(names[i])
		if len(name) > longest {
			name = append([]rune("…"), name[len(name)-longest:]...)
		}
		ticks, widest = append(ticks, plot.Tick{Value: float64(i), Label: string(name)}), max(widest, len(name))
	}
	if chart.X.Tick.Marker = ticks; widest*len(ticks) > 56 {
		chart.X.Tick.Label.Rotation, chart.X.Tick.Label.XAlign, chart.X.Tick.Label.YAlign = math.Pi/6, text.XRight, text.YCenter
	}
}

// glyphs tell lines apart in print without colour.
var glyphs = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.RingGlyph{}, draw.SquareGlyph{}, draw.TriangleGlyph{}}

type estimate struct{ x, y, margin float64 }

type estimates struct {
	points []estimate
	colour colour
	glyph  draw.GlyphDrawer
	joined bool
}

func (e estimates) Plot(c draw.Canvas, p *plot.Plot) {
	const serif = 3
	x, y := p.Transforms(&c)
	thin := draw.LineStyle{Color: e.colour, Width: 1}
	var line []vg.Point
	for _, point := range slices.SortedFunc(slices.Values(e.points), func(a, b estimate) int { return cmp.Compare(a.x, b.x) }) {
		at, low, high := vg.Point{X: x(point.x), Y: y(point.y)}, y(max(0, point.y-point.margin)), y(point.y+point.margin)
		if line = append(line, at); point.margin > 0 {
			c.StrokeLines(thin, []vg.Point{{X: at.X, Y: low}, {X: at.X, Y: high}},
				[]vg.Point{{X: at.X - serif, Y: low}, {X: at.X + serif, Y: low}}, []vg.Point{{X: at.X - serif, Y: high}, {X: at.X + serif, Y: high}})
		}
		c.DrawGlyphNoClip(draw.GlyphStyle{Color: e.colour, Radius: 2.4, Shape: e.glyph}, at)
	}
	if e.joined {
		c.StrokeLines(draw.LineStyle{Color: e.colour, Width: 1.4}, line)
	}
}
