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
)

// A Gauge is the measured capacity of the air to one neighbour: bytes that were
// acknowledged, over the time that the radio spent on them. That is the inverse of
// the expected transmission time, with retries and others' traffic included.
type Gauge struct {
	bytes, seconds float64
	measured       time.Duration
	probes         int
	probed         time.Duration
}

// WantsProbe also counts the probe as sent.
func (g *Gauge) WantsProbe(now time.Duration) bool {
	if g.probes >= firstProbes && now-max(g.measured, g.probed) < probePeriod {
		return false
	}
	g.probes, g.probed = g.probes+1, now
	return true
}

// Sent takes the fate of a frame, and the time that the radio spent on it.
func (g *Gauge) Sent(bytes int, receipt radio.Receipt, took, now time.Duration) {
	keep := math.Exp(-took.Seconds()/airtimeMemory.Seconds() - (now-g.measured).Seconds()/idleMemory.Seconds())
	g.bytes, g.seconds, g.measured = keep*g.bytes, keep*g.seconds+took.Seconds(), now
	if receipt != radio.Unacknowledged {
		g.bytes += float64(bytes)
	}
}

// Capacity is in frames of that length a second. It is never quite 0, so that a
// link that has come back is tried when nothing else wants the radio.
func (g *Gauge) Capacity(bytes int, expected float64) float64 {
	if g.seconds <= 0 {
		return expected
	}
	return max(g.bytes/float64(bytes)/g.seconds, expected/1000)
}
