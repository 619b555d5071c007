package protocol

import (
	"errors"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/radio"
)

// A bounded message has numbers on which the policies and the timers would overflow
// if they could be anything. One that is beyond all physics is malformed.
type bounded interface{ inBounds() bool }

var errBounds = errors.New("a number in it is out of all range")

func times(lengths ...time.Duration) bool {
	return setting.PlausibleTime(slices.Min(lengths)) && setting.PlausibleTime(slices.Max(lengths))
}

func power(p *radio.Power) bool { return p == nil || setting.PlausiblePower(*p) }

func powers(r *radio.PowerRange) bool { return r == nil || power(&r.Min) && power(&r.Max) }

func (r *Round) inBounds() bool {
	return times(r.Elapsed, r.Length, r.Mark, r.Clock) && r.Probes.inBounds() && r.Timetable.inBounds()
}

func (p *Presence) inBounds() bool {
	return !slices.ContainsFunc(p.Radios, func(c radio.Capabilities) bool { return !powers(c.PowerRange) })
}

func (r *Report) inBounds() bool {
	if w := r.Window; w != nil {
		for _, strength := range w.Signal {
			if !power(&strength) {
				return false
			}
		}
		if w.Counts.Negative() || !times(w.Length) {
			return false
		}
	}
	return r.Radio.Plausible() && power(r.Survey.Noise) && times(r.Elapsed, r.Shared.Abs()) && r.Probes.inBounds()
}

func (a *Answer) inBounds() bool {
	return a.Radio.Plausible() && (a.Capabilities == nil || powers(a.Capabilities.PowerRange)) &&
		(a.Decided == nil || a.Decided.Set.Plausible()) && (a.Final == nil || a.Final.inBounds())
}

func (c *Change) inBounds() bool {
	return c.Settings.Plausible() && (c.Decide == nil || c.Decide.Outline == nil || !slices.ContainsFunc(c.Decide.Outline.Nodes, func(n OutlineNode) bool {
		return !power(n.Power) || !powers(n.PowerRange) || !times(n.Counted, n.Backoff, n.MinBackoff, n.MaxBackoff)
	}))
}

func (c *Command) inBounds() bool {
	if j := c.Join; j != nil {
		for _, f := range j.Flows {
			if !times(f.Start, f.Stop) {
				return false
			}
		}
		return j.Set.inBounds() && times(j.Duration)
	}
	return c.Set == nil || c.Set.inBounds()
}
