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
	// Next is the number of the generation to come.
	Next uint64

	window  *Window[Notes]
	place   *transport.Place
	alarm   *loop.Timer
	flushAt time.Duration // when a short generation is cut; 0 while nothing waits
}

// NewCutter takes an empty window, and the timer to set for when a generation may be ready.
func NewCutter[Notes any](w *Window[Notes], place *transport.Place, alarm *loop.Timer) *Cutter[Notes] {
	// A source that rejoins a run must number above all that it sent before.
	w.Oldest = uint64(place.Elapsed() / time.Microsecond)
	return &Cutter[Notes]{Next: w.Oldest, window: w, place: place, alarm: alarm}
}

// Room reports whether the window can take another generation.
func (c *Cutter[Notes]) Room() bool { return c.Next-c.window.Oldest < c.window.width() }

// Ready returns the size of the generation that could be cut now. If there is none it
// returns 0, and sets the alarm.
func (c *Cutter[Notes]) Ready() int {
	application := c.place.Sources[0]
	fullSize := c.window.shape.Payloads
	size := min(application.Waiting(c.place.Elapsed()), fullSize)
	if size == 0 {
		c.place.Await(c.alarm)
		return 0
	}
	now := c.place.Clock.Now()
	if c.flushAt == 0 {
		c.flushAt = now + flushAfter
	}
	if size == fullSize || now >= c.flushAt || !application.More() {
		return size
	}
	c.place.Await(c.alarm)
	c.alarm.NoLaterThan(c.flushAt)
	return 0
}

// Cut opens a generation of the size that is Ready.
func (c *Cutter[Notes]) Cut(size int) *Generation[Notes] {
	g := c.window.fill(c.Next, size, c.place.Sources[0])
	c.Next++
	c.flushAt = 0
	return g
}
