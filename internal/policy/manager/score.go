package manager

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/airloop/airloop/allocator"
)

const (
	// throughputOffset, in bits a second, is added to every throughput, so that one of 0 has a logarithm.
	throughputOffset = 1000
	// A demand is met if it gets this share of what it offers.
	metShare = 0.95
	// sharpness is how nearly the score of the worst demand ignores the others. The plain minimum
	// of a short count is mostly noise, and does not show that a second starved demand has been helped.
	sharpness = 6
)

// allMet is the score of settings that cannot be bettered, since they deliver all that is offered.
const allMet = 1000

// logs are the natural logarithms of the throughputs. The search works on those throughout.
func (r reading) logs() []float64 {
	logs := make([]float64, len(r.throughputs))
	for i, throughput := range r.throughputs {
		logs[i] = math.Log(throughput + throughputOffset)
	}
	return logs
}

// score is what the search makes largest: the value of some of the demands.
func (n *network) score(logs []float64, demands []int) float64 {
	unmet := n.unmet(logs, demands)
	switch {
	case len(unmet) == 0:
		return allMet
	case n.objective == allocator.Worst:
		// A slow flow that has all that it wants is not the worst off.
		return n.value(logs, unmet)
	}
	return n.value(logs, demands)
}

// unmet are those of the demands that get less than they offer, or that take all that they can get.
func (n *network) unmet(logs []float64, demands []int) []int {
	return slices.DeleteFunc(slices.Clone(demands), func(i int) bool {
		offered := n.demands[i].offered
		return offered > 0 && logs[i] >= math.Log(metShare*offered)
	})
}

// value is the logarithm of the objective, so that 0.01 more is 1% more.
func (n *network) value(logs []float64, demands []int) float64 {
	chosen := make([]float64, len(demands))
	for i, demand := range demands {
		chosen[i] = logs[demand]
	}
	switch n.objective {
	case allocator.Total:
		return floats.LogSumExp(chosen)
	case allocator.Proportional:
		return floats.Sum(chosen) / float64(len(chosen))
	}
	floats.Scale(-sharpness, chosen)
	return -floats.LogSumExp(chosen) / sharpness
}
func (n *network) allDemands() []int {
	all := make([]int, len(n.demands))
	for i := range all {
		all[i] = i
	}
	return all
}
