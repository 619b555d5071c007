package channel

import (
	"math"
	"slices"
	"testing"

	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// The expected values come from a separate implementation of Su's formulas.
func TestDeliveryOnThePowerControlLayout(t *testing.T) {
	points := []Point{{X: 0, Y: 10}, {X: 27, Y: 22}, {X: 9, Y: 0}, {X: 22, Y: 0}, {X: 15, Y: 12}, {X: 30, Y: 9}}
	model := Interference{
		Gains:          PathLoss{Megahertz: 2400, Exponent: 3, FloorLoss: 11}.Gains(points),
		Noise:          1e-9,
		ProcessingGain: 40,
	}
	milliwatts := slices.Repeat([]float64{radio.Power(13).Milliwatts()}, len(points))
	ratios := Square(len(points))
	for to := range points {
		model.SINRAt(ratios, milliwatts, to)
	}
	links := []struct {
		from, to int
		want     float64
	}{
		{from: 0, to: 2, want: 0.3629},
		{from: 4, to: 0, want: 0.5966},
		{from: 2, to: 4, want: 0.0668},
	}
	for _, link := range links {
		got := BPSKDelivery(ratios[link.from][link.to], 8000)
		if math.Abs(got-link.want) > 5e-5 {
			t.Errorf("delivery from %d to %d is %.5f, want %.4f", link.from, link.to, got, link.want)
		}
	}
}

func TestNodesInOnePlaceHaveAFiniteGain(t *testing.T) {
	gains := PathLoss{Megahertz: 1000, Exponent: 3}.Gains([]Point{{X: 1, Y: 1}, {X: 1, Y: 1}})
	if want := math.Pow(10, -3.2); math.Abs(gains[0][1]/want-1) > 1e-9 {
		t.Errorf("gain %g, want %g", gains[0][1], want)
	}
}

// Under Rayleigh fading the power is exponential, so its quantile at q is −ln(1 − q).
func TestRayleighFadesAreExponential(t *testing.T) {
	const count = 10
	for i, got := range FadeQuantiles(0, count) {
		want := -math.Log(1 - (float64(i)+0.5)/count)
		if math.Abs(got/want-1) > 0.06 {
			t.Errorf("quantile %d is %.3f, want %.3f", i, got, want)
		}
	}
}

// 802.11 demands 90% delivery of 1000 bytes at each rate's sensitivity. It allows for a noise of
// -91 dBm, and for 5 dB that a receiver loses in practice. An ideal one is at most a few dB better.
func TestOFDMNeedsAboutTheSignalThatTheStandardAllowsFor(t *testing.T) {
	const noise, implementationLoss, bits = -91, 5, 8000
	for _, rate := range mac.Rates {
		allowed := mac.Sensitivity(rate) - noise
		if got := OFDMDelivery(allowed.Milliwatts(), rate, bits); got < 0.9 {
			t.Errorf("%v delivers %.3f at its sensitivity", rate, got)
		}
		tooWeak := allowed - implementationLoss - 3
		if got := OFDMDelivery(tooWeak.Milliwatts(), rate, bits); got > 0.9 {
			t.Errorf("%v delivers %.3f far below its sensitivity", rate, got)
		}
	}
}
