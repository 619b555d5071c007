package convex

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"

	"github.com/airloop/airloop/mac/mmu"
)

func TestLogUtilitiesShareByWeight(t *testing.T) {
	var p Problem
	a, b := p.Variable(1, mmu.Utility{Alpha: 1, Weight: 1}), p.Variable(1, mmu.Utility{Alpha: 1, Weight: 3})
	p.AtMost(398, Term{a, 1}, Term{b, 1})
	// 1/(1+a) = 3/(1+b)
	if x := p.Solve(1e-8); math.Abs(x[a]-99) > 1e-3 || math.Abs(x[b]-299) > 1e-3 {
		t.Errorf("got %v, want 99 and 299", x)
	}
}

func TestLinearProblemsEqualTheSimplex(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	const variables, rows = 6, 4
	for range 50 {
		var p Problem
		costs, a, limits := make([]float64, variables+rows), mat.NewDense(rows, variables+rows, nil), make([]float64, rows)
		for i := range variables {
			costs[i] = -float64(1 + random.IntN(3))
			p.Variable(1e-3, mmu.Utility{Weight: -costs[i]})
		}
		for row := range rows {
			var terms []Term
			for i := range variables {
				a.Set(row, i, float64(1+random.IntN(3)))
				terms = append(terms, Term{i, a.At(row, i)})
			}
			a.Set(row, variables+row, 1)
			limits[row] = float64(10 + random.IntN(1000))
			p.AtMost(limits[row], terms...)
		}
		want, _, err := lp.Simplex(costs, a, limits, 1e-9, nil)
		got := 0.0
		for i, x := range p.Solve(1e-4) {
			got += costs[i] * x
		}
		if err != nil || math.Abs(got-want) > 1e-3 {
			t.Fatalf("got %v, and the simplex %v, %v", -got, -want, err)
		}
	}
}
