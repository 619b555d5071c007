// Package convex maximises a sum of concave utilities under linear constraints,
// by the barrier method (Boyd and Vandenberghe, Convex Optimization, chapter 11).
// gonum's simplex covers only linear utilities.
package convex

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

var (
	// ErrBadStart says that the starting values do not meet every constraint with room to spare.
	ErrBadStart = errors.New("the starting values break a constraint")
	// ErrNotConverged says that the solver could not show its values to be near the best.
	ErrNotConverged = errors.New("the barrier method did not converge")
)

// A Utility is a function that is concave and increasing for values above 0.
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
	start       []float64
	utilities   []Utility // by variable; nil for one that has none
	constraints []constraint
}

// A constraint keeps a sum of terms below a limit.
type constraint struct {
	terms []Term
	limit float64
}

// slack is how far the sum is below the limit.
func (c constraint) slack(values []float64) float64 {
	slack := c.limit
	for _, term := range c.terms {
		slack -= term.Times * values[term.Variable]
	}
	return slack
}

// Variable adds a variable, with a utility or nil, and returns its index. The starting
// values together must meet every constraint with room to spare.
func (p *Problem) Variable(start float64, u Utility) int {
	index := len(p.start)
	p.start = append(p.start, start)
	p.utilities = append(p.utilities, u)
	p.AtMost(0, Term{Variable: index, Times: -1})
	return index
}

// AtMost adds a constraint on a sum of terms, and returns its index.
func (p *Problem) AtMost(limit float64, terms ...Term) int {
	p.constraints = append(p.constraints, constraint{terms: terms, limit: limit})
	return len(p.constraints) - 1
}

// AtStart is a sum of terms at the starting values.
func (p *Problem) AtStart(terms ...Term) float64 { return -constraint{terms: terms}.slack(p.start) }

// Clone returns a problem that can be added to, without changing this one.
func (p *Problem) Clone() Problem {
	return Problem{start: slices.Clone(p.start), utilities: slices.Clone(p.utilities), constraints: slices.Clone(p.constraints)}
}

// Size is the number of variables. Solving takes time in its cube.
func (p *Problem) Size() int { return len(p.start) }

const (
	// The weight of the utility against the barrier grows by weightGrowth in each stage,
	// and by weightRange over all of them.
	weightGrowth = 10
	weightRange  = 1e12
	// roundingAllowance is how many times the wanted gap may remain when rounding errors
	// stop the last stages.
	roundingAllowance = 100
)

// Solve returns values whose utility is within gap of the best, or within a hundred times
// gap where rounding allows no better. If it cannot show that, it returns an error.
func (p *Problem) Solve(gap float64) ([]float64, error) {
	values, _, err := p.SolveWithPrices(gap)
	return values, err
}

// SolveWithPrices also returns, for each constraint, the utility that a unit more of its limit would bring.
func (p *Problem) SolveWithPrices(gap float64) (values, prices []float64, _ error) {
	values = slices.Clone(p.start)
	if len(values) == 0 {
		return values, nil, nil
	}
	if !(gap > 0) || math.IsInf(gap, 1) {
		return nil, nil, fmt.Errorf("solve to a gap of %g: the gap must be positive and finite", gap)
	}
	for _, c := range p.constraints {
		if !(c.slack(values) > 0) {
			return nil, nil, ErrBadStart
		}
	}

	// The centre for some weight is within constraints/weight of the best (11.2.2), and
	// later stages only raise the utility. So the last stage that was centred gives the proof.
	constraints := float64(len(p.constraints))
	provenGap := math.Inf(1)
	for weight := constraints / gap / weightRange; ; weight *= weightGrowth {
		stageGap := constraints / weight
		if p.centre(values, weight) {
			provenGap = stageGap
			prices = prices[:0]
			for _, c := range p.constraints {
				prices = append(prices, 1/(weight*c.slack(values))) // 11.10
			}
		}
		if stageGap <= gap {
			break
		}
	}
	if provenGap > roundingAllowance*gap {
		return nil, nil, fmt.Errorf("%w: the utility may be %g below the best", ErrNotConverged, provenGap)
	}
	return values, prices, nil
}
