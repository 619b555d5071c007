package multipath

import (
	"math"
	"time"
)

// A delivery ratio fades over this many of the neighbour's broadcasts, and also over this time.
const (
	deliveryMemoryFrames = 500
	deliveryMemoryTime   = 10 * time.Second
)

// A deliveryMeter sets the broadcasts that a neighbour says it has sent against those that were heard.
type deliveryMeter struct {
	// These are the running totals at its last advert. The first is modulo countModulus.
	sentTotal  float64
	heardTotal float64
	// In these sums the older frames count for less.
	sent  float64
	heard float64
}

// update takes the running totals, an interval after the last. It passes over what a
// neighbour sent while it was not alive, and over a total that has started again.
func (m *deliveryMeter) update(sentTotal, heardTotal float64, interval time.Duration, alive bool) {
	newlySent := math.Mod(sentTotal-m.sentTotal+countModulus, countModulus)
	restarted := newlySent >= countModulus/2
	first := m.sentTotal == 0
	if !restarted && (alive || first) {
		keep := math.Exp(-newlySent/deliveryMemoryFrames - interval.Seconds()/deliveryMemoryTime.Seconds())
		m.sent = keep*m.sent + newlySent
		m.heard = keep*m.heard + heardTotal - m.heardTotal
	}
	m.sentTotal = sentTotal
	m.heardTotal = heardTotal
}

// ratio adds one frame that arrived, if any has. That gives a neighbour which has
// been heard the benefit of the doubt until it has sent more.
func (m *deliveryMeter) ratio() float64 {
	return min(1, (m.heard+min(1, m.heard))/(m.sent+1))
}
