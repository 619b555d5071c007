package manager

import (
	"math"
	"time"
)

const (
	// Each rest is twice as long as the one before, since every search costs some throughput.
	firstRest   = time.Minute
	longestRest = 16 * time.Minute

	// The network has changed if so many readings in a row are this far from what the search found.
	changeReadings = 3
	changeInScore  = 0.35
	// following is the share of the way to a reading that the level goes, during the first settlingReadings.
	following        = 0.25
	settlingReadings = 6
)

// A rest holds the plan, until its time is up or the network changes.
type rest struct {
	network *network
	length  time.Duration
	until   time.Duration

	level     float64 // the value that readings should have
	readings  int
	deviating int
}

// newRest takes the number of the rest, which counts from 1, and the logs that the search found.
func newRest(n *network, number int, promised []float64) *rest {
	length := firstRest
	for range number - 1 {
		length = min(2*length, longestRest)
	}
	return &rest{network: n, length: length, level: n.value(promised, n.allDemands())}
}

func (r *rest) next(_ *plan, measured reading) progress {
	miss := r.network.value(measured.logs(), r.network.allDemands()) - r.level
	r.readings++
	if r.readings == 1 {
		r.until = measured.at + r.length
	}
	if r.readings <= settlingReadings {
		// The best of many noisy trials promises a little too much.
		r.level += following * min(max(miss, -changeInScore), changeInScore)
	}
	if math.Abs(miss) > changeInScore {
		r.deviating++
	} else {
		r.deviating = 0
	}
	switch {
	case r.deviating >= changeReadings || measured.appEnded:
		return disturbed
	case measured.at >= r.until:
		return finished
	}
	return goesOn
}
