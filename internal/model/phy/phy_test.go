package phy

import (
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// The rates are those of the tables in sections 19.5 and 21.5 of IEEE 802.11-2020, for the long guard interval.
func TestBitRates(t *testing.T) {
	want := map[Scheme]float64{
		{Standard: radio.HT, Width: 20, Streams: 1, MCS: 0}:   6.5,
		{Standard: radio.HT, Width: 20, Streams: 1, MCS: 7}:   65,
		{Standard: radio.HT, Width: 40, Streams: 2, MCS: 7}:   270,
		{Standard: radio.VHT, Width: 20, Streams: 1, MCS: 8}:  78,
		{Standard: radio.VHT, Width: 80, Streams: 1, MCS: 9}:  390,
		{Standard: radio.VHT, Width: 160, Streams: 4, MCS: 9}: 3120,
	}
	for scheme, megabits := range want {
		if got := scheme.BitRate(); float64(got) != megabits*1e6 {
			t.Errorf("%v has %v, want %g Mb/s", scheme, got, megabits)
		}
	}
}

func TestAirtime(t *testing.T) {
	ht := Scheme{Standard: radio.HT, Width: 20, Streams: 1, MCS: 7}
	if got := ht.Airtime(1038); got != 168*time.Microsecond {
		t.Errorf("1038 bytes at %v last %v, want a preamble of 36 µs and 33 symbols", ht, got)
	}
	rapid.Check(t, func(t *rapid.T) {
		rate := rapid.SampledFrom(mac.Rates).Draw(t, "rate")
		body := rapid.IntRange(0, radio.MaxFrame).Draw(t, "body")
		if got, want := At(rate).Airtime(body+mac.Overhead), mac.Airtime(body, rate); got != want {
			t.Fatalf("got %v, and package mac has %v", got, want)
		}
	})
}

func TestBytesInIsTheInverseOfAirtime(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		scheme := rapid.SampledFrom(Schemes(radio.VHT, 80, 2)).Draw(t, "scheme")
		limit := time.Duration(rapid.IntRange(100, 6000).Draw(t, "µs")) * time.Microsecond
		if bytes := scheme.BytesIn(limit); scheme.Airtime(bytes) > limit || scheme.Airtime(bytes+1) <= limit {
			t.Fatalf("%d bytes last %v", bytes, scheme.Airtime(bytes))
		}
	})
}

func TestAFasterSchemeNeedsMoreSignal(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sinr := radio.Power(rapid.Float64Range(0, 40).Draw(t, "dB")).Milliwatts()
		schemes := Schemes(radio.VHT, 80, 1)
		for i, scheme := range schemes[1:] {
			if scheme.Delivery(sinr, 8000) > schemes[i].Delivery(sinr, 8000)+1e-9 {
				t.Fatalf("%v delivers more than %v", scheme, schemes[i])
			}
		}
	})
}

func TestWideChannels(t *testing.T) {
	for _, c := range []struct {
		primary radio.Channel
		width   radio.Width
		centre  int // 0 if there is no such channel
	}{
		{primary: 1, width: 40, centre: 2422},
		{primary: 11, width: 40, centre: 2452},
		{primary: 14, width: 40},
		{primary: 6, width: 80},
		{primary: 40, width: 40, centre: 5190},
		{primary: 48, width: 80, centre: 5210},
		{primary: 64, width: 160, centre: 5250},
		{primary: 144, width: 80, centre: 5690},
		{primary: 132, width: 160},
		{primary: 153, width: 80, centre: 5775},
		{primary: 32, width: 40},
	} {
		span, exists := SpanOf(c.primary, c.width)
		if exists != (c.centre != 0) || exists && span.Centre() != c.centre {
			t.Errorf("%+v gave %+v, %t", c, span, exists)
		}
	}
}

func TestACardsLackSaysWhatItHas(t *testing.T) {
	card := []radio.Support{{Standard: radio.HT, At5GHz: true, MaxWidth: 20, MaxStreams: 2}}
	for _, c := range []struct {
		wanted radio.Settings
		want   string
	}{
		{wanted: radio.Settings{Channel: 6}},
		{wanted: radio.Settings{Channel: 36, Standard: radio.HT, Streams: 2}},
		{wanted: radio.Settings{Channel: 36, Standard: radio.VHT}, want: "choose from legacy, n"},
		{wanted: radio.Settings{Channel: 6, Standard: radio.HT}, want: "no 802.11n at 2.4 GHz"},
		{wanted: radio.Settings{Channel: 36, Standard: radio.HT, Width: 40}, want: "at most 20 MHz"},
		{wanted: radio.Settings{Channel: 36, Standard: radio.HT, Streams: 3}, want: "up to 2"},
	} {
		if got := Lack(c.wanted, card); !strings.Contains(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("%+v gave %q, want %q", c.wanted, got, c.want)
		}
	}
}
