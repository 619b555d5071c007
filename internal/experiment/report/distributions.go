package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/sweep"
)

const distributionsTitle = "Distributions"

// A distribution is the values of one line of a CDF.
type distribution struct {
	name   string
	values []float64
}

// distributions are in the order in which their names first came.
type distributions []distribution

func (ds *distributions) add(name string, values ...float64) {
	at := slices.IndexFunc(*ds, func(d distribution) bool { return d.name == name })
	if at < 0 {
		at = len(*ds)
		*ds = append(*ds, distribution{name: name})
	}
	(*ds)[at].values = append((*ds)[at].values, values...)
}

// cumulative is a staircase that rises from 0 to 1, by one step at each value.
func (d distribution) cumulative(scale float64) (points plotter.XYs) {
	count := float64(len(d.values))
	for i, value := range slices.Sorted(slices.Values(d.values)) {
		x := value * scale
		points = append(points, plotter.XY{X: x, Y: float64(i) / count}, plotter.XY{X: x, Y: float64(i+1) / count})
	}
	return points
}

// figures has one, or none if there are no values. Lines beyond the palette are grey.
func (ds distributions) figures(title string, unit displayUnit) []figure {
	if len(ds) == 0 {
		return nil
	}
	chart := newPlot(unit.label, "cumulative share")
	chart.Add(horizontalGrid())
	f := figure{Title: title, plot: chart, size: panelChart}
	for i, d := range slices.Backward(ds) {
		colour := grey
		if i < len(palette) {
			colour = palette[i]
			f.Legend = slices.Insert(f.Legend, 0, legendEntry{Name: d.name, colour: colour})
		}
		chart.Add(&plotter.Line{XYs: d.cumulative(unit.scale), LineStyle: draw.LineStyle{Color: colour, Width: 1.4}})
	}
	if len(ds) > len(palette) {
		f.Legend = append(f.Legend, legendEntry{Name: "the others", colour: grey})
	}
	chart.X.Min, chart.X.Max = 0, axisTop(chart.X.Max)
	chart.Y.Min, chart.Y.Max = 0, 1.02
	return []figure{f}
}

// sweepDistributions has a line for each point, over all its receivers and repetitions.
func sweepDistributions(table *sweep.Table, style spec.Figures) section {
	s := section{Title: distributionsTitle, Class: twoColumns, Note: "Each step is one receiver in one run."}
	if !style.Distributions {
		return s
	}
	labels := plottedMeasures(style)
	for _, name := range []string{sweep.Throughput, sweep.ThroughputBits, sweep.DelayP95} {
		label, plotted := labels[name]
		var lines distributions
		for _, row := range table.Rows {
			if plotted && row.Metric == name && row.Node != sweep.Worst {
				lines.add(cmp.Or(strings.Join(row.Values, ", "), "all runs"), row.Samples...)
			}
		}
		s.Figures = append(s.Figures, lines.figures("Distribution of "+label.title, label.unit)...)
	}
	return s
}

// distributionSection has a line for each flow, over all its receivers and the measured time.
func (d *drawing) distributionSection() section {
	s := section{Title: distributionsTitle, Class: twoColumns, Note: "Each step is one receiver's mean in one report, after measure_from."}
	style := d.experiment.Figures
	if !style.Distributions {
		return s
	}
	unit := packetsPerSecond
	if style.Megabits {
		unit = megabits
	}
	var throughputs, delays distributions
	for _, flow := range firstOf(d.experiment.Flows, maxPlottedFlows) {
		perPacket := 1.0
		if style.Megabits {
			const bitsPerByte = 8
			perPacket = float64(bitsPerByte * flow.PacketSize)
		}
		for _, receiver := range flow.Receivers {
			node := d.experiment.Nodes[receiver.Node].Name
			for _, mean := range d.measuredMeans(seriesKey{metric: metric.Throughput.Name, node: node, flow: flow.Name}) {
				throughputs.add(flow.Name, mean*perPacket)
			}
			for _, mean := range d.measuredMeans(seriesKey{metric: metric.Delay.Name, node: node, flow: flow.Name}) {
				delays.add(flow.Name, mean)
			}
		}
	}
	s.Figures = slices.Concat(
		throughputs.figures("Distribution of throughput", unit),
		delays.figures("Distribution of mean delay", milliseconds),
	)
	return s
}

// measuredMeans are those of a series' spans that end after measure_from.
func (d *drawing) measuredMeans(key seriesKey) (means []float64) {
	for _, span := range d.measured.seriesOf(key).spans {
		if span.to > d.summary.MeasureFrom {
			means = append(means, span.mean())
		}
	}
	return means
}

// manyReceivers is the most whose table is not folded, and whose lines can be told apart.
const manyReceivers = 24

// receiversSection leads the report of a large network with what its receivers got.
func (d *drawing) receiversSection() section {
	var throughputs, delays distributions
	var all []float64
	for _, flow := range d.summary.Flows {
		for _, receiver := range flow.Receivers {
			if receiver.Packets != nil {
				all = append(all, *receiver.Packets)
			}
			if receiver.DelayP95 > 0 {
				delays.add("all flows", receiver.DelayP95)
			}
		}
	}
	if len(all) <= manyReceivers {
		return section{}
	}
	slices.Sort(all)
	throughputs.add("all flows", all...)
	return section{
		Title: "All receivers",
		Class: twoColumns,
		Note: fmt.Sprintf("Of %d receivers, the worst got %.1f packets a second, the median %.1f, and the best %.1f.",
			len(all), all[0], all[len(all)/2], all[len(all)-1]),
		Figures: slices.Concat(
			throughputs.figures("Throughput of each receiver", packetsPerSecond),
			delays.figures("95th percentile of each receiver's delay", milliseconds),
		),
	}
}
