package convex

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"

	"github.com/airloop/airloop/mac/mmu"
)

func once(variable int) Term { return Term{Variable: variable, Times: 1} }

func TestLogUtilitiesShareByWeight(t *testing.T) {
	var p Problem
	a := p.Variable(1, mmu.Utility{Alpha: 1, Weight: 1})
	b := p.Variable(1, mmu.Utility{Alpha: 1, Weight: 3})
	p.AtMost(398, once(a), once(b))
	got, err := p.Solve(1e-8)
	// The slopes are equal at the optimum: 1/(1+a) = 3/(1+b).
	if err != nil || math.Abs(got[a]-99) > 1e-3 || math.Abs(got[b]-299) > 1e-3 {
		t.Errorf("got %v, %v; want 99 and 299", got, err)
	}
}

func TestLinearProblemsEqualTheSimplex(t *testing.T) {
	const variables, rows = 6, 4
	random := rand.New(rand.NewPCG(1, 1))
	for range 50 {
		var p Problem
		// gonum minimises under equations, so costs are negative and each row gets a slack variable.
		costs := make([]float64, variables+rows)
		equations := mat.NewDense(rows, variables+rows, nil)
		limits := make([]float64, rows)
		for i := range variables {
			costs[i] = -float64(1 + random.IntN(3))
			p.Variable(1e-3, mmu.Utility{Weight: -costs[i]})
		}
		for row := range rows {
			var terms []Term
			for i := range variables {
				times := float64(1 + random.IntN(3))
				equations.Set(row, i, times)
				terms = append(terms, Term{Variable: i, Times: times})
			}
			equations.Set(row, variables+row, 1)
			limits[row] = float64(10 + random.IntN(1000))
			p.AtMost(limits[row], terms...)
		}

		want, _, err := lp.Simplex(costs, equations, limits, 1e-9, nil)
		if err != nil {
			t.Fatal(err)
		}
		values, err := p.Solve(1e-4)
		if err != nil {
			t.Fatal(err)
		}
		if got := floats.Dot(costs[:variables], values); math.Abs(got-want) > 1e-3 {
			t.Fatalf("got %v, and the simplex %v", -got, -want)
		}
	}
}

func TestFailuresAreReportedWithoutValues(t *testing.T) {
	linear := mmu.Utility{Weight: 1}
	cases := map[string]struct {
		build func(*Problem)
		gap   float64
		want  error
	}{
		"a start outside the constraints": {
			build: func(p *Problem) { p.AtMost(1, once(p.Variable(2, linear))) },
			gap:   1e-6,
			want:  ErrBadStart,
		},
		"a utility without a bound": {
			build: func(p *Problem) { p.Variable(1, linear) },
			gap:   1e-6,
			want:  ErrNotConverged,
		},
		"a utility that is not concave": {
			build: func(p *Problem) { p.AtMost(10, once(p.Variable(1, mmu.Utility{Alpha: -400, Weight: 1}))) },
			gap:   1e-6,
			want:  ErrNotConverged,
		},
		"a utility that is not a number": {
			build: func(p *Problem) { p.AtMost(10, once(p.Variable(1, mmu.Utility{Weight: math.NaN()}))) },
			gap:   1e-6,
			want:  ErrNotConverged,
		},
		"a gap that rounding does not allow": {
			build: func(p *Problem) { p.AtMost(10, once(p.Variable(1, linear))) },
			gap:   1e-30,
			want:  ErrNotConverged,
		},
	}
	for name, c := range cases {
		var p Problem
		c.build(&p)
		values, err := p.Solve(c.gap)
		if values != nil || !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, %v; want %v", name, values, err, c.want)
		}
	}
}

func TestAGapOfZeroIsRefused(t *testing.T) {
	var p Problem
	p.AtMost(10, once(p.Variable(1, mmu.Utility{Weight: 1})))
	if values, err := p.Solve(0); err == nil {
		t.Errorf("got %v", values)
	}
}
