package transport

import (
	"math"
	"time"

	"github.com/airloop/airloop/radio"
)

const (
	// firstProbes measure a radio link before it has carried anything. After that
	// it is probed only when it has been idle for probePeriod.
	firstProbes = 4
	probePeriod = time.Second
	// A measurement fades over this much of the link's own airtime, or of idleness.
	airtimeMemory = 500 * time.Millisecond
	idleMemory    = 3 * time.Second
	// maxShortfall is the greatest factor by which a capacity is put below the expected one.
	maxShortfall = 1000
)

// A Gauge is the measured capacity of the air to one neighbour: bytes that were
// acknowledged, over the time that the radio spent on them. That is the inverse of
// the expected transmission time (ETT), with retries and others' traffic included.
type Gauge struct {
	// In these two sums the older frames count for less.
	deliveredBytes float64
	busySeconds    float64

	measuredAt time.Duration
	probedAt   time.Duration
	probes     int
}

// WantsProbe reports whether the link should be probed now, and if so counts the probe as sent.
func (g *Gauge) WantsProbe(now time.Duration) bool {
	idle := now - max(g.measuredAt, g.probedAt)
	if g.probes >= firstProbes && idle < probePeriod {
		return false
	}
	g.probes++
	g.probedAt = now
	return true
}

// Sent takes the fate of a frame, and the time that the radio spent on it. A frame
// whose fate the radio cannot know counts as delivered.
func (g *Gauge) Sent(bytes int, receipt radio.Receipt, took, now time.Duration) {
	sinceLast := now - g.measuredAt
	keep := 1.0
	// The frames of an aggregate are confirmed together, and the first has taken all the time.
	if took != 0 || sinceLast != 0 {
		keep = math.Exp(-took.Seconds()/airtimeMemory.Seconds() - sinceLast.Seconds()/idleMemory.Seconds())
	}
	g.measuredAt = now
	g.busySeconds = keep*g.busySeconds + took.Seconds()
	g.deliveredBytes *= keep
	if receipt != radio.Unacknowledged {
		g.deliveredBytes += float64(bytes)
	}
}

// Capacity is in frames of that length a second, and is the expected one until a frame has gone.
// It is never quite 0, so that a link that has come back is tried when nothing else wants the radio.
func (g *Gauge) Capacity(bytes int, expected float64) float64 {
	if g.busySeconds <= 0 {
		return expected
	}
	measured := g.deliveredBytes / float64(bytes) / g.busySeconds
	return max(measured, expected/maxShortfall)
}
