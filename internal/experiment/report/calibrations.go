package report

import (
	"maps"
	"slices"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/airloop/airloop/internal/experiment/calibration"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// calibratedIn lists the nodes that any of the runs calibrated.
func calibratedIn(traces []Trace) []string {
	nodes := map[string]bool{}
	for _, trace := range traces {
		for name := range trace.Summary.Nodes {
			if trace.calibrationOf(name) != nil {
				nodes[name] = true
			}
		}
	}
	return slices.SortedFunc(maps.Keys(nodes), nodeset.Compare)
}

func (t Trace) calibrationOf(node string) *calibration.Radio {
	if found := t.Summary.Nodes[node]; found != nil {
		return found.Calibration
	}
	return nil
}

// CalibrationTable sets each node's verdicts from several runs under each other. It has no rows if none made a calibration.
func CalibrationTable(traces []Trace) results.Table {
	t := results.Table{Header: append([]string{"node", "results"}, calibration.Header...)}
	for _, node := range calibratedIn(traces) {
		for _, trace := range traces {
			if found := trace.calibrationOf(node); found != nil {
				t.Rows = append(t.Rows, append([]string{node, trace.Name}, found.Cells()...))
			}
		}
	}
	return t
}

// calibrationSections have a chart for each node, with a line for each run.
func calibrationSections(traces []Trace) (sections []section) {
	nodes := firstOf(calibratedIn(traces), maxCalibrationCharts)
	for _, kind := range curveKinds {
		s := section{Title: kind.title, Note: kind.note, Class: threeColumns}
		for _, node := range nodes {
			if f := overlaidCurves(node, traces, kind); f.plot != nil {
				s.Figures = append(s.Figures, f)
			}
		}
		sections = append(sections, s)
	}
	return sections
}

// overlaidCurves has no plot if no run measured the curve. A run has one colour in all charts.
func overlaidCurves(node string, traces []Trace, kind curveKind) figure {
	f := figure{Title: node, size: curveChart}
	var all plotter.XYs
	for i, trace := range traces {
		found := trace.calibrationOf(node)
		if found == nil {
			continue
		}
		c := kind.curveOf(found)
		if c.measured == nil {
			continue
		}
		if f.plot == nil {
			f.plot = c.newPlot()
		}
		// Each is thinner than the one before, so that lines that coincide all show.
		style := draw.LineStyle{Color: palette[i%len(palette)], Width: max(1, 2.4-vg.Length(i))}
		f.plot.Add(c.line(trace.Name, style))
		f.Legend = append(f.Legend, legendEntry{Name: trace.Name, colour: palette[i%len(palette)]})
		all = slices.Concat(all, c.ideal, c.measured)
	}
	if f.plot != nil {
		fitWithOrigin(f.plot, all)
	}
	return f
}
