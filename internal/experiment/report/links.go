package report

import (
	"fmt"
	"math"
	"slices"
)

// manyNodes is the most whose links can be followed as arrows on a map.
const manyNodes = 24

// linksSection shows every radio link of a network that is too large or too dense for arrows.
func (d *drawing) linksSection() section {
	s := section{Title: "Every link", Class: twoColumns}
	nodes := len(d.experiment.Nodes)
	if nodes > manyNodes || nodes > maxRingNodes && d.isShapeless() {
		signals, note := d.signalFigures()
		s.Figures = slices.Concat(d.deliveryFigures(), signals)
		s.Note = note
	}
	return s
}

func (d *drawing) deliveryFigures() []figure {
	names := d.experiment.NodeNames()
	tally, when := d.measured.lastTally()
	counts := tally.byNode(d.experiment)
	percent := func(from, to int) (float64, bool) {
		delivery, known := counts[to].deliveryFrom(counts[from])
		return 100 * delivery, known
	}
	note := "This is the share of a sender's broadcasts that were heard " + when + ". A node that sent none has no row."
	cells := newHeatMap(names, heatScale{low: 0, high: 100, unit: "%"}, percent)
	if cells == nil {
		return nil
	}
	// In a wide network most pairs are out of range, and would flatten the distribution.
	known := knownValues(len(names), percent)
	heard := slices.DeleteFunc(slices.Clone(known), func(percent float64) bool { return percent == 0 })
	if len(heard) == 0 {
		return []figure{cells.figure("Delivery of each link", note)}
	}
	spread := linkDistribution("Delivery", "%", heard)
	if unheard := len(known) - len(heard); unheard > 0 {
		spread.Note = fmt.Sprintf("This leaves out %d links that delivered nothing.", unheard)
	}
	return []figure{cells.figure("Delivery of each link", note), spread}
}

// signalFigures gives a sentence instead if all the links are alike.
func (d *drawing) signalFigures() (figures []figure, instead string) {
	names := d.experiment.NodeNames()
	nodes := make([]*nodeRows, len(names))
	for i, name := range names {
		nodes[i] = d.measured.nodes[name]
	}
	signal := func(from, to int) (float64, bool) { return nodes[to].signalFrom(nodes[from]) }
	values := knownValues(len(names), signal)
	if values == nil {
		return nil, ""
	}
	if slices.Max(values)-slices.Min(values) < 0.5 {
		return nil, fmt.Sprintf("Every link that was heard had a signal of %.0f dBm.", values[0])
	}
	const step = 5 // dB
	scale := heatScale{
		low:  step * int(math.Ceil(slices.Min(values)/step)-1),
		high: step * int(math.Floor(slices.Max(values)/step)+1),
		unit: " dBm",
	}
	note := "This is the mean of the signal strengths in metrics.csv. A link that has none there is white."
	cells := newHeatMap(names, scale, signal)
	return []figure{cells.figure("Signal of each link", note), linkDistribution("Signal", "dBm", values)}, ""
}

func linkDistribution(quantity, unit string, values []float64) figure {
	lines := distributions{{name: fmt.Sprintf("%d links", len(values)), values: values}}
	spread := lines.figure(quantity+": distribution over the links", displayUnit{label: unit, scale: 1, quantity: uncapitalised(quantity)})
	spread.size = heatMapChart
	return spread
}

func knownValues(nodes int, valueOf linkValue) (values []float64) {
	for from := range nodes {
		for to := range nodes {
			if value, known := valueOf(from, to); known {
				values = append(values, value)
			}
		}
	}
	return values
}

// lastTally counts the broadcasts as the run ended, and says over what time.
func (m *measurements) lastTally() (tally broadcastTally, when string) {
	switch {
	case len(m.changed) == 0:
		return m.beforeChanges, "over the whole run"
	case len(m.afterMeasureFrom) == 0:
		return m.sinceLastChange, "with the last settings"
	}
	return m.afterMeasureFrom, "in the measured time"
}
