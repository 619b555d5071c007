package core

import (
	"slices"
	"time"
)

const (
	// offsetSamples are kept. Forgetting the older ones follows a clock that drifts.
	offsetSamples = 32
	// offsetSettling is long enough for a fresh sample to follow the old ones that come all at once after an outage.
	offsetSettling = 50 * time.Millisecond
)

// A clockOffset estimates the local time at which one of the controller's clocks read zero. Each
// sample is late by its message's time in transit, so the least of the recent ones is the best.
type clockOffset struct {
	offset  time.Duration
	samples []time.Duration
	firstAt time.Duration
}

// add takes a reading of the controller's clock that has just arrived.
func (c *clockOffset) add(now, reading time.Duration) {
	if c.samples == nil {
		c.firstAt = now
	}
	if len(c.samples) == offsetSamples {
		c.samples = c.samples[1:]
	}
	c.samples = append(c.samples, now-reading)
	c.offset = slices.Min(c.samples)
}

// settled reports whether samples have come for long enough to be trusted.
func (c *clockOffset) settled(now time.Duration) bool { return now-c.firstAt >= offsetSettling }
