package transport

import (
	"time"

	"github.com/airloop/airloop/internal/loop"
)

// A Pacer holds a sender to a rate. It allows one frame to be made up, so that
// waiting for the medium does not lower the mean.
type Pacer struct {
	clock *loop.Clock
	gap   time.Duration
	next  time.Duration
	saved time.Duration // the longest pause that may be made up
	timer *loop.Timer
}

// NewPacer calls wake when a refused sender may go. A rate of 0 is no limit.
func NewPacer(clock *loop.Clock, perSecond float64, wake func()) *Pacer {
	p := &Pacer{clock: clock, next: clock.Now(), timer: clock.NewTimer(wake)}
	if perSecond > 0 {
		p.gap = time.Duration(float64(time.Second) / perSecond)
	}
	return p
}

// Ready reports whether a frame may be sent now.
func (p *Pacer) Ready() bool {
	if p.clock.Now() < p.next {
		p.timer.NoLaterThan(p.next)
		return false
	}
	return true
}

// Spend records a frame.
func (p *Pacer) Spend() { p.next = max(p.next+p.gap, p.clock.Now()-p.saved) }

// SaveUp lets a sender that has to wait for its turn make up a pause of that length.
func (p *Pacer) SaveUp(pause time.Duration) { p.saved = pause }

// Stop cancels the wake-up.
func (p *Pacer) Stop() { p.timer.Stop() }
