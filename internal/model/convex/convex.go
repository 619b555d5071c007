// Package convex maximises a sum of concave utilities under linear constraints,
// by the barrier method (Boyd and Vandenberghe, Convex Optimization, chapter 11).
// gonum's simplex covers only linear utilities.
package convex

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A Utility is concave and increasing for values above 0.
type Utility interface {
	Value(float64) float64
	Slope(float64) float64
}

// A Term is a variable times a constant.
type Term struct {
	Variable int
	Times    float64
}

// A Problem is built up a variable and a constraint at a time. Variables are positive.
type Problem struct {
	start     []float64
	utilities []Utility
	rows      [][]Term
	limits    []float64
}

// Variable adds one, with a utility or nil. The starting values together must
// meet every constraint with room to spare.
func (p *Problem) Variable(start float64, u Utility) int {
	p.start, p.utilities = append(p.start, start), append(p.utilities, u)
	p.AtMost(0, Term{len(p.start) - 1, -1})
	return len(p.start) - 1
}

// AtMost adds a constraint on a sum of terms.
func (p *Problem) AtMost(limit float64, terms ...Term) {
	p.rows, p.limits = append(p.rows, terms), append(p.limits, limit)
}

// Size is the number of variables. Solving takes time in its cube.
func (p *Problem) Size() int { return len(p.start) }

// Solve returns values whose utility is within gap of the best.
func (p *Problem) Solve(gap float64) []float64 {
	const growth, steps = 10, 60
	x := slices.Clone(p.start)
	if len(x) == 0 {
		return x
	}
	for weight := float64(len(p.rows)) / gap / 1e12; ; weight *= growth {
		for step := 0; step < steps && p.improve(x, weight); step++ {
		}
		if float64(len(p.rows))/weight <= gap {
			return x
		}
	}
}

func (p *Problem) slack(row int, x []float64) float64 {
	slack := p.limits[row]
	for _, term := range p.rows[row] {
		slack -= term.Times * x[term.Variable]
	}
	return slack
}

// gain is the rise from x to y of the weighted utility plus the barrier.
func (p *Problem) gain(x, y []float64, weight float64) (gain float64) {
	for row := range p.rows {
		if p.slack(row, y) <= 0 {
			return math.Inf(-1)
		}
		gain += math.Log(p.slack(row, y) / p.slack(row, x))
	}
	for i, u := range p.utilities {
		if u != nil {
			gain += weight * (u.Value(y[i]) - u.Value(x[i]))
		}
	}
	return gain
}

// improve takes a damped Newton step, and reports whether another is worthwhile.
func (p *Problem) improve(x []float64, weight float64) bool {
	gradient, hessian := make([]float64, len(x)), mat.NewSymDense(len(x), nil)
	for i, u := range p.utilities {
		if h := 1e-5 * (1 + x[i]); u != nil {
			gradient[i] = weight * u.Slope(x[i])
			hessian.SetSym(i, i, weight*(u.Slope(x[i])-u.Slope(x[i]+h))/h)
		}
	}
	for row, terms := range p.rows {
		slack := p.slack(row, x)
		for k, a := range terms {
			gradient[a.Variable] -= a.Times / slack
			for _, b := range terms[k:] {
				hessian.SetSym(a.Variable, b.Variable, hessian.At(a.Variable, b.Variable)+a.Times*b.Times/(slack*slack))
			}
		}
	}
	for i := range x {
		// Rounding must not make it indefinite along a ridge of equal optima.
		hessian.SetSym(i, i, hessian.At(i, i)*(1+1e-13))
	}
	var cholesky mat.Cholesky
	if !cholesky.Factorize(hessian) {
		return false
	}
	step := mat.NewVecDense(len(x), nil)
	_ = cholesky.SolveVecTo(step, mat.NewVecDense(len(x), gradient)) // a poor condition is expected near the edge
	promised, y := floats.Dot(gradient, step.RawVector().Data), make([]float64, len(x))
	for length := 1.0; promised > 1e-6 && length > 1e-14; length /= 2 {
		if floats.AddScaledTo(y, x, length, step.RawVector().Data); p.gain(x, y, weight) > 0.1*length*promised {
			copy(x, y)
			return true
		}
	}
	return false
}
