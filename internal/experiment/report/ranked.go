package report

import (
	"cmp"
	"slices"

	"gonum.org/v1/plot/plotter"
)

type namedLine struct {
	name   string
	points plotter.XYs
}

func (l namedLine) mean() (mean float64) {
	for _, point := range l.points {
		mean += point.Y / float64(len(l.points))
	}
	return mean
}

// ranked leaves out the lines that are always 0, and gives the colours to the highest. With none left there is no figure.
func (d drawing) ranked(title, label string, lines []namedLine) []figure {
	if lines = slices.DeleteFunc(lines, func(l namedLine) bool { return l.mean() == 0 }); len(lines) == 0 {
		return nil
	}
	slices.SortStableFunc(lines, func(a, b namedLine) int { return cmp.Compare(b.mean(), a.mean()) })
	c := d.chart(title, label)
	for _, l := range lines {
		c.line(l.name, l.points)
	}
	c.X.Tick.Marker = roundTicks(6)
	return []figure{c.fromZero(400, 170)}
}
