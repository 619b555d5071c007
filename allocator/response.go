package allocator

import "github.com/airloop/airloop/internal/policy/response"

// newMonitor starts from what calibration has found, so that no rounds go to finding it out again.
func newMonitor(o *Observation) *response.Monitor {
	monitor := response.NewMonitor(len(o.Nodes))
	for i, node := range o.Nodes {
		if node.PowerResponse != nil {
			monitor.Assume(i, *node.PowerResponse)
		}
	}
	return monitor
}

// checkResponses shows the monitor a round's signals, and returns what is newly worth telling.
func checkResponses(monitor *response.Monitor, o *Observation) (notes []string) {
	sent := make([]float64, len(o.Nodes))
	for _, f := range o.Flows {
		for node, counts := range f.Counts {
			sent[node] += float64(counts.Sent)
		}
	}
	received := make([]float64, len(o.Nodes))
	for to, listener := range o.Nodes {
		clear(received)
		for _, f := range o.Flows {
			for _, link := range f.Counts[to].Links {
				received[link.From] += float64(link.Received)
			}
		}
		for _, signal := range listener.Signals {
			sender := o.Nodes[signal.From]
			if sender.Power == nil || sender.Counted == 0 {
				continue
			}
			monitor.Take(signal.From, to, response.Reading{
				Power:    *sender.Power,
				Signal:   signal.Strength,
				Sent:     sent[signal.From],
				Received: received[signal.From],
			})
		}
	}
	for i, node := range o.Nodes {
		if warning := monitor.Warning(i, node.Name); warning != "" {
			notes = append(notes, warning)
		}
	}
	return notes
}
