package report

import (
	"maps"
	"slices"

	"github.com/airloop/airloop/internal/experiment/metric"
)

// maxPlottedPolicyMetrics is the most of a policy's own that get a chart.
const maxPlottedPolicyMetrics = 12

// policySection has a chart for each metric that the policy recorded, with a line for each node.
func (d *drawing) policySection() section {
	nodesOf := map[metric.Name][]string{}
	for key := range d.measured.samples {
		if _, isPolicys := key.metric.InPolicy(); isPolicys {
			nodesOf[key.metric] = append(nodesOf[key.metric], key.node)
		}
	}
	names := slices.Sorted(maps.Keys(nodesOf))
	if len(names) > maxPlottedPolicyMetrics {
		names = names[:maxPlottedPolicyMetrics]
		d.omit("Only the first %d of the policy's own metrics are plotted.", maxPlottedPolicyMetrics)
	}

	s := section{Title: "The policy's own metrics", Class: twoColumns}
	for _, name := range names {
		title, _ := name.InPolicy()
		chart := d.newChart(title, displayUnit{quantity: title}, halfWidthChart)
		for _, node := range slices.Sorted(slices.Values(nodesOf[name])) {
			chart.addLine(node, d.measured.samples[seriesKey{metric: name, node: node}].points)
		}
		s.Figures = append(s.Figures, chart.tight())
	}
	return s
}
