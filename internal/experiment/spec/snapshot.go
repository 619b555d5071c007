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
		times = append(times, f.Start, f.Stop%e.Duration)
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
	s.Nodes, s.Wires, s.Flows, s.Events = slices.Clone(e.Nodes), slices.Clone(e.Wires), slices.Clone(e.Flows), nil
	for _, event := range e.Events {
		if event.At > at {
			break
		}
		if w := event.Wire; w != nil {
			s.Wires[w.Index] = w.Apply(s.Wires[w.Index])
		}
		for _, i := range event.Nodes {
			node := &s.Nodes[i]
			node.Radio.Settings = node.Radio.Settings.Then(event.Radio.Settings)
			node.At = cmp.Or(event.Move, node.At)
			if event.Down != nil {
				node.Down = *event.Down
			}
		}
		for _, turn := range event.Switches {
			if !turn.App {
				s.Flows[turn.Index].Paused = !turn.On
			}
		}
	}
	s.Flows = slices.DeleteFunc(s.Flows, func(f Flow) bool { return at < f.Start || at >= f.Stop || f.Paused })
	for i, f := range s.Flows {
		if !slices.ContainsFunc(f.Receivers, func(r Receiver) bool { return !r.Present(at) }) {
			continue
		}
		s.Flows[i].Receivers = slices.Clone(f.Receivers)
		for k, r := range f.Receivers {
			if !r.Present(at) {
				s.Flows[i].Receivers[k] = Receiver{Node: r.Node}
			}
		}
	}
	return &s
}

// Fired returns the experiment with a trigger's event at the time at which it happened.
func (e *Experiment) Fired(trigger int, at time.Duration) *Experiment {
	s, event := *e, e.Triggers[trigger].Event
	event.At = at
	s.Events = append(slices.Clone(e.Events), event)
	SortEvents(s.Events)
	return &s
}
