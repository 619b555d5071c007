package spec

import "slices"

// Access is how a flow's frames get on the air.
type Access int

// The kinds of access.
const (
	// Contends leaves it to 802.11, whatever the run's other flows do.
	Contends Access = iota
	// Follows keeps to the controller's timetable in a run that has one, and otherwise contends.
	Follows
	// Asks has the controller make a timetable.
	Asks
)

// SchedulesAir reports whether the controller decides who sends when.
func SchedulesAir(flows []Flow) bool {
	return slices.ContainsFunc(flows, func(f Flow) bool { return f.Access == Asks }) || TakeTurns(flows)
}

// MeasuresRoutes reports whether any of the flows is routed by measured links.
func MeasuresRoutes(flows []Flow) bool {
	return slices.ContainsFunc(flows, func(f Flow) bool { return f.Measured })
}

// SeveralMaySend reports whether more than one radio may send during the run. It leaves out plain
// broadcasts, which never keep to a timetable.
func (e *Experiment) SeveralMaySend() bool {
	radios := e.RadioCount()
	senders := map[int]bool{}
	for _, flow := range e.Flows {
		if flow.Transport.Floods && !flow.Transport.Relayed {
			continue
		}
		choosesHops := flow.Measured || flow.Hops() == nil
		if choosesHops && radios > 2 {
			return true
		}
		if flow.Hops() == nil && radios > 0 {
			senders[flow.Source] = true
		}
		for _, hop := range flow.Hops() {
			if WireBetween(e.Wires, hop.From, hop.To) < 0 {
				senders[hop.From] = true
			}
		}
	}
	return len(senders) > 1
}
