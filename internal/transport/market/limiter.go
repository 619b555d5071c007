package market

import (
	"time"

	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
)

// TimerSlack is how late a real timer may fire. A sender that may burst for that long keeps its mean rate.
const TimerSlack = 10 * time.Millisecond

const (
	// minBurst is the packets of credit that a limiter can hold at any rate.
	minBurst = 2
	// maxLimiterWait is the longest wait that is worth a timer. A longer one ends with the next change of rate.
	maxLimiterWait = time.Minute
)

// A RateLimiter is a token bucket whose rate changes.
type RateLimiter struct {
	clock *loop.Clock
	timer *loop.Timer
	burst time.Duration

	rate       float64 // packets a second
	credit     float64 // packets, and negative after a Charge
	refilledAt time.Duration
}

// NewRateLimiter calls wake when a sender that was refused may go. It starts at a rate of 0,
// and saves up credit for no longer than burst.
func (e *Endpoint) NewRateLimiter(burst time.Duration, wake func()) *RateLimiter {
	return &RateLimiter{clock: e.Clock, timer: e.NewTimer(wake), burst: burst, refilledAt: e.Clock.Now()}
}

func (l *RateLimiter) refill() {
	now := l.clock.Now()
	earned := l.rate * (now - l.refilledAt).Seconds()
	l.credit = min(l.credit+earned, minBurst+l.rate*l.burst.Seconds())
	l.refilledAt = now
}

// SetRate takes packets a second, and wakes the sender.
func (l *RateLimiter) SetRate(rate float64) {
	l.refill()
	l.rate = rate
	l.timer.After(0)
}

// Charge counts packets that did not wait. It runs up a debt of at most one second.
func (l *RateLimiter) Charge(packets int) {
	l.refill()
	lowest := min(l.credit, -l.rate)
	l.credit = max(l.credit-float64(packets), lowest)
}

// Allow reports whether a packet may go now, and counts it if so.
func (l *RateLimiter) Allow() bool {
	l.refill()
	if l.credit >= 1 {
		l.credit--
		return true
	}
	seconds := (1 - l.credit) / l.rate
	if seconds < maxLimiterWait.Seconds() {
		wait := time.Duration(seconds*float64(time.Second)) + time.Nanosecond // rounded up
		l.timer.After(max(transport.Batching, wait))
	}
	return false
}
