package spec

import "slices"

// Movers says of each node whether an event may move it.
func (e *Experiment) Movers() []bool {
	movers := make([]bool, len(e.Nodes))
	for _, event := range e.EveryEvent() {
		for _, node := range event.Nodes {
			movers[node] = movers[node] || event.Move != nil || event.Travel != nil
		}
	}
	return movers
}

// Travels reports whether any node may move at a speed.
func (e *Experiment) Travels() bool {
	return slices.ContainsFunc(e.EveryEvent(), func(event Event) bool { return event.Travel != nil })
}
