package survey

import (
	"math"
	"testing"

	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

const (
	noise = -94
	rate  = 54 * radio.Mbps
	body  = 1000
)

var nodes = map[string]int{"a": 0, "b": 1}

// trueDelivery is that of a link which loses 80 dB.
func trueDelivery(power radio.Power, rate radio.BitRate) float64 {
	snr := float64(power) - 80 - noise
	return channel.OFDMDelivery(math.Pow(10, snr/10), rate, 8*(body+mac.Overhead))
}

func TestASurveyOfDeliveriesPredictsOtherPowersAndBitRates(t *testing.T) {
	s := &Survey{Rate: rate, FrameBytes: body}
	for power := radio.Power(0); power <= 20; power += 2 {
		one := Sounding{From: "a", To: "b", Power: new(power), Delivery: new(trueDelivery(power, rate))}
		s.Soundings = append(s.Soundings, one)
	}
	replay := NewReplay(s, nodes, nil, noise, nil)
	for _, otherRate := range mac.Rates {
		for power := radio.Power(-15); power <= 25; power += 0.5 {
			got, _ := replay.Delivery(0, 1, power, otherRate, body)
			if want := trueDelivery(power, otherRate); math.Abs(got-want) > 0.01 {
				t.Errorf("at %v and %v the delivery is %.3f, want %.3f", power, otherRate, got, want)
			}
		}
	}
	if back, _ := replay.Delivery(1, 0, 20, rate, body); back != 0 {
		t.Errorf("a link that was not surveyed delivers %g", back)
	}
}

func TestSignalsAreAveragedAndFollowThePower(t *testing.T) {
	replay := NewReplay(read(t, "a b -60\na b -64\nb a -100\n"), nodes, new(radio.Power(14)), noise, nil)
	if _, signal := replay.Delivery(0, 1, 4, rate, body); signal == nil || *signal != -72 {
		t.Errorf("10 dB below the survey, the signal is %v", signal)
	}
	if milliwatts, _ := replay.Path(1, 0, 50); milliwatts != 0 {
		t.Errorf("%g mW arrive over a link that was never heard", milliwatts)
	}
}

func TestABareDeliveryHoldsForAnyPowerAndFrame(t *testing.T) {
	replay := NewReplay(read(t, "a,b,0.6\n"), nodes, nil, noise, nil)
	if got, _ := replay.Delivery(0, 1, -20, 6*radio.Mbps, 50); math.Abs(got-0.6) > 1e-3 {
		t.Errorf("the delivery is %g", got)
	}
}

func TestAStrongLinkThatLosesFramesKeepsBoth(t *testing.T) {
	replay := NewReplay(read(t, "from,to,rssi,pdr,power\na,b,-50,0.7,10\n"), nodes, nil, noise, nil)
	milliwatts, clear := replay.Path(0, 1, 10)
	if math.Abs(milliwatts/1e-5-1) > 1e-6 || math.Abs(clear-0.7) > 1e-3 {
		t.Errorf("%g mW arrive, and %g of the frames are clear", milliwatts, clear)
	}
}

func TestBeyondTheSurveyASignalGainsNoMoreThanThePower(t *testing.T) {
	steep := read(t, "from,to,rssi,power\na,b,-70,0\na,b,-60,2\n")
	replay := NewReplay(steep, nodes, nil, noise, nil)
	for power, want := range map[radio.Power]radio.Power{-10: -80, 1: -65, 12: -50} {
		if _, signal := replay.Delivery(0, 1, power, rate, body); signal == nil || *signal != want {
			t.Errorf("at %v the signal is %v, want %v", power, signal, want)
		}
	}
}
