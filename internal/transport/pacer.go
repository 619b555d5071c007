package transport

import (
	"time"

	"github.com/airloop/airloop/internal/loop"
)

// A Pacer holds a sender to a rate. It allows one frame to be made up, so that
// waiting for the medium does not lower the mean.
type Pacer struct {
	clock      *loop.Clock
	timer      *loop.Timer
	gap        time.Duration // between two frames
	next       time.Duration // when the next frame may go
	maxCatchUp time.Duration // the longest pause that may be made up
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

// Spend records that a frame was sent.
func (p *Pacer) Spend() {
	earliest := p.clock.Now() - p.maxCatchUp
	p.next = max(p.next+p.gap, earliest)
}

// SaveUp lets a sender that has to wait for its turn make up a pause of that length.
func (p *Pacer) SaveUp(pause time.Duration) { p.maxCatchUp = pause }

// Stop cancels the wake-up.
func (p *Pacer) Stop() { p.timer.Stop() }
