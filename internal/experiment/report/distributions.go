package report

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/sweep"
)

const (
	distributionsTitle    = "Distributions"
	packetDelaysNote      = " Packet delay is drawn from each receiver's percentiles."
	appsDistributionTitle = "Distribution of the apps' "
	noDistributions       = "Nothing was measured of which a distribution could be drawn."
	packetDelaysTitle     = "Distribution of packet delay"
)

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

// cumulative is a staircase that rises from 0 to 1, by one step at each value. Of very many
// values it has only every so many, which is as fine as a drawing can show.
func (d distribution) cumulative(scale float64) (points plotter.XYs) {
	sorted := slices.Sorted(slices.Values(d.values))
	count := float64(len(sorted))
	stride := (len(sorted) + maxPoints - 1) / maxPoints
	below := 0
	for below < len(sorted) {
		upTo := min(below+stride, len(sorted))
		if below == 0 {
			upTo = 1 // The least value is worth its own step.
		}
		for upTo < len(sorted) && sorted[upTo] == sorted[upTo-1] {
			upTo++
		}
		x := sorted[upTo-1] * scale
		points = append(points, plotter.XY{X: x, Y: float64(below) / count}, plotter.XY{X: x, Y: float64(upTo) / count})
		below = upTo
	}
	return points
}

// figures has one, or none if there are no values.
func (ds distributions) figures(title string, unit displayUnit) []figure {
	if len(ds) == 0 {
		return nil
	}
	return []figure{ds.figure(title, unit)}
}

// figure uses each colour for a solid line and then for a dashed one. Any further lines are grey.
func (ds distributions) figure(title string, unit displayUnit) figure {
	chart := newPlot(unit.label, "cumulative share")
	chart.Add(horizontalGrid())
	f := figure{Title: title, plot: chart, size: panelChart, savedX: unit.savedLabel()}
	distinct := 2 * len(palette)
	lowest, highest := ds.ends(unit.scale)
	for i, d := range slices.Backward(ds) {
		entry := legendEntry{Name: othersEntry, colour: grey}
		if i < distinct {
			entry = legendEntry{Name: d.name, colour: palette[i%len(palette)], Dashed: i >= len(palette)}
			f.Legend = slices.Insert(f.Legend, 0, entry)
		}
		points := slices.Concat(plotter.XYs{{X: lowest, Y: 0}}, d.cumulative(unit.scale), plotter.XYs{{X: highest, Y: 1}})
		line := newLine(points, draw.LineStyle{Color: entry.colour, Width: 1.4})
		if entry.Dashed {
			line.Dashes = dashes
		}
		chart.Add(namedLine{name: d.name, entry: entry.Name, parts: []plot.Plotter{line}})
	}
	if len(ds) > distinct {
		f.Legend = append(f.Legend, legendEntry{Name: othersEntry, colour: grey})
	}
	chart.X.Min, chart.X.Max = lowest, highest
	chart.Y.Min, chart.Y.Max = 0, 1.02
	return f
}

// ends are those of an axis that holds all the values. It starts at 0, unless some are negative.
func (ds distributions) ends(scale float64) (low, high float64) {
	high = math.Inf(-1)
	for _, d := range ds {
		for _, value := range d.values {
			low = min(low, value*scale)
			high = max(high, value*scale)
		}
	}
	if low < 0 {
		return low - 1, high + 1
	}
	return 0, axisTop(high)
}

