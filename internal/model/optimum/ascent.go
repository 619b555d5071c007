package optimum

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/airloop/airloop/internal/model/lattice"
)

// These are in the units of a point's coordinates, which are about 1 dB.
const (
	// probeStep is Su's Δv, over which a gradient is found by differences.
	probeStep   = 0.05
	longestStep = 2.0
)

// An ascent is Su's centralised algorithm, (2.20) and (2.55): it follows the gradient of the
// worst receiver's rate to a local peak.
type ascent struct {
	problem *Problem
	// rates are by flow and receiver.
	rates    func([]Setting) [][]float64
	maxSteps int
	// finalTries is how many moves between whole points are tried at the end, since the
	// gradient misleads where several cuts tie.
	finalTries int
}

// from returns the whole point that the ascent reaches.
func (a ascent) from(start []float64) []int {
	const nearCeiling = -0.04 // a height within 4% of the most possible
	var peak []int
	for _, x := range a.climb(start) {
		peak = append(peak, int(math.Round(x)))
	}
	search := lattice.Search{
		Box:    a.problem.box(),
		Tries:  a.finalTries,
		Enough: new(nearCeiling),
		Value:  func(point []int) float64 { return a.height(toContinuous(point)) },
	}
	best, _ := search.From(peak, fixedRandom())
	return best
}

// climb lengthens a step that gains and halves one that does not, which stands in for Su's gain a.
func (a ascent) climb(point []float64) []float64 {
	const flat, growth = 1e-7, 1.5
	height := a.height(point)
	step := longestStep
	for range a.maxSteps {
		if step <= probeStep {
			break
		}
		gradient := a.gradient(point, height)
		steepest := floats.Norm(gradient, math.Inf(1))
		if steepest < flat {
			break
		}
		next := slices.Clone(point)
		for i := range next {
			next[i] += step * gradient[i] / steepest
		}
		next = a.problem.clamped(next)
		nextHeight := a.height(next)
		if nextHeight > height {
			point = next
			height = nextHeight
			step = min(longestStep, growth*step)
		} else {
			step /= 2
		}
	}
	return point
}

// gradient is 0 along a coordinate that is fixed, or that it would lead out of bounds.
func (a ascent) gradient(point []float64, height float64) []float64 {
	box := a.problem.box()
	gradient := make([]float64, len(point))
	for _, i := range box.Free() {
		probe := slices.Clone(point)
		probe[i] += probeStep
		gain := a.height(probe) - height
		leavesTop := gain > 0 && point[i] >= float64(box.High[i])
		leavesBottom := gain < 0 && point[i] <= float64(box.Low[i])
		if !leavesTop && !leavesBottom {
			gradient[i] = gain
		}
	}
	return gradient
}

// height is a soft minimum of the receivers' shares of their ceilings, as a logarithm. Those
// within a few percent of the worst count too, or the ascent would zigzag between them.
func (a ascent) height(point []float64) float64 {
	const sharpness = 30
	var exponents []float64
	for flow, rates := range a.rates(Settings(a.problem, point)) {
		for _, rate := range rates {
			exponents = append(exponents, -sharpness*logShare(rate/a.problem.ceiling(flow)))
		}
	}
	return -floats.LogSumExp(exponents) / sharpness
}
