package protocol

import (
	"errors"
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// A bounded message has numbers on which the policies and the timers would overflow
// if they could be anything. One that is beyond all physics is malformed.
type bounded interface{ inBounds() bool }

var errBounds = errors.New("a number in it is out of all range")

// The most that probes and timetables may ask for.
const (
	maxProbeRates   = 32
	maxProbeRepeats = 10_000
	maxProbeSlot    = time.Minute
	maxTurnFrames   = 1e4 // for each packet
	minCycle        = time.Millisecond
	maxCycle        = time.Minute
)

// maxPowerResponse is far beyond any radio's, whose signal changes by about as much as its setting.
const maxPowerResponse = 100

func plausibleTimes(times ...time.Duration) bool { return all(times, setting.PlausibleTime) }

// plausiblePower accepts an unknown power.
func plausiblePower(p *radio.Power) bool { return p == nil || setting.PlausiblePower(*p) }

// plausibleRange accepts an unknown range.
func plausibleRange(r *radio.PowerRange) bool {
	return r == nil || plausiblePower(&r.Min) && plausiblePower(&r.Max)
}

func all[T any](items []T, holds func(T) bool) bool {
	for _, item := range items {
		if !holds(item) {
			return false
		}
	}
	return true
}

func (p *Presence) inBounds() bool {
	return all(p.Radios, func(c radio.Capabilities) bool { return plausibleRange(c.PowerRange) })
}

func (c *Command) inBounds() bool { return c.Join.inBounds() && c.Set.inBounds() }

func (a *Answer) inBounds() bool {
	if a.Capabilities != nil && !plausibleRange(a.Capabilities.PowerRange) {
		return false
	}
	if a.Decided != nil && !a.Decided.Set.Plausible() {
		return false
	}
	return a.Radio.Plausible() && a.Final.inBounds()
}

func (r *Round) inBounds() bool {
	return plausibleTimes(r.Elapsed, r.Length, r.Mark, r.Clock) && r.Probes.inBounds() && r.Timetable.inBounds()
}

// The rest are optional parts of messages, so nil is in bounds.

func (j *Join) inBounds() bool {
	if j == nil {
		return true
	}
	return plausibleTimes(j.Duration) &&
		j.Set.inBounds() &&
		all(j.Flows, func(f Flow) bool { return plausibleTimes(f.Start, f.Stop) })
}

func (c *Change) inBounds() bool {
	if c == nil {
		return true
	}
	return c.Settings.Plausible() && (c.Decide == nil || c.Decide.Outline.inBounds())
}

func (o *Outline) inBounds() bool {
	if o == nil {
		return true
	}
	return all(o.Nodes, func(n OutlineNode) bool {
		return plausiblePower(n.Power) &&
			plausibleRange(n.PowerRange) &&
			(n.PowerResponse == nil || math.Abs(*n.PowerResponse) <= maxPowerResponse) &&
			plausibleTimes(n.Counted, n.Backoff, n.MinBackoff, n.MaxBackoff)
	})
}

func (r *Report) inBounds() bool {
	if r == nil {
		return true
	}
	return r.Radio.Plausible() &&
		plausiblePower(r.Survey.Noise) &&
		plausibleTimes(r.Elapsed, r.Shared.Abs()) &&
		r.RoundCounts.inBounds() &&
		r.Probes.inBounds()
}

func (c *RoundCounts) inBounds() bool {
	if c == nil {
		return true
	}
	for _, strength := range c.Signal.All() {
		if !setting.PlausiblePower(strength) {
			return false
		}
	}
	return plausibleTimes(c.Length) && !c.Counts.Negative() && all(c.Bids, Bid.inBounds)
}

func (b Bid) inBounds() bool {
	const most = 1e30 // so that sums and products of them stay finite
	inRange := func(value float64) bool { return value >= 0 && value <= most }
	isSound := func(q Backlog) bool {
		values := []float64{math.Abs(q.Lead), float64(q.Receivers), q.Capacity, q.Worth, q.Room, q.Arriving, q.Standing, q.Stiffness}
		return all(values, inRange)
	}
	return inRange(b.Load) && inRange(b.Price) && (b.Backlog == nil || isSound(*b.Backlog)) &&
		all(b.Plain, func(use PlainUse) bool { return use.Time > 0 })
}

func (p *Probes) inBounds() bool {
	if p == nil {
		return true
	}
	return p.FrameBytes >= MinProbeBytes && p.FrameBytes <= radio.MaxFrame &&
		len(p.Rates) > 0 && len(p.Rates) <= maxProbeRates &&
		p.Repeats > 0 && p.Repeats <= maxProbeRepeats &&
		plausibleTimes(p.Start, p.Slot, p.Spacing, p.Linger) && max(p.Slot, p.Spacing, p.Linger) <= maxProbeSlot &&
		all(p.Rates, func(rate radio.BitRate) bool { return rate == 0 || slices.Contains(mac.Rates, rate) })
}

func (c *ProbeCounts) inBounds() bool {
	if c == nil {
		return true
	}
	isSound := func(h HeardProbes) bool { return plausiblePower(h.Signal) && plausibleTimes(h.Span, h.Wait) }
	return plausiblePower(c.Power) && plausibleTimes(c.Span) && all(c.Heard, isSound)
}

func (t *Timetable) inBounds() bool {
	if t == nil {
		return true
	}
	if t.Cycle < minCycle || t.Cycle > maxCycle {
		return false
	}
	return all(t.Turns, func(turn SendingTurn) bool {
		return plausibleTimes(turn.Start, turn.Length) && turn.Start <= t.Cycle &&
			turn.Frames >= 0 && turn.Frames <= maxTurnFrames &&
			(turn.Hears > 0 || turn.Frames == 0)
	})
}
