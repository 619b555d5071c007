package spec

import (
	"cmp"
	"slices"
	"time"
)

// Changes lists the start of the run, and each time at which an event happens or
// a flow or a receiver comes or goes.
func (e *Experiment) Changes() []time.Duration {
	times := []time.Duration{0}
	for _, event := range e.Events {
		if event.Label != "" {
			times = append(times, event.At)
		}
	}
	for _, f := range e.Flows {
		times = append(times, f.Start)
		if f.Stop < e.Duration {
			times = append(times, f.Stop)
		}
		for _, r := range f.Receivers {
			times = append(times, r.Join, r.Leave)
		}
	}
	slices.Sort(times)
	return slices.Compact(times)
}

// Snapshot returns the experiment as it stands at a time: with the events so far
// applied, and only the flows that are running. A receiver that is away has no utility.
func (e *Experiment) Snapshot(at time.Duration) *Experiment {
	s := *e
	s.Nodes = slices.Clone(e.Nodes)
	s.Wires = slices.Clone(e.Wires)
	s.Flows = slices.Clone(e.Flows)
	s.Events = nil
	for _, event := range e.Events {
		if event.At > at {
			break
		}
		s.apply(event)
	}
	s.Flows = slices.DeleteFunc(s.Flows, func(f Flow) bool { return at < f.Start || at >= f.Stop || f.Paused })
	for i := range s.Flows {
		s.Flows[i].Receivers = receiversAt(s.Flows[i].Receivers, at)
	}
	return &s
}

func (e *Experiment) apply(event Event) {
	if change := event.Wire; change != nil {
		e.Wires[change.Index] = change.Apply(e.Wires[change.Index])
	}
	for _, i := range event.Nodes {
		node := &e.Nodes[i]
		node.Radio.Settings = node.Radio.Settings.Then(event.Radio.Settings)
		node.At = cmp.Or(event.Move, node.At)
		if event.Down != nil {
			node.Down = *event.Down
		}
	}
	for _, change := range event.Offers {
		flow := &e.Flows[change.Flow]
		flow.Offer = change.Apply(flow.Offer)
	}
	for _, turn := range event.Switches {
		if !turn.App {
			e.Flows[turn.Index].Paused = !turn.On
		}
	}
}

// receiversAt keeps each receiver's place, but takes the demands from those that are away.
func receiversAt(all []Receiver, at time.Duration) []Receiver {
	receivers := slices.Clone(all)
	for i, r := range receivers {
		if !r.Present(at) {
			receivers[i] = Receiver{Node: r.Node}
		}
	}
	return receivers
}

// Fired returns the experiment with a trigger's event at the time at which it happened.
func (e *Experiment) Fired(trigger int, at time.Duration) *Experiment {
	event := e.Triggers[trigger].Event
	event.At = at
	s := *e
	s.Events = append(slices.Clone(e.Events), event)
	SortEvents(s.Events)
	return &s
}
