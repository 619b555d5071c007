package nodeagent

import (
	"slices"
	"time"
)

// origins estimates when the run began by the controller's clock. Each round says,
// late by its time in transit. The least of the recent ones was the quickest, and
// forgetting the older ones follows a clock that drifts.
type origins struct {
	recent []time.Duration
	least  time.Duration
	since  time.Duration // when the first came
}

func (o *origins) add(now, elapsed time.Duration) {
	const kept = 32
	if o.recent == nil {
		o.since = now
	}
	o.recent = append(o.recent[max(0, len(o.recent)+1-kept):], now-elapsed)
	o.least = slices.Min(o.recent)
}

// settled reports whether rounds have come for long enough. After an outage the
// first are old ones, which come all at once.
func (o *origins) settled(now time.Duration) bool { return now-o.since >= 50*time.Millisecond }
