package report

import (
	"cmp"
	"maps"
	"slices"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// A Trace is one of several runs that are drawn over each other.
type Trace struct {
	Name    string
	Folder  string
	Summary *results.Summary
}

// overlayFigures has a chart for each flow, with the throughput of its worst receiver in each run.
func overlayFigures(traces []Trace) ([]figure, error) {
	longest := 0.0
	for _, trace := range traces {
		longest = max(longest, trace.Summary.Elapsed)
	}
	charts := map[string]*timeChart{}
	for _, trace := range traces {
		measured, err := readMeasurements(trace.Folder, trace.Summary, nil)
		if err != nil {
			return nil, err
		}
		// A summary does not say which flows are coded, so all are smoothed as those need.
		smoothing := smoothingTime(trace.Summary.Elapsed, true)
		for name, flow := range trace.Summary.Flows {
			if len(flow.Receivers) == 0 || longest == 0 {
				continue
			}
			if charts[name] == nil {
				charts[name] = newOverlayChart(name, longest)
			}
			worst := worstReceiver(flow)
			throughput := measured.seriesOf(seriesKey{metric: metric.Throughput.Name, node: worst, flow: name})
			charts[name].addLine(trace.Name+", "+worst, throughput.smoothed(smoothing))
		}
	}
	var figures []figure
	for _, name := range firstOf(slices.SortedFunc(maps.Keys(charts), nodeset.Compare), maxPlottedFlows) {
		figures = append(figures, charts[name].fromZero())
	}
	return figures, nil
}

// newOverlayChart shades nothing, since the runs' measured times may differ.
func newOverlayChart(flow string, end float64) *timeChart {
	title := "Flow " + flow + ": the receiver that did worst in each run"
	return newTimeChart(title, packetsPerSecond.label, overlayChart, end, end)
}

// worstReceiver takes a throughput that is not known for 0. Of equals it returns the first by name.
func worstReceiver(flow *results.Flow) string {
	throughput := func(node string) float64 {
		if known := flow.Receivers[node].Packets; known != nil {
			return *known
		}
		return 0
	}
	nodes := slices.SortedFunc(maps.Keys(flow.Receivers), nodeset.Compare)
	return slices.MinFunc(nodes, func(a, b string) int { return cmp.Compare(throughput(a), throughput(b)) })
}
