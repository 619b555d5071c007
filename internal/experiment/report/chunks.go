package report

import (
	"slices"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
)

// chunks draws the links that chunked flows share, and the first flows' delay and storage.
func (d drawing) chunks() (figures []figure) {
	e, over := d.experiment, d.smoothing(false)
	if e.Congestion == nil {
		return nil
	}
	var busy, queued, delays, stored []namedLine
	for _, from := range e.NodeNames() {
		for _, to := range e.NodeNames() {
			if s := d.series[seriesKey{results.Utilization, from, "", to}]; s != nil {
				busy = append(busy, namedLine{from + " to " + to, s.smoothed(over)})
				queued = append(queued, namedLine{from + " to " + to, d.get(seriesKey{results.Buffered, from, "", to}).smoothed(over)})
			}
		}
	}
	flows := slices.DeleteFunc(slices.Clone(e.Flows), func(f spec.Flow) bool { return f.Chunking == nil })
	for _, f := range flows[:min(len(flows), maxFlowCharts)] {
		for i, node := range e.NodeNames() {
			if f.ReceiverAt(i) >= 0 {
				delays = append(delays, namedLine{f.Name + " at " + node, d.find(results.Delay, node, f.Name).smoothed(over)})
			}
			points := d.find(results.Stored, node, f.Name).steps()
			for k := range points {
				points[k].Y /= 1e6
			}
			stored = append(stored, namedLine{f.Name + " at " + node, points})
		}
	}
	return slices.Concat(d.ranked("Link utilisation", "share of the time", busy), d.ranked("Queues of the interfaces", "packets", queued),
		d.ranked("Mean delay of chunks", "seconds", delays), d.ranked("Stored in the network", "MB", stored))
}
