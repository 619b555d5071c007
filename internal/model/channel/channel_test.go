package channel

import (
	"math"
	"slices"
	"testing"
)

// The expected values come from a separate implementation of Su's formulas.
func TestDeliveryOnThePowerControlLayout(t *testing.T) {
	points := []Point{{X: 0, Y: 10}, {X: 27, Y: 22}, {X: 9, Y: 0}, {X: 22, Y: 0}, {X: 15, Y: 12}, {X: 30, Y: 9}}
	model := Interference{Gains: PathLoss{Megahertz: 2400, Exponent: 3, FloorLoss: 11}.Gains(points), Noise: 1e-9, ProcessingGain: 40}
	ratios := Square(len(points))
	for to := range points {
		model.SINRAt(ratios, slices.Repeat([]float64{math.Pow(10, 1.3)}, len(points)), to)
	}
	for link, want := range map[[2]int]float64{{1, 3}: 0.3629, {5, 1}: 0.5966, {3, 5}: 0.0668} {
		if got := BPSKDelivery(ratios[link[0]-1][link[1]-1], 8000); math.Abs(got-want) > 5e-5 {
			t.Errorf("delivery from node%d to node%d is %.5f, want %.4f", link[0], link[1], got, want)
		}
	}
}

func TestNodesInOnePlaceHaveAFiniteGain(t *testing.T) {
	gains := PathLoss{Megahertz: 1000, Exponent: 3}.Gains([]Point{{X: 1, Y: 1}, {X: 1, Y: 1}})
	if want := math.Pow(10, -3.2); math.Abs(gains[0][1]/want-1) > 1e-9 {
		t.Errorf("gain %g, want %g", gains[0][1], want)
	}
}
