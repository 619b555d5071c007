package report

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/airloop/airloop/internal/experiment/calibration"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
)

// maxCalibrationCharts is the most nodes that have charts of their own. The faulty ones go first.
const maxCalibrationCharts = 24

// A calibrationPart is what a page says of a calibration that its run made.
type calibrationPart struct {
	Verdicts  results.Table
	Sentences []string
	Sections  []section
	Cards     results.Table
}

type calibratedNode struct {
	name string
	*calibration.Radio
}

// calibrationPart is nil for a run that made none.
func (d *drawing) calibrationPart() *calibrationPart {
	nodes := calibratedNodes(d.experiment, d.summary)
	if nodes == nil {
		return nil
	}
	part := &calibrationPart{
		Verdicts:  d.summary.CalibrationTable(d.experiment),
		Sentences: d.summary.CalibrationSentences(d.experiment),
		Cards:     cardTable(nodes),
	}
	note := ""
	if len(nodes) > maxCalibrationCharts {
		slices.SortStableFunc(nodes, func(a, b calibratedNode) int { return cmp.Compare(len(b.Faults), len(a.Faults)) })
		nodes = nodes[:maxCalibrationCharts]
		note = fmt.Sprintf(" Only %d nodes are drawn, the faulty ones first; %s holds all.", len(nodes), calibration.FileName)
	}
	for _, kind := range curveKinds {
		part.Sections = append(part.Sections, curveSection(kind, nodes, note))
	}
	return part
}

// A curveKind is one of the things that a calibration measures.
type curveKind struct {
	title, note string
	curveOf     func(*calibration.Radio) responseCurve
}

const idealNote = "The dashed line is a radio that does as it is told."

var curveKinds = []curveKind{
	{
		title:   "Signal against the power asked",
		note:    idealNote + " A curve ends where the node's links begin to lose frames.",
		curveOf: powerCurve,
	},
	{
		title:   "Bit rate heard against the one asked",
		note:    idealNote + " A rate that reached no neighbour has no point.",
		curveOf: rateCurve,
	},
	{
		title:   "Time between frames against the contention window",
		note:    idealNote,
		curveOf: windowCurve,
	},
}

func calibratedNodes(e *spec.Experiment, s *results.Summary) (nodes []calibratedNode) {
	for _, name := range e.NodeNames() {
		if found := s.Nodes[name].Calibration; found != nil {
			nodes = append(nodes, calibratedNode{name: name, Radio: found})
		}
	}
	return nodes
}

// cardTable has what a bug report must say of each radio.
func cardTable(nodes []calibratedNode) results.Table {
	t := results.Table{Header: []string{"node", "radio", "driver", "setup", "kernel", "agent", "country", "channel", "best heard by"}}
	for _, node := range nodes {
		channel := ""
		if node.Channel != 0 {
			channel = strconv.Itoa(int(node.Channel))
		}
		row := []string{
			node.name, node.Name, node.Driver, node.Setup, node.Kernel, node.Software,
			node.Country, channel, listenerWords(node.Listeners),
		}
		for i := range row {
			row[i] = cmp.Or(row[i], results.Unknown)
		}
		t.Rows = append(t.Rows, row)
	}
	t.DropUnknownColumns(1, len(t.Header))
	return t
}

func listenerWords(listeners []calibration.Listener) string {
	var words []string
	for _, listener := range firstOf(listeners, 2) {
		word := fmt.Sprintf("%s (%.0f%%)", listener.Node, 100*listener.Delivery)
		if listener.Signal != nil {
			word = fmt.Sprintf("%s (%.0f%%, %v)", listener.Node, 100*listener.Delivery, listener.Signal.Whole())
		}
		words = append(words, word)
	}
	return strings.Join(words, ", ")
}

// A responseCurve is one node's measurements, and what they would be for a radio that obeys.
type responseCurve struct {
	xLabel, yLabel  string
	measured, ideal plotter.XYs
	faulty          bool
}

func powerCurve(r *calibration.Radio) responseCurve {
	c := responseCurve{xLabel: "power asked, dBm", yLabel: "change of signal, dB", faulty: r.PowerFallsShort()}
	for _, point := range r.PowerCurve {
		asked := float64(point.Asked)
		top := float64(r.PowerCurve[len(r.PowerCurve)-1].Asked)
		c.measured = append(c.measured, plotter.XY{X: asked, Y: point.Change})
		c.ideal = append(c.ideal, plotter.XY{X: asked, Y: asked - top})
	}
	return c
}

func rateCurve(r *calibration.Radio) responseCurve {
	const megabit = 1e6
	c := responseCurve{xLabel: "asked, Mb/s", yLabel: "heard, Mb/s", faulty: r.Has(calibration.IgnoredRate)}
	for _, point := range r.Rates {
		asked := float64(point.Asked) / megabit
		c.ideal = append(c.ideal, plotter.XY{X: asked, Y: asked})
		if point.Heard > 0 {
			c.measured = append(c.measured, plotter.XY{X: asked, Y: float64(point.Heard) / megabit})
		}
	}
	return c
}

func windowCurve(r *calibration.Radio) responseCurve {
	const millisecond = 1e-3
	c := responseCurve{
		xLabel: "window asked, slots",
		yLabel: "frame to frame, ms",
		faulty: r.Has(calibration.IgnoredWindow, calibration.ShortWindow, calibration.LongWindow),
	}
	for _, point := range r.Windows {
		c.measured = append(c.measured, plotter.XY{X: float64(point.Asked), Y: point.Gap / millisecond})
		c.ideal = append(c.ideal, plotter.XY{X: float64(point.Asked), Y: point.Expected / millisecond})
	}
	return c
}

func curveSection(kind curveKind, nodes []calibratedNode, note string) section {
	s := section{Title: kind.title, Note: kind.note + note, Class: threeColumns}
	for _, node := range nodes {
		c := kind.curveOf(node.Radio)
		if c.measured == nil {
			continue
		}
		style := draw.LineStyle{Color: blue, Width: 1.4}
		if c.faulty {
			style.Color = vermillion
		}
		chart := c.newPlot()
		chart.Add(c.line("measured", style))
		fitWithOrigin(chart, slices.Concat(c.ideal, c.measured))
		s.Figures = append(s.Figures, figure{Title: node.name, plot: chart, size: curveChart})
	}
	return s
}

// newPlot has only the ideal line.
func (c responseCurve) newPlot() *plot.Plot {
	chart := newPlot(c.xLabel, c.yLabel)
	chart.Add(horizontalGrid(), named("ideal", newLine(c.ideal, draw.LineStyle{Color: muted, Width: 1, Dashes: dashes})))
	return chart
}

// line draws what was measured.
func (c responseCurve) line(name string, style draw.LineStyle) namedLine {
	dot := draw.GlyphStyle{Color: style.Color, Radius: style.Width + 0.8, Shape: draw.CircleGlyph{}}
	return named(name, newLine(c.measured, style), &plotter.Scatter{XYs: c.measured, GlyphStyle: dot})
}

func fitWithOrigin(chart *plot.Plot, points plotter.XYs) {
	chart.X.Min, chart.X.Max, chart.Y.Min, chart.Y.Max = plotter.XYRange(points)
	chart.X.Min = min(chart.X.Min, 0)
	chart.Y.Min = min(chart.Y.Min, 0)
}
