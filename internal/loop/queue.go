// Package loop gives state machines their time. They hold a [Clock] and set
// timers on it; whether that clock is virtual or real is up to whoever drives it.
package loop

import "time"

// A Clock is a queue of timers. Its zero value stands at time zero. Everything
// that holds one runs on the goroutine that drives it, and so needs no locks.
type Clock struct {
	now    time.Duration
	timers timerHeap
	set    uint64   // how many times a timer has been set
	spare  []*Timer // timers of Later that have fired
}

// Now is the time since the clock was made. Inside a timer's function it is the
// time for which the timer was set, unless the real world has left that far behind.
func (c *Clock) Now() time.Duration { return c.now }

// NewTimer returns a timer that is not set.
func (c *Clock) NewTimer(fire func()) *Timer { return &Timer{clock: c, fire: fire, index: unset} }

// After calls fire once, after the delay.
func (c *Clock) After(delay time.Duration, fire func()) *Timer {
	t := c.NewTimer(fire)
	t.After(delay)
	return t
}

// Later is After for a call that is never cancelled. It reuses the timers of earlier such calls,
// and so allocates none on a path that runs for every frame.
func (c *Clock) Later(delay time.Duration, fire func()) {
	last := len(c.spare) - 1
	if last < 0 {
		c.After(delay, fire).reusable = true
		return
	}
	t := c.spare[last]
	c.spare = c.spare[:last]
	t.fire = fire
	t.After(delay)
}

// Step moves to the next timer and fires it. It reports false if none is set.
func (c *Clock) Step() bool {
	if len(c.timers) == 0 {
		return false
	}
	t := c.timers[0]
	c.timers.remove(t)
	c.now = max(c.now, t.due)
	t.fire()
	if t.reusable {
		t.fire = nil
		c.spare = append(c.spare, t)
	}
	return true
}

// Advance fires every timer that falls within the span, and moves to its end.
func (c *Clock) Advance(span time.Duration) {
	end := c.now + span
	for c.dueBy(end) {
		c.Step()
	}
	c.now = end
}

func (c *Clock) dueBy(at time.Duration) bool { return len(c.timers) > 0 && c.timers[0].due <= at }

const unset = -1

// A Timer calls its function once each time it is set. Timers that fall due
// together fire in the order in which they were set, so runs can be repeated.
type Timer struct {
	clock    *Clock
	fire     func()
	due      time.Duration
	order    uint64 // breaks ties between timers that are due together
	index    int    // its place in the heap, or unset
	reusable bool   // it is one of Later's, which nobody else holds
}

// At sets the timer for a time on its clock, in place of any earlier setting.
func (t *Timer) At(due time.Duration) {
	t.clock.set++
	t.due = max(due, t.clock.now)
	t.order = t.clock.set
	if t.Pending() {
		t.clock.timers.reorder(t)
	} else {
		t.clock.timers.add(t)
	}
}

// After is At, counted from now.
func (t *Timer) After(delay time.Duration) { t.At(t.clock.now + delay) }

// NoLaterThan is At, unless the timer is already set for an earlier time.
func (t *Timer) NoLaterThan(due time.Duration) {
	if !t.Pending() || due < t.due {
		t.At(due)
	}
}

// Stop unsets the timer.
func (t *Timer) Stop() {
	if t.Pending() {
		t.clock.timers.remove(t)
	}
}

// Remaining is the time until a pending timer fires.
func (t *Timer) Remaining() time.Duration { return t.due - t.clock.now }

// Pending reports whether the timer is set.
func (t *Timer) Pending() bool { return t.index != unset }
