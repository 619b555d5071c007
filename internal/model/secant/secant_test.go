package secant

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestSecantsRecoverAPlane(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	plane := func(p []int) float64 { return 3 + 0.5*float64(p[0]) - 2*float64(p[2]) }
	var points [][]int
	var outputs [][]float64
	for range 48 {
		p := []int{random.IntN(5), random.IntN(5), random.IntN(5)}
		points = append(points, p)
		outputs = append(outputs, []float64{plane(p), math.NaN()})
	}
	s := Fit(points, outputs)
	got := make([]float64, 2)
	for _, p := range [][]int{{2, 2, 2}, {3, 0, 1}, {1, 4, 3}} {
		s.Predict(got, p)
		// The ridge holds the slopes back by about a tenth.
		if math.Abs(got[0]-plane(p)) > 0.5 || got[1] != 0 {
			t.Errorf("at %v: %.2f, want %.2f and 0 for what was never measured", p, got, plane(p))
		}
	}
}
