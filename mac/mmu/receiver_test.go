package mmu

import (
	"math"
	"testing"
)

// roomyParams have a θ that is above any price in these tests.
var roomyParams = Params{Policy: MMU, Slot: slot, V: 100, Theta: 200, Unit: 0.001}

// receiverAt returns one that stands at some price, in Units.
func receiverAt(price, alpha float64, inTurns bool) *Receiver {
	r := NewReceiver(roomyParams, Demand{Utility: Utility{Alpha: alpha, Weight: 1}}, 100)
	if inTurns {
		r.TakeTurns()
	}
	pressure := roomyParams.V * (roomyParams.Theta - price)
	r.queue = math.Log(pressure/r.steepness) / r.steepness
	return r
}

func TestStiffnessIsTheRiseInPressureForOnePacketMore(t *testing.T) {
	const extra = 0.01 // packets
	for _, inTurns := range []bool{false, true} {
		for _, price := range []float64{2, 10, 100} {
			usual := receiverAt(price, 1, inTurns)
			fuller := receiverAt(price, 1, inTurns)
			got := usual.Stiffness()
			wanted := usual.wanted()
			usual.Received(wanted)
			fuller.Received(wanted + extra)
			want := (fuller.Pressure() - usual.Pressure()) / extra
			if !(math.Abs(got/want-1) < 0.01) {
				t.Errorf("at a price of %v, in turns %v, the stiffness is %v, want %v", price, inTurns, got, want)
			}
		}
	}
}

// A price rises by half of itself in a second without packets, and so by 5% in a slot. The
// pressure is exponential, which scales that by the part of θ that is left above the price.
func TestInTurnsAPriceRisesAsQuicklyAtALowRateAsAtAHighOne(t *testing.T) {
	for _, price := range []float64{10, 30, 100} {
		r := receiverAt(price, 1, true)
		r.Received(0)
		got := r.price()/price - 1
		want := 0.5 * slot * (1 - price/roomyParams.Theta)
		if !(math.Abs(got/want-1) < 0.1) {
			t.Errorf("a price of %v rises by %v of itself, want %v", price, got, want)
		}
	}
}

func TestTurnsChangeNothingForALinearUtility(t *testing.T) {
	contending := receiverAt(1, 0, false)
	inTurns := receiverAt(1, 0, true)
	for i := range 40 {
		contending.Received(0)
		inTurns.Received(0)
		if got, want := inTurns.Pressure(), contending.Pressure(); got != want {
			t.Fatalf("in slot %d the pressure is %v, want %v", i, got, want)
		}
	}
}

func TestInTurnsALongWaitDoesNotSpeedThePriceUp(t *testing.T) {
	starved := receiverAt(2, 1, true)
	for range 50 {
		starved.Received(0)
	}
	fresh := receiverAt(starved.price(), 1, true)
	starved.Received(0)
	fresh.Received(0)
	if got, want := starved.price(), fresh.price(); !(math.Abs(got-want) < 1e-6) {
		t.Errorf("the price rises to %v, and without the wait to %v", got, want)
	}
}
