package pricing

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// project moves values to the nearest that are not negative and add up to total,
// which is the Euclidean projection onto a simplex.
func project(values []float64, total float64) {
	ascending := slices.Sorted(slices.Values(values))
	sum := 0.0
	shift := math.Inf(1)
	for i, value := range slices.Backward(ascending) {
		sum += value
		// This shift would do if only the values so far stayed above 0.
		candidate := (sum - total) / float64(len(values)-i)
		if value >= candidate {
			shift = candidate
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

// Damping is the share of its rate that a tree gives up at once, if it costs twice the mean.
const Damping = 0.5

// A Split is the share of a flow's rate that each of its trees carries (α).
type Split []float64

const (
	// splitGain is the step of a split in one interval.
	splitGain = 0.2
	// revival is added to each share when it is scaled, so that a tree without any can win some back.
	revival = 0.05
	// leastShare keeps the shares of the trees in use from adding up to 0.
	leastShare = 1e-9
	// maxExcess limits a tree's relative excess price, so that Damping leaves it a positive share.
	maxExcess = 1.5
)

// Adapt moves the split towards the cheaper trees (Chen 9 and 34), and returns the
// shares to use now and the price of a packet (6). A tree that is out of use has a
// price of +Inf, and at least one has not. worth is the flow's marginal utility.
//
// Chen lets the prices settle between two steps. Here the shares also lean away from
// dear trees in proportion, which damps the swing that a step in every interval would cause.
func (s Split) Adapt(prices []float64, worth, lag float64) (shares []float64, price float64) {
	// A tree that is out of use keeps its place in the split, for when it comes back.
	var live []int
	var liveShares []float64
	for tree := range s {
		if !math.IsInf(prices[tree], 1) {
			live = append(live, tree)
			liveShares = append(liveShares, max(s[tree], leastShare))
		}
	}
	liveTotal := floats.Sum(liveShares)
	for i, tree := range live {
		liveShares[i] /= liveTotal
		price += liveShares[i] * prices[tree]
	}

	shares = make([]float64, len(s))
	for i, tree := range live {
		excess := (prices[tree] - price) / max(price, worth)
		excess = min(excess, maxExcess)
		liveShares[i] -= splitGain / lag * (liveShares[i] + revival) * excess
		shares[tree] = 1 - Damping*excess
	}
	project(liveShares, 1)
	for i, tree := range live {
		s[tree] = liveTotal * liveShares[i]
		shares[tree] *= liveShares[i]
	}
	floats.Scale(1/floats.Sum(shares), shares)
	return shares, price
}
