package convex

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	maxNewtonSteps = 200
	// A step's decrement (λ²) is about twice the gain that is left. Steps end below
	// negligibleDecrement, and values count as centred below centredDecrement.
	negligibleDecrement = 1e-6
	centredDecrement    = 0.25
	// The line search halves a step until it gains sufficientGain of what its slope
	// promises, and gives up at shortestStep (9.2).
	sufficientGain = 0.1
	shortestStep   = 1e-14
	// differenceStep is the relative step over which a utility's curvature is measured.
	differenceStep = 1e-5
	// diagonalBoost keeps rounding from making the Hessian indefinite along a ridge of equal optima.
	diagonalBoost = 1e-13
)

// centre moves values towards the maximum of the weighted utility plus the logarithmic
// barrier, by damped Newton steps. It reports whether they came close to it.
func (p *Problem) centre(values []float64, weight float64) bool {
	for range maxNewtonSteps {
		direction, decrement, ok := p.newtonDirection(values, weight)
		if !ok {
			return false
		}
		if decrement <= negligibleDecrement {
			return true
		}
		if !p.lineSearch(values, direction, decrement, weight) {
			return decrement <= centredDecrement
		}
	}
	_, decrement, ok := p.newtonDirection(values, weight)
	return ok && decrement <= centredDecrement
}

// newtonDirection reports false if the function does not curve downwards at the values.
func (p *Problem) newtonDirection(values []float64, weight float64) (direction []float64, decrement float64, ok bool) {
	gradient, curvature := p.derivatives(values, weight)
	var cholesky mat.Cholesky
	if !cholesky.Factorize(curvature) {
		return nil, 0, false
	}
	size := len(values)
	direction = make([]float64, size)
	// The only error is a poor condition, which is expected near a constraint.
	_ = cholesky.SolveVecTo(mat.NewVecDense(size, direction), mat.NewVecDense(size, gradient))
	return direction, floats.Dot(gradient, direction), true
}

// derivatives returns the gradient and the negated Hessian.
func (p *Problem) derivatives(values []float64, weight float64) (gradient []float64, curvature *mat.SymDense) {
	gradient = make([]float64, len(values))
	curvature = mat.NewSymDense(len(values), nil)
	for i, utility := range p.utilities {
		if utility == nil {
			continue
		}
		step := differenceStep * (1 + values[i])
		slope := utility.Slope(values[i])
		gradient[i] = weight * slope
		curvature.SetSym(i, i, weight*(slope-utility.Slope(values[i]+step))/step)
	}
	for _, c := range p.constraints {
		slack := c.slack(values)
		for k, a := range c.terms {
			gradient[a.Variable] -= a.Times / slack
			for _, b := range c.terms[k:] {
				sum := curvature.At(a.Variable, b.Variable) + a.Times*b.Times/(slack*slack)
				curvature.SetSym(a.Variable, b.Variable, sum)
			}
		}
	}
	for i := range values {
		curvature.SetSym(i, i, curvature.At(i, i)*(1+diagonalBoost))
	}
	return gradient, curvature
}

// lineSearch moves values along a direction, and reports false if no step gains enough.
func (p *Problem) lineSearch(values, direction []float64, decrement, weight float64) bool {
	next := make([]float64, len(values))
	for length := 1.0; length > shortestStep; length /= 2 {
		floats.AddScaledTo(next, values, length, direction)
		if p.gain(values, next, weight) > sufficientGain*length*decrement {
			copy(values, next)
			return true
		}
	}
	return false
}

// gain is the rise of the weighted utility plus the barrier between two points.
func (p *Problem) gain(from, to []float64, weight float64) float64 {
	gain := 0.0
	for _, c := range p.constraints {
		slack := c.slack(to)
		if slack <= 0 {
			return math.Inf(-1)
		}
		gain += math.Log(slack / c.slack(from))
	}
	for i, utility := range p.utilities {
		if utility != nil {
			gain += weight * (utility.Value(to[i]) - utility.Value(from[i]))
		}
	}
	return gain
}
