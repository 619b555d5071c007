package report

import (
	"cmp"
	"maps"
	"slices"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// A Trace is one of several runs that are drawn over each other.
type Trace struct {
	Name    string
	Folder  string
	Flows   []spec.Flow
	Summary *results.Summary
}

// overlayFigures has a chart for each flow, with the throughput of its worst receiver in each run.
func overlayFigures(traces []Trace, style spec.Figures) ([]figure, error) {
	longest := 0.0
	for _, trace := range traces {
		longest = max(longest, trace.Summary.Elapsed)
	}
	charts := map[string]*timeChart{}
	inMegabits := style.Megabits && !slices.ContainsFunc(traces, Trace.hasChangingSizes)
	for _, trace := range traces {
		measured, err := readMeasurements(trace.Folder, trace.Summary, nil)
		if err != nil {
			return nil, err
		}
		for i := range trace.Flows {
			flow := &trace.Flows[i]
			summary := trace.Summary.Flows[flow.Name]
			if summary == nil || len(summary.Receivers) == 0 || longest == 0 {
				continue
			}
			unit := asThroughput(throughputUnit(flow, spec.Figures{Megabits: inMegabits}), style)
			if charts[flow.Name] == nil {
				charts[flow.Name] = newOverlayChart(flow.Name, unit, longest)
			}
			worst := worstReceiver(summary)
			throughput := measured.seriesOf(seriesKey{metric: metric.Throughput.Name, node: worst, flow: flow.Name})
			// All are smoothed as coded flows need, so that the lines can be compared.
			points := throughput.smoothed(smoothingTime(trace.Summary.Elapsed, true))
			charts[flow.Name].addLine(trace.Name+", "+worst, scaled(points, unit.scale))
		}
	}
	var figures []figure
	for _, name := range firstOf(slices.SortedFunc(maps.Keys(charts), nodeset.Compare), maxPlottedFlows) {
		figures = append(figures, charts[name].fromZero())
	}
	return figures, nil
}

func (t Trace) hasChangingSizes() bool { return haveChangingSizes(t.Flows) }

func haveChangingSizes(flows []spec.Flow) bool {
	return slices.ContainsFunc(flows, func(flow spec.Flow) bool { return flow.PacketSizes != nil })
}

// newOverlayChart shades nothing, since the runs' measured times may differ.
func newOverlayChart(flow string, unit displayUnit, end float64) *timeChart {
	return newTimeChart("Flow "+flow+": the receiver that did worst in each run", unit, overlayChart, end, end)
}

// worstReceiver returns the first by name of those that got equally little.
func worstReceiver(flow *results.Flow) string {
	nodes := slices.SortedFunc(maps.Keys(flow.Receivers), nodeset.Compare)
	return slices.MinFunc(nodes, func(a, b string) int {
		return cmp.Compare(packetsOrZero(flow.Receivers[a]), packetsOrZero(flow.Receivers[b]))
	})
}

// packetsOrZero is for putting receivers in order, also those whose throughput is not known.
func packetsOrZero(receiver *results.Receiver) float64 {
	if receiver.Packets == nil {
		return 0
	}
	return *receiver.Packets
}
