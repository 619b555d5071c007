package survey

import (
	"math"
	"strings"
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

var usual = Conditions{Nodes: map[string]int{"a": 0, "b": 1}, Noise: noise}

func tableOf(t *testing.T, s *Survey) *Table {
	var file strings.Builder
	if err := s.Write(&file); err != nil {
		t.Fatal(err)
	}
	return read(t, file.String())
}

// trueDelivery is that of a link which loses 80 dB.
func trueDelivery(power radio.Power, rate radio.BitRate) float64 {
	snr := float64(power) - 80 - noise
	return channel.OFDMDelivery(math.Pow(10, snr/10), rate, 8*(body+mac.Overhead))
}

func TestASurveyOfDeliveriesPredictsOtherPowersAndBitRates(t *testing.T) {
	s := new(Survey)
	for power := radio.Power(0); power <= 20; power += 2 {
		one := Sounding{From: "a", To: "b", Power: new(power), Delivery: new(trueDelivery(power, rate))}
		one.Rate = rate
		one.FrameBytes = body
		s.Soundings = append(s.Soundings, one)
	}
	replay := NewReplay(tableOf(t, s), usual)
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
	at14dBm := usual
	at14dBm.Power = new(radio.Power(14))
	replay := NewReplay(read(t, "a b -60\na b -64\nb a -100\n"), at14dBm)
	if _, signal := replay.Delivery(0, 1, 4, rate, body); signal == nil || *signal != -72 {
		t.Errorf("10 dB below the survey, the signal is %v", signal)
	}
	if milliwatts := replay.Arriving(1, 0, 50); milliwatts != 0 {
		t.Errorf("%g mW arrive over a link that was never heard", milliwatts)
	}
}

func TestABareDeliveryHoldsForAnyPowerAndFrame(t *testing.T) {
	replay := NewReplay(read(t, "a,b,0.6\n"), usual)
	if got, _ := replay.Delivery(0, 1, -20, 6*radio.Mbps, 50); math.Abs(got-0.6) > 1e-3 {
		t.Errorf("the delivery is %g", got)
	}
}

func TestAStrongLinkThatLosesFramesKeepsBoth(t *testing.T) {
	replay := NewReplay(read(t, "from,to,rssi,pdr,power\na,b,-50,0.7,10\n"), usual)
	milliwatts := replay.Arriving(0, 1, 10)
	clear := replay.Passed(0, 1, 10, 6*radio.Mbps, body)
	if math.Abs(milliwatts/1e-5-1) > 1e-6 || math.Abs(clear-0.7) > 1e-3 {
		t.Errorf("%g mW arrive, and %g of the frames are clear", milliwatts, clear)
	}
}

func TestBeyondTheSurveyASignalGainsNoMoreThanThePower(t *testing.T) {
	steep := read(t, "from,to,rssi,power\na,b,-70,0\na,b,-60,2\n")
	replay := NewReplay(steep, usual)
	for power, want := range map[radio.Power]radio.Power{-10: -80, 1: -65, 12: -50} {
		if _, signal := replay.Delivery(0, 1, power, rate, body); signal == nil || *signal != want {
			t.Errorf("at %v the signal is %v, want %v", power, signal, want)
		}
	}
}

func TestTheSlowestRateSaysWhetherFaintLinksAreMissing(t *testing.T) {
	for rates, want := range map[[2]string]string{
		{"54", "24"}: "it was taken at 24 Mb/s and faster",
		{"54", "6"}:  "",
		{"1", "1"}:   "",
	} {
		table := read(t, "from,to,pdr,rate_mbps\na,b,1,"+rates[0]+"\na,b,1,"+rates[1])
		if got := NewReplay(table, usual).WhyFaintLinksAreMissing(-82); got != want {
			t.Errorf("%v gives %q, want %q", rates, got, want)
		}
	}
}

func TestTheFastestRateOf80211bStandsInForTheSlowestOfTheEmulator(t *testing.T) {
	const table = "from,to,pdr,rate_mbps\na,b,0.9,1\na,b,0.6,11\nb,a,0.2,11\nb,a,0.4,6\n"
	replay := NewReplay(read(t, table), usual)
	for from, want := range []float64{0.6, 0.4} {
		if got, _ := replay.Delivery(from, 1-from, 10, 6*radio.Mbps, body); math.Abs(got-want) > 0.001 {
			t.Errorf("node %d delivers %g, want %g", from, got, want)
		}
	}
}
