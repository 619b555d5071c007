package report

import (
	"cmp"

	"github.com/airloop/airloop/internal/experiment/metric"
	"gonum.org/v1/plot/plotter"
)

// samples are figures that come at their own times and not with a node's reports, such as an app's.
type samples struct {
	points plotter.XYs
	count  float64 // in the last point
}

func (s *samples) add(at, value, bucket float64) {
	if last := len(s.points) - 1; last >= 0 && at-s.points[last].X < bucket {
		s.count++
		s.points[last].Y += (value - s.points[last].Y) / s.count
		return
	}
	s.points, s.count = append(s.points, plotter.XY{X: at, Y: value}), 1
}

func (d drawing) apps() (figures []figure) {
	for _, app := range d.experiment.Apps[:min(len(d.experiment.Apps), maxFlowCharts)] {
		for _, m := range metric.Common {
			if m.Source != metric.Apps {
				continue
			}
			labels := metricLabels[string(m.Name)]
			c := d.chart("App "+app.Name+": "+labels[0], labels[1])
			for _, node := range app.Nodes {
				if s := d.samples[seriesKey{metric: m.Name, node: d.experiment.Nodes[node].Name, flow: app.Name}]; s != nil && len(s.points) > 1 {
					c.line(d.experiment.Nodes[node].Name, scaled(s.points, cmp.Or(scales[labels[1]], 1)))
				}
			}
			if c.X.Tick.Marker = roundTicks(6); c.lines > 0 {
				figures = append(figures, c.fromZero(400, 170))
			}
		}
	}
	return figures
}
