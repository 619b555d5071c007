package manager

import (
	"math"

	"github.com/airloop/airloop/allocator"
)

const (
	// trickle, in bits a second, is added to every throughput, so that one of 0 has a logarithm.
	trickle = 1000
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
		logs[i] = math.Log(throughput + trickle)
	}
	return logs
}

// score is the logarithm of the objective over some of the demands, so that 0.01 more is 1% more.
func (n *network) score(logs []float64, demands []int) float64 {
	sum := 0.0
	unmet := 0
	for _, i := range demands {
		offered := n.demands[i].offered
		met := offered > 0 && logs[i] >= math.Log(metShare*offered)
		if !met {
			unmet++
		}
		switch {
		case n.objective == allocator.Total:
			sum += math.Exp(logs[i])
		case n.objective == allocator.Proportional:
			sum += logs[i]
		case !met:
			// A slow flow that has all that it wants is not the worst off.
			sum += math.Exp(-sharpness * logs[i])
		}
	}
	switch {
	case unmet == 0:
		return allMet
	case n.objective == allocator.Total:
		return math.Log(sum)
	case n.objective == allocator.Proportional:
		return sum / float64(len(demands))
	}
	return -math.Log(sum) / sharpness
}

func (n *network) allDemands() []int {
	all := make([]int, len(n.demands))
	for i := range all {
		all[i] = i
	}
	return all
}
