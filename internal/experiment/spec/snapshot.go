package spec

import (
	"cmp"
	"slices"
	"time"
)

// With returns the radio after a change of some of its keys.
func (r Radio) With(change Radio) Radio {
	r.Country, r.Channel, r.Rate = cmp.Or(change.Country, r.Country), cmp.Or(change.Channel, r.Channel), cmp.Or(change.Rate, r.Rate)
	if change.Power != nil || change.AutoPower {
		r.Power, r.AutoPower = change.Power, change.AutoPower
	}
	if change.Window != 0 || change.Backoff != 0 {
		r.Window, r.Backoff = change.Window, change.Backoff
	}
	return r
}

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
			if node.Radio, node.At = node.Radio.With(event.Radio), cmp.Or(event.Move, node.At); event.Down != nil {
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
		if f.Transport != Layered {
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
