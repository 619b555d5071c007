package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/sweep"
	"github.com/airloop/airloop/internal/transport"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"
)

// A movingLink is two nodes between which there is traffic, and whose distance changes.
type movingLink struct {
	name     string
	from, to track
	// These are over time. The throughput is in Mb/s.
	signal, throughput []span
}

func (l movingLink) distanceAt(time float64) float64 { return l.from.at(time).Distance(l.to.at(time)) }

var movementHeading = transport.Heading{Title: "Movement", Order: transport.Apps.Order + 1}

// movementFigures has none unless a node has moved.
func (d *drawing) movementFigures() (figures []figure) {
	if tracks, some := d.tracksFigure(); some {
		figures = append(figures, tracks)
	}
	links := d.movingLinks()
	if len(links) > len(palette) {
		d.omit("Only the first %d links that move are plotted against distance.", len(palette))
		links = links[:len(palette)]
	}
	if len(links) == 0 {
		return figures
	}
	signal := func(l movingLink) []span { return l.signal }
	throughput := func(l movingLink) []span { return l.throughput }
	return slices.Concat(
		append(figures, d.distanceFigure(links)),
		d.overTimeAndDistance("Signal", displayUnit{label: "dBm", scale: 1, quantity: "signal"}, links, signal),
		d.overTimeAndDistance("Throughput", d.movingThroughputUnit(), links, throughput),
	)
}

// movingThroughputUnit is for values in Mb/s. It has the label of the flows' throughput, or else that of the apps'.
func (d *drawing) movingThroughputUnit() displayUnit {
	labels := d.experiment.Figures.Labels
	label := cmp.Or(labels[sweep.ThroughputBits], labels[string(metric.AppThroughput.Name)])
	return displayUnit{label: megabits.label, scale: 1, quantity: "throughput"}.labelled(label)
}

func (d *drawing) tracksFigure() (_ figure, some bool) {
	e := d.placedAt(d.experiment, d.summary.Elapsed)
	e.Flows = slices.Clone(e.Flows)
	for i := range e.Flows {
		e.Flows[i].Routes = spec.Routes{} // Their arrows would hide the tracks.
	}
	drawn := networkMap{experiment: e}
	var legend []legendEntry
	for i, node := range e.Nodes {
		way := d.trackOf(i)
		if !way.moves() {
			continue
		}
		if index := len(drawn.tracks); index < len(palette) {
			legend = append(legend, legendEntry{Name: node.Name, colour: palette[index]})
		}
		drawn.tracks = append(drawn.tracks, way)
		drawn.trackNames = append(drawn.trackNames, node.Name)
	}
	if drawn.tracks == nil || givenPositions(e.Nodes) == nil || len(e.Nodes) > maxLayoutNodes {
		return figure{}, false
	}
	tracks := d.mapFigure("Tracks", "Each begins at a ring. The nodes are drawn where they ended.", drawn)
	tracks.Legend = legend
	return tracks, true
}

// placedAt returns a copy of an experiment whose nodes are where they were at a time.
func (d *drawing) placedAt(e *spec.Experiment, time float64) *spec.Experiment {
	placed := *e
	placed.Nodes = slices.Clone(e.Nodes)
	for i, node := range placed.Nodes {
		if recorded := d.measured.tracks[node.Name]; recorded != nil {
			placed.Nodes[i].At = new(recorded.at(time))
		}
	}
	return &placed
}

// movingLinks lists those of the flows, and then those of the apps that have one peer.
func (d *drawing) movingLinks() (links []movingLink) {
	if !d.measured.anyMoved() {
		return nil
	}
	e := d.experiment
	add := func(name string, from, to int, throughput []span) {
		l := movingLink{name: name, from: d.trackOf(from), to: d.trackOf(to), throughput: throughput}
		if l.from != nil && l.to != nil && (l.from.moves() || l.to.moves()) {
			l.signal = d.signalAt(e.Nodes[to].Name, e.Nodes[from].Name)
			links = append(links, l)
		}
	}
	for _, flow := range e.Flows {
		if len(flow.Sources) > 1 {
			continue // Its throughput is from several places.
		}
		for _, receiver := range flow.Receivers {
			name := e.Nodes[receiver.Node].Name
			add(e.Nodes[flow.Source].Name+" to "+name, flow.Source, receiver.Node, d.flowThroughput(flow, name))
		}
	}
	names := e.NodeNames()
	for _, app := range e.Apps {
		for _, node := range app.Nodes {
			key := seriesKey{node: names[node], flow: app.Name}
			key.peer = onlyPeer(d.measured.appPeers[key])
			if peer := slices.Index(names, key.peer); peer >= 0 {
				key.metric = metric.AppThroughput.Name
				add(app.Name+" at "+names[node], peer, node, d.appThroughput(key))
			}
		}
	}
	return links
}

// onlyPeer is empty unless exactly one of an app's peers is a node.
func onlyPeer(peers []string) string {
	nodes := slices.DeleteFunc(slices.Clone(peers), func(peer string) bool { return peer == "" })
	if len(nodes) != 1 {
		return ""
	}
	return nodes[0]
}

