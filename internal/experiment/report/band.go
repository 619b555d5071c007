package report

import (
	"cmp"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// maxGreyLines is the most that are drawn one by one. More would be a tangle, and make a large page.
const maxGreyLines = 24

// A band stands for many lines, by their spread at each time.
type band struct {
	lowest, median, highest plotter.XYs
}

// bandOf has points at the times of the line that has most. A line counts only between its own ends.
func bandOf(lines []plotter.XYs) (b band) {
	longest := slices.MaxFunc(lines, func(a, b plotter.XYs) int { return cmp.Compare(len(a), len(b)) })
	var values []float64
	for i, point := range longest {
		if i > 0 && point.X == longest[i-1].X {
			continue // A step has two points at one time.
		}
		values = values[:0]
		for _, line := range lines {
			if value, covered := valueAt(line, point.X); covered {
				values = append(values, value)
			}
		}
		if len(values) == 0 {
			continue
		}
		slices.Sort(values)
		b.lowest = append(b.lowest, plotter.XY{X: point.X, Y: values[0]})
		b.median = append(b.median, plotter.XY{X: point.X, Y: medianOf(values)})
		b.highest = append(b.highest, plotter.XY{X: point.X, Y: values[len(values)-1]})
	}
	return b
}

func medianOf(sorted []float64) float64 {
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// valueAt goes straight from each of a line's points to the next.
func valueAt(line plotter.XYs, x float64) (value float64, covered bool) {
	next, exact := slices.BinarySearchFunc(line, x, func(point plotter.XY, x float64) int { return cmp.Compare(point.X, x) })
	if exact {
		return line[next].Y, true
	}
	if next == 0 || next == len(line) {
		return 0, false
	}
	before, after := line[next-1], line[next]
	return before.Y + (after.Y-before.Y)*(x-before.X)/(after.X-before.X), true
}

// Plot implements [plot.Plotter] with the area between the lowest and the highest.
func (b band) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	back := slices.Clone(b.highest)
	slices.Reverse(back)
	var outline []vg.Point
	for _, point := range slices.Concat(b.lowest, back) {
		outline = append(outline, vg.Point{X: toX(point.X), Y: toY(point.Y)})
	}
	c.FillPolygon(bandColour, c.ClipPolygonXY(outline))
}

// area has edges whose values are shown on hover. It belongs to an entry of the legend.
func (b band) area(entry string) []plot.Plotter {
	edge := draw.LineStyle{Color: grey, Width: 0.5}
	return []plot.Plotter{
		namedLine{name: "lowest of the others", entry: entry, parts: []plot.Plotter{b, newLine(b.lowest, edge)}},
		namedLine{name: "highest of the others", entry: entry, parts: []plot.Plotter{newLine(b.highest, edge)}},
	}
}

func (b band) medianLine(entry string) plot.Plotter {
	line := newLine(b.median, draw.LineStyle{Color: ink, Width: 1.6})
	return namedLine{name: "median of the others", entry: entry, parts: []plot.Plotter{line}}
}
