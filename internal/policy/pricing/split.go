package pricing

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// project moves values to the nearest that are not negative and add up to total.
func project(values []float64, total float64) {
	sum, shift := 0.0, math.Inf(1)
	for i, value := range slices.Backward(slices.Sorted(slices.Values(values))) {
		sum += value
		if level := (sum - total) / float64(len(values)-i); value >= level {
			shift = level
		}
	}
	for i := range values {
		values[i] = max(0, values[i]-shift)
	}
}

// Apportion updates what a coded flow pays on one link for each of its destinations
// (Chen 8). One packet serves them all, so those prices add up to the packet's, and
// fall on the destinations that need the most. That is where the sharing of capacity
// (7) comes to rest, and a link needs nobody else to get there.
//
// yield is in packets a second for a unit of price.
func Apportion(prices, needs []float64, packetPrice, yield float64) {
	most := floats.Max(needs)
	for d, need := range needs {
		prices[d] += gain * (need - most) / yield
	}
	project(prices, packetPrice)
}

// Damping is how far a tree's rate gives way at once to a dearer tree, as a ratio of ratios.
const Damping = 0.5

// A Split is the share of a flow's rate that each of its trees carries (α).
type Split []float64

// Adapt moves the split towards the cheaper trees (Chen 9 and 34), and returns the
// shares to use now and the price of a packet (6). A tree that is out of use has a
// price of +Inf, and at least one has not.
//
// Chen lets the prices settle between two steps. Here the shares also lean away from
// dear trees in proportion, which damps the swing that a step in every interval would cause.
func (s Split) Adapt(prices []float64, worth, lag float64) (shares []float64, price float64) {
	const step, revival = 0.2, 0.05
	// A tree that is out of use keeps its place in the split, for when it comes back.
	var live []int
	var own []float64
	for r := range s {
		if !math.IsInf(prices[r], 1) {
			live, own = append(live, r), append(own, max(s[r], 1e-9))
		}
	}
	total := floats.Sum(own)
	for i, r := range live {
		own[i] /= total
		price += own[i] * prices[r]
	}
	shares = make([]float64, len(s))
	for i, r := range live {
		dearer := min((prices[r]-price)/max(price, worth), 1.5)
		own[i], shares[r] = own[i]-step/lag*(own[i]+revival)*dearer, 1-Damping*dearer
	}
	project(own, 1)
	for i, r := range live {
		s[r], shares[r] = total*own[i], shares[r]*own[i]
	}
	floats.Scale(1/floats.Sum(shares), shares)
	return shares, price
}
