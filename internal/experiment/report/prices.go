package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
)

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

// priceChart takes out a power of 1000.
func (d drawing) priceChart(title string, lines []namedLine) []figure {
	dearest, label := 0.0, "price"
	for _, l := range lines {
		dearest = max(dearest, l.mean())
	}
	if exponent := 3 * math.Floor(math.Log10(dearest)/3); dearest > 0 && exponent != 0 {
		label = fmt.Sprintf("price, in units of 1e%g", exponent)
		for _, l := range lines {
			for i := range l.points {
				l.points[i].Y /= math.Pow(10, exponent)
			}
		}
	}
	return d.ranked(title, label, lines)
}
