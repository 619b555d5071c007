package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/registry"
)

// trafficSections draws the flows and the apps.
func (d *drawing) trafficSections() []section {
	figures := figuresByHeading{transport.Apps: d.appFigures(), movementHeading: d.movementFigures()}
	run := transport.Recorded{Experiment: d.experiment, Lines: d.recordedLines}
	for i := range firstOf(d.experiment.Flows, maxPlottedFlows) {
		flow := &d.experiment.Flows[i]
		var charts []transport.Chart
		if family := familyOf(flow); family != nil && family.Plots.OfFlow != nil {
			charts = family.Plots.OfFlow(run, flow)
		}
		figures.add(transport.Throughput, d.throughputFigure(flow, d.throughputSize(charts)))
		d.addDeclared(figures, charts, flow)
	}
	for _, family := range registry.Transports.UsedBy(d.experiment.Flows).Families() {
		if family.Plots.OfRun != nil {
			d.addDeclared(figures, family.Plots.OfRun(run, d.plottedFlows(family)), nil)
		}
	}
	d.addDeclared(figures, linkCharts(run), nil)
	d.addDeclared(figures, stationCharts(run), nil)
	return figures.sections()
}

type figuresByHeading map[transport.Heading][]figure

func (figures figuresByHeading) add(heading transport.Heading, f figure) {
	figures[heading] = append(figures[heading], f)
}

// sections come in the order that their headings ask for.
func (figures figuresByHeading) sections() []section {
	byOrder := func(a, b transport.Heading) int {
		return cmp.Or(cmp.Compare(a.Order, b.Order), cmp.Compare(a.Title, b.Title))
	}
	var sections []section
	for _, heading := range slices.SortedFunc(maps.Keys(figures), byOrder) {
		s := section{Title: heading.Title, Note: heading.Note, Class: twoColumns, Figures: figures[heading]}
		if len(s.Figures) == 1 && s.Figures[0].size == halfWidthChart {
			s.Figures[0].size = fullWidthChart // Half of the page would be empty.
		}
		sections = append(sections, s)
	}
	return sections
}

func familyOf(flow *spec.Flow) *transport.Family {
	return registry.Transports.Find(flow.Transport.Name).Family
}

// plottedFlows lists the first of a family's flows.
func (d *drawing) plottedFlows(family *transport.Family) []*spec.Flow {
	var flows []*spec.Flow
	for i := range d.experiment.Flows {
		if flow := &d.experiment.Flows[i]; familyOf(flow) == family {
			flows = append(flows, flow)
		}
	}
	return firstOf(flows, maxPlottedFlows)
}

// throughputSize makes a flow's throughput stand out from any charts that its transport puts below it.
func (d *drawing) throughputSize(declared []transport.Chart) size {
	if d.hasManyFlows() {
		return halfWidthChart
	}
	for _, chart := range declared {
		if chart.Heading == transport.Throughput {
			return tallThroughputChart
		}
	}
	return throughputChart
}

// hasManyFlows reports whether their throughputs would take several screens at the full width.
func (d *drawing) hasManyFlows() bool { return len(d.experiment.Flows) > 4 }

// throughputFigure shows what was delivered to each of a flow's receivers, beside its optimum.
func (d *drawing) throughputFigure(flow *spec.Flow, size size) figure {
	smoothing := smoothingTime(d.summary.Elapsed, flow.Transport.Coded)
	unit := asThroughput(throughputUnit(flow, d.experiment.Figures), d.experiment.Figures)
	chart := d.newChart("Flow "+flow.Name+": delivered and verified", unit, size)
	chart.note = fmt.Sprintf("Each point is the mean of the %g s before it. The summary covers the shaded time.", smoothing)
	if len(flow.Receivers) > len(palette) {
		chart.note += " The receivers that got least have the colours."
	}
	var sourceAlone *float64
	for _, line := range d.receiverLines(flow) {
		chart.addLine(line.Name, scaled(d.measured.seriesOf(keyOf(line)).smoothed(smoothing), unit.scale))
		d.addOptimum(chart, flow, line.Node, unit.scale)
		sourceAlone = cmp.Or(sourceAlone, d.summary.Flows[flow.Name].Receivers[line.Node].SourceAlone)
	}
	for _, required := range requiredRates(flow) {
		chart.addBaseline(d.requirementName(flow, required), required*unit.scale, ink)
	}
	if sourceAlone != nil {
		chart.addBaseline("the source alone", *sourceAlone*unit.scale, muted)
	}
	return chart.fromZero()
}

// receiverLines puts the worst receivers first if they cannot all have a colour.
func (d *drawing) receiverLines(flow *spec.Flow) []transport.Line {
	lines := transport.ReceiverLines(d.experiment, flow, metric.Throughput)
	if len(lines) > len(palette) {
		receivers := d.summary.Flows[flow.Name].Receivers
		slices.SortStableFunc(lines, func(a, b transport.Line) int {
			return cmp.Compare(packetsOrZero(receivers[a.Node]), packetsOrZero(receivers[b.Node]))
		})
	}
	return lines
}

// requirementName says whose it is.
func (d *drawing) requirementName(flow *spec.Flow, rate float64) string {
	var names []string
	for _, receiver := range flow.Receivers {
		if receiver.Require == rate {
			names = append(names, d.experiment.Nodes[receiver.Node].Name)
		}
	}
	return "required by " + nodeset.Brief(names)
}

// requiredRates lists the first few different ones, the lowest first.
func requiredRates(flow *spec.Flow) (rates []float64) {
	const most = 4
	for _, receiver := range flow.Receivers {
		if receiver.Require > 0 {
			rates = append(rates, receiver.Require)
		}
	}
	slices.Sort(rates)
	return firstOf(slices.Compact(rates), most)
}

// addOptimum adds a receiver's, if it has one, in the colour of the chart's last line.
func (d *drawing) addOptimum(chart *timeChart, flow *spec.Flow, node string, scale float64) {
	summary := d.summary.Flows[flow.Name]
	receiver := summary.Receivers[node]
	if receiver == nil || receiver.Optimum == nil {
		return
	}
	name := "optimum"
	if summary.OptimumKind != "" {
		name = "turn-taking optimum"
	}
	steps := receiver.OptimumSteps
	if steps == nil {
		steps = []results.Step{{Packets: *receiver.Optimum}}
	}
	chart.addOptimum(name, node, steps, scale)
}
