package manager

import (
	"math"
	"time"
)

const (
	// Each rest is twice as long as the one before, since every search costs some throughput.
	firstRest   = time.Minute
	longestRest = 16 * time.Minute

	// The level is the mean of so many readings.
	settlingReadings = 4
	// The network has changed if so many readings in a row have a score this far from that level.
	changeReadings = 4
	changeInScore  = 0.35
)

// A rest holds the plan, until its time is up or the network changes.
type rest struct {
	network *network
	length  time.Duration
	until   time.Duration

	readings  int
	level     float64
	deviating int
	disturbed bool
}

// newRest takes the number of the rest, which counts from 1.
func newRest(n *network, number int) *rest {
	length := firstRest
	for range number - 1 {
		length = min(2*length, longestRest)
	}
	return &rest{network: n, length: length}
}

func (r *rest) next(_ *plan, measured reading) (done bool) {
	score := r.network.value(measured.logs(), r.network.allDemands())
	r.readings++
	if r.readings == 1 {
		r.until = measured.at + r.length
	}
	switch {
	case r.readings <= settlingReadings:
		r.level += (score - r.level) / float64(r.readings)
	case math.Abs(score-r.level) > changeInScore:
		r.deviating++
	default:
		r.deviating = 0
	}
	r.disturbed = r.deviating >= changeReadings || measured.appEnded
	return r.disturbed || measured.at >= r.until
}
