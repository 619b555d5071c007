package pricing

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"
)

// A point is the projection if no corner of the simplex lies at an acute angle from it.
func TestProjectionIsTheNearestPoint(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		values := rapid.SliceOfN(rapid.Float64Range(-5, 5), 1, 6).Draw(t, "values")
		total := rapid.Float64Range(0, 3).Draw(t, "total")
		point := slices.Clone(values)
		project(point, total)
		if floats.Min(point) < 0 || math.Abs(floats.Sum(point)-total) > 1e-9 {
			t.Fatalf("%v is not on the simplex", point)
		}
		away := floats.SubTo(make([]float64, len(values)), values, point)
		if total*floats.Max(away) > floats.Dot(away, point)+1e-9 {
			t.Fatalf("%v is not the nearest point", point)
		}
	})
}

func TestThePriceFallsOnTheDestinationThatNeedsTheMost(t *testing.T) {
	prices := []float64{1, 1, 1}
	for range 20 {
		Apportion(prices, []float64{50, 80, 70}, 3, 10)
	}
	if want := []float64{0, 3, 0}; !floats.EqualApprox(prices, want, 1e-9) {
		t.Errorf("got %v, want %v", prices, want)
	}
}

func TestASplitLeavesATreeThatIsCutAndComesBack(t *testing.T) {
	const worth, lag = 2, 2
	split := Split{0.5, 0.5}
	shares, price := split.Adapt([]float64{math.Inf(1), 2}, worth, lag)
	if !slices.Equal(shares, []float64{0, 1}) || price != 2 {
		t.Errorf("got %v at %v", shares, price)
	}
	for range 500 {
		split.Adapt([]float64{1, 2}, worth, lag)
	}
	if split[0] < 0.999 {
		t.Errorf("the cheaper tree has %v", split[0])
	}
}
