package multipath

import (
	"math/bits"
	"time"
)

// A flow goes on without a receiver that is cut off. When the receiver is back, it gets what is sent from then on.

// A destinationSet has a bit for each destination.
type destinationSet uint64

// A set travels in two parts that a float32 holds exactly.
const (
	setParts    = 2
	setPartBits = MaxDestinations / setParts
)

func allOf(destinations int) destinationSet { return 1<<destinations - 1 }

func (s destinationSet) has(destination int) bool { return s&(1<<destination) != 0 }

func (s destinationSet) size() int { return bits.OnesCount64(uint64(s)) }

func (s destinationSet) encode() []float64 {
	return []float64{float64(s & allOf(setPartBits)), float64(s >> setPartBits)}
}

func decodeSet(values []float64) destinationSet {
	part := func(i int) destinationSet { return destinationSet(min(values[i], float64(allOf(setPartBits)))) }
	return part(0) | part(1)<<setPartBits
}

// A beacon tells a node with back-pressure whether it has a way to one destination. The destination counts
// the intervals, and each node passes on the highest count that it has from a neighbour that it can send to.
type beacon struct {
	count  float64
	grewAt time.Duration
}

func (b *beacon) hear(count float64, now time.Duration) {
	if count > b.count {
		b.count = count
		b.grewAt = now
	}
}

// updateBeacons is called in each interval.
func (r *pressureRouter) updateBeacons() {
	now := r.Elapsed()
	for destination, receiver := range r.Flow.Receivers {
		b := &r.beacons[destination]
		if receiver.Node == r.Self {
			b.hear(float64(1+now/max(r.Interval, beaconStep)), now)
			continue
		}
		for _, n := range r.neighbours {
			if r.usable(n) {
				b.hear(n.beacons[destination], now)
			}
		}
	}
}

// beaconStep keeps the count of a run of days within what a float32 holds exactly.
const beaconStep = 100 * time.Millisecond

func (r *pressureRouter) reaches(destination int) bool {
	// It is a little more patient than with one neighbour, whose silence is thus noticed first.
	patience := 3 * r.NeighbourTimeout() / 2
	return !r.TellsReach || r.Elapsed()-r.beacons[destination].grewAt <= patience
}

func (r *pressureRouter) reachesAny() bool {
	for destination := range r.destinations() {
		if r.reaches(destination) {
			return true
		}
	}
	return false
}
