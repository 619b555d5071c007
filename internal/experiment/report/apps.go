package report

import (
	"slices"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport/registry"
)

// appMetrics lists those that are read from the output of apps.
func appMetrics() []metric.Metric {
	return slices.DeleteFunc(registry.Metrics(), func(m metric.Metric) bool { return m.Source != metric.Apps })
}

// appFigures has a chart for each metric that an app gave.
func (d *drawing) appFigures() []figure {
	var figures []figure
	for _, app := range firstOf(d.experiment.Apps, maxPlottedFlows) {
		for _, m := range appMetrics() {
			chart := d.appChart(app, m)
			if chart.lineCount > 0 {
				figures = append(figures, chart.fromZero())
			}
		}
	}
	return figures
}

// appChart has a line for each node on which the app gave the metric more than once.
func (d *drawing) appChart(app spec.App, m metric.Metric) *timeChart {
	unit := displayUnitOf(m)
	chart := d.newChart("App "+app.Name+": "+m.Title, unit.label, halfWidthChart)
	for _, index := range app.Nodes {
		node := d.experiment.Nodes[index].Name
		sampled := d.measured.samples[seriesKey{metric: m.Name, node: node, flow: app.Name}]
		if sampled != nil && len(sampled.points) > 1 {
			chart.addLine(node, scaled(sampled.points, unit.scale))
		}
	}
	return chart
}
