package window

import (
	"time"

	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
)

// flushAfter is how long a payload waits for its generation to fill.
const flushAfter = 100 * time.Millisecond

// A Cutter cuts the application's payloads into generations, at the source.
type Cutter[Notes any] struct {
	Next    uint64 // the number of the generation to come
	window  *Window[Notes]
	place   *transport.Place
	alarm   *loop.Timer
	flushAt time.Duration // 0 while nothing waits
}

// NewCutter takes an empty window, and the timer to set for when a generation may be ready.
func NewCutter[Notes any](w *Window[Notes], place *transport.Place, alarm *loop.Timer) *Cutter[Notes] {
	// A source that rejoins a run must number above all that it sent before.
	w.Oldest = uint64(place.Elapsed() / time.Microsecond)
	return &Cutter[Notes]{Next: w.Oldest, window: w, place: place, alarm: alarm}
}

// Room reports whether the window can take another generation.
func (c *Cutter[Notes]) Room() bool { return c.Next-c.window.Oldest < uint64(len(c.window.slots)) }

// Ready returns the size of the generation that could be cut now, or 0.
func (c *Cutter[Notes]) Ready() int {
	application, full, now := c.place.Sources[0], c.window.shape.Payloads, c.place.Clock.Now()
	size := min(application.Waiting(c.place.Elapsed()), full)
	if size > 0 && c.flushAt == 0 {
		c.flushAt = now + flushAfter
	}
	if size == full || size > 0 && (now >= c.flushAt || !application.More()) {
		return size
	}
	if c.place.Await(c.alarm); size > 0 {
		c.alarm.NoLaterThan(c.flushAt)
	}
	return 0
}

// Cut opens a generation of the size that is Ready.
func (c *Cutter[Notes]) Cut(size int) *Generation[Notes] {
	c.Next, c.flushAt = c.Next+1, 0
	return c.window.fill(c.Next-1, size, c.place.Sources[0])
}