// sweepDistributions has a line for each point, over all its receivers and repetitions.
func sweepDistributions(table *sweep.Table, style spec.Figures) section {
	s := section{Title: distributionsTitle, Class: twoColumns, Note: "Each step is one receiver in one run."}
	if !style.Distributions {
		return s
	}
	delays := delayUnitOf(table)
	labels := plottedMeasures(style, delays)
	ofFlows := []string{sweep.Throughput, sweep.ThroughputBits, sweep.DelayP95}
	names := slices.Clone(ofFlows)
	for _, m := range appMetrics() {
		names = append(names, string(m.Name))
	}
	for _, name := range names {
		label, plotted := labels[name]
		isOfApps := !slices.Contains(ofFlows, name)
		var lines distributions
		for _, row := range table.Rows {
			if !plotted || row.Metric != name || row.Node == sweep.Worst {
				continue
			}
			line := pointName(style, table.Keys, row.Values)
			if isOfApps {
				line = row.Flow + ": " + line // A client and its server count the same traffic.
			}
			lines.add(line, row.Samples...)
		}
		title := "Distribution of " + label.title
		if isOfApps {
			title = appsDistributionTitle + label.title
		}
		s.Figures = append(s.Figures, lines.figures(title, label.unit)...)
	}
	var packets distributions
	for _, point := range table.Delays {
		packets.add(pointName(style, table.Keys, point.Values), point.Percentiles...)
	}
	if packets != nil {
		s.Note += packetDelaysNote
	}
	s.Figures = append(s.Figures, packets.figures(packetDelaysTitle, delays.of("packet delay"))...)
	if len(s.Figures) == 0 {
		s.Absence = noDistributions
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
	inMegabits := style.Megabits && !haveChangingSizes(d.experiment.Flows)
	if inMegabits {
		unit = megabits
	}
	var throughputs, delays, packets distributions
	for _, flow := range firstOf(d.experiment.Flows, maxPlottedFlows) {
		if summary := d.summary.Flows[flow.Name]; summary != nil && summary.DelayPercentiles() != nil {
			packets.add(flow.Name, summary.DelayPercentiles()...)
		}
		perPacket := 1.0
		if inMegabits {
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
	if packets != nil {
		s.Note += packetDelaysNote
	}
	s.Figures = slices.Concat(
		throughputs.figures("Distribution of throughput", asThroughput(unit, style)),
		packets.figures(packetDelaysTitle, d.delayUnit.of("packet delay")),
		delays.figures("Distribution of mean delay", d.delayUnit.of("mean delay")),
	)
	if len(s.Figures) == 0 {
		s.Note = ""
	}
	s.Figures = append(s.Figures, d.appDistributions()...)
	if len(s.Figures) == 0 {
		s.Absence = noDistributions
	}
	return s
}

// appDistributions has a figure for each metric that the apps gave, with a line for each app.
func (d *drawing) appDistributions() (figures []figure) {
	for _, m := range appMetrics() {
		var lines distributions
		for _, app := range firstOf(d.experiment.Apps, maxPlottedFlows) {
			if values := d.appValues(app, m); values != nil {
				lines.add(app.Name, values...)
			}
		}
		if lines == nil {
			continue
		}
		f := lines.figure(appsDistributionTitle+m.Title, appUnit(m, d.experiment.Figures))
		f.Note = "Each step is one value that the app printed, at any time in the run."
		figures = append(figures, f)
	}
	return figures
}

// appValues are those of all an app's nodes and peers.
func (d *drawing) appValues(app spec.App, m metric.Metric) (values []float64) {
	for _, node := range app.Nodes {
		for _, key := range d.appLines(app, d.experiment.Nodes[node].Name, m) {
			for _, point := range d.measured.samples[key].points {
				values = append(values, point.Y)
			}
		}
	}
	return values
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
	var all, bits []float64
	for _, flow := range d.summary.Flows {
		for _, receiver := range flow.Receivers {
			if receiver.Packets != nil {
				all = append(all, *receiver.Packets)
			}
			if receiver.Bits != nil {
				bits = append(bits, *receiver.Bits)
			}
			if receiver.DelayP95 > 0 {
				delays.add("all receivers", receiver.DelayP95)
			}
		}
	}
	if len(all) <= manyReceivers {
		return section{}
	}
	style := d.experiment.Figures
	unit, decimals := packetsPerSecond, 1
	if style.Megabits && len(bits) == len(all) {
		all = bits
		unit, decimals = megabits, 2
	}
	amount := func(value float64) string { return fmt.Sprintf("%.*f", decimals, value*unit.scale) }
	slices.Sort(all)
	throughputs.add("all receivers", all...)
	delayAxis := d.delayUnit.of("95th percentile of delay").labelled(style.Labels[sweep.DelayP95])
	return section{
		Title: "All receivers",
		Class: twoColumns,
		Note: fmt.Sprintf("Of %d receivers, the worst got %s %s, the median %s, and the best %s.",
			len(all), amount(all[0]), unit.label, amount(medianOf(all)), amount(all[len(all)-1])),
		Figures: slices.Concat(
			throughputs.figures("Throughput of each receiver", asThroughput(unit, style)),
			delays.figures("95th percentile of each receiver's delay", delayAxis),
		),
	}
}
