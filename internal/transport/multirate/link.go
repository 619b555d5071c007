package multirate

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

// A link is the measured capacity of the air to one neighbour: bytes that were
// acknowledged, over the time that the radio spent on them. That is the inverse of
// the expected transmission time, with retries and others' traffic included.
type link struct {
	bytes, seconds float64
	measured       time.Duration
	probes         int
	probed         time.Duration
}

// wantsProbe also counts the probe as sent.
func (l *link) wantsProbe(now time.Duration) bool {
	if l.probes >= firstProbes && now-max(l.measured, l.probed) < probePeriod {
		return false
	}
	l.probes, l.probed = l.probes+1, now
	return true
}

func (l *link) sent(bytes int, receipt radio.Receipt, took, now time.Duration) {
	keep := math.Exp(-took.Seconds()/airtimeMemory.Seconds() - (now-l.measured).Seconds()/idleMemory.Seconds())
	l.bytes, l.seconds, l.measured = keep*l.bytes, keep*l.seconds+took.Seconds(), now
	if receipt != radio.Unacknowledged {
		l.bytes += float64(bytes)
	}
}

// capacity is in frames of that length a second. It is never quite 0, so that a
// link that has come back is tried when nothing else wants the radio.
func (l *link) capacity(bytes int, expected float64) float64 {
	if l.seconds <= 0 {
		return expected
	}
	return max(l.bytes/float64(bytes)/l.seconds, expected/1000)
}