func (d *drawing) signalAt(listener, sender string) []span {
	key := seriesKey{metric: metric.HeardSignal.Name, node: listener, peer: sender}
	if d.measured.series[key] == nil {
		key.metric = metric.StationSignal.Name
	}
	return d.measured.seriesOf(key).spans
}

// flowThroughput is nil for a flow whose packets change their size, since the rows count packets.
func (d *drawing) flowThroughput(flow spec.Flow, receiver string) []span {
	if flow.PacketSizes != nil {
		return nil
	}
	spans := slices.Clone(d.measured.seriesOf(seriesKey{metric: metric.Throughput.Name, node: receiver, flow: flow.Name}).spans)
	for i := range spans {
		spans[i].integral *= bitsPerByte * float64(flow.PacketSize) * megabits.scale
	}
	return spans
}

func (d *drawing) distanceFigure(links []movingLink) figure {
	chart := d.newChart("Distance", displayUnit{label: "m", scale: 1, quantity: "distance"}, layoutChart)
	for _, l := range links {
		var points plotter.XYs
		for i := range maxPoints + 1 {
			time := d.summary.Elapsed * float64(i) / maxPoints
			points = append(points, plotter.XY{X: time, Y: l.distanceAt(time)})
		}
		chart.addLine(l.name, points)
	}
	return chart.fromZero()
}

// overTimeAndDistance returns two figures of a quantity, or none if no link has it. A link has one colour in all.
func (d *drawing) overTimeAndDistance(title string, unit displayUnit, links []movingLink, spansOf func(movingLink) []span) []figure {
	overTime := d.newChart(title+" against time", unit, halfWidthChart)
	overDistance := newPlot("distance (m)", unit.label)
	overDistance.Add(horizontalGrid())
	var legend []legendEntry
	for i, l := range links {
		spans := spansOf(l)
		if spans == nil {
			overTime.addLine("", nil)
			continue
		}
		averages := (&series{spans: spans}).averaged(smoothingTime(d.summary.Elapsed, false))
		overTime.addLine(l.name, scaled(averages, unit.scale))
		points := scaled(l.byDistance(spans), unit.scale)
		overDistance.Add(named(l.name,
			newLine(points, draw.LineStyle{Color: palette[i], Width: 1.2}),
			&plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: palette[i], Radius: 1.6, Shape: draw.CircleGlyph{}}},
		))
		legend = append(legend, legendEntry{Name: l.name, colour: palette[i]})
	}
	if legend == nil {
		return nil
	}
	low, high := overTime.plot.Y.Min, overTime.plot.Y.Max
	if high < 0 {
		const room = 2 // dB
		low, high = low-room, high+room
	} else {
		low, high = 0, axisTop(high)
	}
	overDistance.X.Min, overDistance.X.Max = 0, axisTop(d.farthest(links))
	overDistance.Y.Min, overDistance.Y.Max = low, high
	const note = "Each point is the mean of all the time spent at about that distance."
	return []figure{
		overTime.between(low, high),
		{Title: title + " against distance", Note: note, Legend: legend, plot: overDistance, size: halfWidthChart, savedY: unit.savedLabel()},
	}
}

func (d *drawing) farthest(links []movingLink) (distance float64) {
	for _, l := range links {
		for _, f := range slices.Concat(l.from, l.to) {
			distance = max(distance, l.distanceAt(f.time))
		}
	}
	return distance
}

// withoutJumps leaves out each span in which a node was put far away at once. It was never at the distance between.
func (l movingLink) withoutJumps(spans []span) []span {
	nearest, farthest := math.Inf(1), 0.0
	for _, s := range spans {
		nearest = min(nearest, l.distanceAt(s.from), l.distanceAt(s.to))
		farthest = max(farthest, l.distanceAt(s.from), l.distanceAt(s.to))
	}
	return slices.DeleteFunc(slices.Clone(spans), func(s span) bool {
		return math.Abs(l.distanceAt(s.to)-l.distanceAt(s.from)) > (farthest-nearest)/4
	})
}

// byDistance sorts the spans into bins by the link's length in their middle, and gives the mean of each bin.
func (l movingLink) byDistance(spans []span) (points plotter.XYs) {
	const binCount = 40
	spans = l.withoutJumps(spans)
	if len(spans) == 0 {
		return nil
	}
	distances := make([]float64, len(spans))
	for i, s := range spans {
		distances[i] = l.distanceAt((s.from + s.to) / 2)
	}
	nearest := slices.Min(distances)
	binWidth := max(slices.Max(distances)-nearest, 1e-9) / binCount
	var bins [binCount]struct{ seconds, metreSeconds, integral float64 }
	for i, s := range spans {
		bin := &bins[min(int((distances[i]-nearest)/binWidth), binCount-1)]
		bin.seconds += s.length()
		bin.metreSeconds += distances[i] * s.length()
		bin.integral += s.integral
	}
	for _, bin := range bins {
		if bin.seconds > 0 {
			points = append(points, plotter.XY{X: bin.metreSeconds / bin.seconds, Y: bin.integral / bin.seconds})
		}
	}
	return points
}
