package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/registry"
)

// trafficSections draws the flows and the apps, and puts the figures under their headings.
func (d drawing) trafficSections() []section {
	figures := map[transport.Heading][]figure{transport.Apps: d.apps()}
	add := func(charts []transport.Chart, flow *spec.Flow) {
		for _, chart := range charts {
			if drawn, hasPoints := d.declared(chart, flow); hasPoints {
				figures[chart.Heading] = append(figures[chart.Heading], drawn)
			}
		}
	}
	run := transport.Recorded{Experiment: d.experiment, Lines: d.lines}
	for i := range min(len(d.experiment.Flows), maxFlowCharts) {
		flow := &d.experiment.Flows[i]
		var charts []transport.Chart
		if family := familyOf(flow); family != nil && family.Plots.OfFlow != nil {
			charts = family.Plots.OfFlow(run, flow)
		}
		accompanied := slices.ContainsFunc(charts, func(c transport.Chart) bool { return c.Heading == transport.Throughput })
		figures[transport.Throughput] = append(figures[transport.Throughput], d.throughput(flow, accompanied))
		add(charts, flow)
	}
	for _, family := range registry.Transports.UsedBy(d.experiment.Flows).Families() {
		if family.Plots.OfRun != nil {
			add(family.Plots.OfRun(run, d.plottedFlows(family)), nil)
		}
	}

	byOrder := func(a, b transport.Heading) int {
		return cmp.Or(cmp.Compare(a.Order, b.Order), cmp.Compare(a.Title, b.Title))
	}
	var sections []section
	for _, heading := range slices.SortedFunc(maps.Keys(figures), byOrder) {
		s := section{Title: heading.Title, Note: heading.Note, Figures: figures[heading]}
		if heading != transport.Throughput {
			s.Class = "grid wide"
		}
		sections = append(sections, s)
	}
	return sections
}

func familyOf(flow *spec.Flow) *transport.Family {
	return registry.Transports.Find(flow.Transport.Name).Family
}

// plottedFlows lists the first of a family's flows.
func (d drawing) plottedFlows(family *transport.Family) []*spec.Flow {
	var flows []*spec.Flow
	for i := range d.experiment.Flows {
		flow := &d.experiment.Flows[i]
		if familyOf(flow) == family && len(flows) < maxFlowCharts {
			flows = append(flows, flow)
		}
	}
	return flows
}

// throughput draws what each of a flow's receivers was delivered. It is the taller if
// the transport puts charts of its own below it, so that it stands out from them.
func (d drawing) throughput(flow *spec.Flow, accompanied bool) figure {
	over := d.smoothing(flow.Transport.Coded)
	c := d.chart("Flow "+flow.Name+": delivered and verified", fmt.Sprintf("packets a second, over %g s", over))
	c.Note = fmt.Sprintf("Each point is the mean of the %g s before it. The summary covers the shaded time.", over)
	var sourceAlone *float64
	for _, line := range transport.ReceiverLines(d.experiment, flow, metric.Throughput) {
		c.line(line.Name, d.get(keyOf(line)).smoothed(over))
		d.addOptimum(c, flow, line.Node)
		sourceAlone = cmp.Or(sourceAlone, d.summary.Flows[flow.Name].Receivers[line.Node].SourceAlone)
	}
	if sourceAlone != nil {
		c.baseline("the source alone", *sourceAlone)
	}
	if accompanied {
		return c.fromZero(820, 250)
	}
	return c.fromZero(820, 210)
}

// addOptimum adds a receiver's, if it has one, in the colour of the chart's last line.
func (d drawing) addOptimum(c *timeChart, flow *spec.Flow, node string) {
	summary := d.summary.Flows[flow.Name]
	receiver := summary.Receivers[node]
	if receiver == nil || receiver.Optimum == nil {
		return
	}
	if summary.OptimumKind != "" {
		c.optimumName = "turn-taking optimum"
	}
	steps := receiver.OptimumSteps
	if steps == nil {
		steps = []results.Step{{Packets: *receiver.Optimum}}
	}
	c.optimum(steps)
}
