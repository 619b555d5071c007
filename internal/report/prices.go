package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot/plotter"

	"github.com/airloop/airloop/internal/results"
	"github.com/airloop/airloop/internal/spec"
)

type namedLine struct {
	name   string
	points plotter.XYs
}

func (d drawing) prices(f spec.Flow) (figures []figure) {
	if !f.Transport.Priced() {
		return nil
	}
	names, over := d.experiment.NodeNames(), d.smoothing(false)
	source := names[f.Source]
	var links, nodes []namedLine
	if points := d.find(results.RoutePrice, source, f.Name).smoothed(over); points != nil {
		links = append(links, namedLine{"paid at " + source, points})
	}
	for _, from := range names {
		for _, to := range names {
			name := from + " to " + to
			if from == to {
				name = "radio of " + from
			}
			if s := d.series[seriesKey{results.LinkPrice, from, f.Name, to}]; s != nil {
				links = append(links, namedLine{name, s.smoothed(over)})
			}
		}
	}
	for _, r := range f.Receivers {
		if s := d.series[seriesKey{results.NodePrice, source, f.Name, names[r.Node]}]; s != nil {
			nodes = append(nodes, namedLine{"for " + names[r.Node], s.smoothed(over)})
		}
	}
	return slices.Concat(d.priceChart("Flow "+f.Name+": prices of links", links), d.priceChart("Flow "+f.Name+": prices at its source", nodes))
}

// priceChart takes out a power of 1000, and puts the dearest lines first, where the colours are.
func (d drawing) priceChart(title string, lines []namedLine) []figure {
	mean := func(l namedLine) (sum float64) {
		for _, point := range l.points {
			sum += point.Y / float64(len(l.points))
		}
		return sum
	}
	lines = slices.DeleteFunc(lines, func(l namedLine) bool { return mean(l) == 0 })
	if len(lines) == 0 {
		return nil
	}
	slices.SortStableFunc(lines, func(a, b namedLine) int { return cmp.Compare(mean(b), mean(a)) })
	exponent, label := 3*math.Floor(math.Log10(mean(lines[0]))/3), "price"
	if exponent != 0 {
		label = fmt.Sprintf("price, in units of 1e%g", exponent)
	}
	c := d.chart(title, label)
	for _, l := range lines {
		for i := range l.points {
			l.points[i].Y /= math.Pow(10, exponent)
		}
		c.line(l.name, l.points)
	}
	c.X.Tick.Marker = roundTicks(6)
	return []figure{c.fromZero(400, 170)}
}
