package simplex

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"
	"pgregory.net/rapid"
)

func TestItGoesOnFromItsLastSolution(t *testing.T) {
	p := New([]float64{2, 3})
	steps := []struct {
		bound        float64
		coefficients []float64
		want         []float64
	}{
		{bound: 4, coefficients: []float64{1, 1}, want: []float64{4, 0}},
		{bound: 6, coefficients: []float64{1, 3}, want: []float64{3, 1}},
		{bound: -2, coefficients: []float64{-1, 0}, want: []float64{2, 2}},
	}
	for _, step := range steps {
		p.AtLeast(step.bound, step.coefficients)
		got, err := p.Solve()
		if err != nil || !floats.EqualApprox(got, step.want, 1e-9) {
			t.Fatalf("after %v ≥ %g: got %v, %v; want %v", step.coefficients, step.bound, got, err, step.want)
		}
	}
}

func TestForgettingKeepsTheSolutionAndTheTightConstraints(t *testing.T) {
	p := New([]float64{2, 3})
	solve := func(want ...float64) {
		t.Helper()
		got, err := p.Solve()
		if err != nil || !floats.EqualApprox(got, want, 1e-9) {
			t.Fatalf("got %v, %v; want %v", got, err, want)
		}
	}
	p.AtLeast(4, []float64{1, 1})
	p.AtLeast(3, []float64{1, 0})
	solve(4, 0)
	p.ForgetLoose()
	solve(4, 0)

	// This would contradict the second constraint, if that were still there.
	p.AtLeast(-1, []float64{-1, 0})
	solve(1, 3)
}

func TestContradictionsAreReported(t *testing.T) {
	p := New([]float64{1})
	p.AtLeast(2, []float64{1})
	p.AtLeast(-1, []float64{-1})
	_, err := p.Solve()
	if !errors.Is(err, ErrInfeasible) {
		t.Errorf("got %v", err)
	}
}

func TestItAgreesWithGonum(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		variables := rapid.IntRange(1, 6).Draw(t, "variables")
		constraints := rapid.IntRange(1, 6).Draw(t, "constraints")
		tenths := rapid.Map(rapid.IntRange(1, 30), func(n int) float64 { return float64(n) / 10 })
		numbers := rapid.SliceOfN(tenths, variables, variables)
		costs := numbers.Draw(t, "costs")

		// gonum takes equations, so each constraint gets a surplus variable.
		equations := mat.NewDense(constraints, variables+constraints, nil)
		bounds := make([]float64, constraints)
		p := New(costs)
		var values []float64
		for i := range bounds {
			coefficients := numbers.Draw(t, "coefficients")
			bounds[i] = tenths.Draw(t, "bound")
			copy(equations.RawRowView(i), coefficients)
			equations.Set(i, variables+i, -1)

			p.AtLeast(bounds[i], coefficients)
			var err error
			values, err = p.Solve()
			if err != nil {
				t.Fatal(err)
			}
		}
		want, _, err := lp.Simplex(append(costs, make([]float64, constraints)...), equations, bounds, 1e-10, nil)
		if err != nil {
			t.Fatal(err)
		}
		if got := floats.Dot(costs, values); math.Abs(got-want) > 1e-6 {
			t.Errorf("the cost is %g, and gonum finds %g", got, want)
		}
	})
}
