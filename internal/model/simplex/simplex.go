// Package simplex minimises a linear cost under constraints that are added one at a
// time, by the dual simplex method. It goes on from its last solution after each, which
// a cutting-plane method needs and gonum's solver cannot do.
package simplex

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// slack stands for a constraint's surplus where a variable's index is expected.
	slack = -1
	// feasibility is how far a constraint may be missed.
	feasibility = 1e-9
	// smallestPivot keeps rounding errors from being multiplied.
	smallestPivot = 1e-7
	// costTolerance lets the ratio test prefer a large pivot among near ties (Harris, 1973).
	costTolerance = 1e-9
	maxPivots     = 10_000
)

var (
	// ErrInfeasible says that no values meet all of the constraints.
	ErrInfeasible = errors.New("the constraints contradict each other")
	errStalled    = errors.New("the simplex method did not converge")
)

// A Program is a linear program whose variables and costs are never negative.
type Program struct {
	columns []int     // the variable, or slack, that each column holds at 0
	costs   []float64 // reduced, by column
	rows    []row
}

// A row says that its variable equals value plus the sum of slopes times the columns.
type row struct {
	variable int
	value    float64
	slopes   []float64
}

// New returns a program without constraints, given the cost of each variable.
func New(costs []float64) *Program {
	p := &Program{costs: slices.Clone(costs)}
	for variable := range costs {
		p.columns = append(p.columns, variable)
	}
	return p
}

// AtLeast requires the sum of each variable times its coefficient to reach a bound.
func (p *Program) AtLeast(bound float64, coefficients []float64) {
	added := row{variable: slack, value: -bound, slopes: make([]float64, len(p.columns))}
	for column, variable := range p.columns {
		if variable != slack {
			added.slopes[column] = coefficients[variable]
		}
	}
	for _, r := range p.rows {
		if r.variable != slack && coefficients[r.variable] != 0 {
			added.value += coefficients[r.variable] * r.value
			floats.AddScaled(added.slopes, coefficients[r.variable], r.slopes)
		}
	}
	p.rows = append(p.rows, added)
}

// ForgetLoose drops the constraints that the last solution meets with room to spare.
// That keeps pivots cheap. The caller adds them again if a later solution breaks them.
func (p *Program) ForgetLoose() {
	p.rows = slices.DeleteFunc(p.rows, func(r row) bool {
		return r.variable == slack && r.value > feasibility
	})
}

// Solve returns the cheapest values.
func (p *Program) Solve() ([]float64, error) {
	for range maxPivots {
		leaving := p.mostNegativeRow()
		if leaving == nil {
			return p.values(), nil
		}
		entering, found := p.enteringColumn(leaving)
		if !found {
			return nil, ErrInfeasible
		}
		p.pivot(leaving, entering)
	}
	return nil, errStalled
}

func (p *Program) values() []float64 {
	values := make([]float64, len(p.columns))
	for _, r := range p.rows {
		if r.variable != slack && r.value > feasibility {
			values[r.variable] = r.value
		}
	}
	return values
}

func (p *Program) mostNegativeRow() *row {
	var worst *row
	least := -feasibility
	for i := range p.rows {
		if p.rows[i].value < least {
			worst = &p.rows[i]
			least = worst.value
		}
	}
	return worst
}

// enteringColumn finds the column that lifts a row at the least cost.
func (p *Program) enteringColumn(r *row) (column int, found bool) {
	limit := math.Inf(1)
	for c, slope := range r.slopes {
		if slope > smallestPivot {
			cost := max(0, p.costs[c]) + costTolerance
			limit = min(limit, cost/slope)
		}
	}
	steepest := smallestPivot
	for c, slope := range r.slopes {
		if slope > steepest && p.costs[c] <= limit*slope {
			column = c
			steepest = slope
			found = true
		}
	}
	return column, found
}

// pivot solves a row for a column's variable, and substitutes that everywhere else.
func (p *Program) pivot(r *row, column int) {
	slope := r.slopes[column]
	floats.Scale(-1/slope, r.slopes)
	r.slopes[column] = 1 / slope
	r.value /= -slope
	r.variable, p.columns[column] = p.columns[column], r.variable

	substitute := func(slopes []float64) (factor float64) {
		factor = slopes[column]
		if factor != 0 {
			slopes[column] = 0
			floats.AddScaled(slopes, factor, r.slopes)
		}
		return factor
	}
	substitute(p.costs)
	for i := range p.rows {
		other := &p.rows[i]
		if other != r {
			other.value += substitute(other.slopes) * r.value
		}
	}
}
