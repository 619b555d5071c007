package quantity

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/radio"
)

func reads[T comparable](t *testing.T, parse func(string) (T, error), want T, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if got, err := parse(text); got != want || err != nil {
			t.Errorf("%q reads as %v, %v; want %v", text, got, err, want)
		}
	}
}

func refuses[T any](t *testing.T, parse func(string) (T, error), cause string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if _, err := parse(text); !strings.Contains(fmt.Sprint(err), cause) {
			t.Errorf("%q gives %v, want an error with %q", text, err, cause)
		}
	}
}

func TestFormsThatMeanTheSame(t *testing.T) {
	reads(t, Power, radio.Power(20), "20dBm", "20 dBm", "20dbm", " +20.0DBM ", "100mW", "0.1 W", "20\u00a0dBm")
	reads(t, Power, radio.Power(-90), "-90dBm", "\u221290 dBm")
	reads(t, Duration, 90*time.Second, "90s", "90 s", "1m30s", "1m 30s", "1.5 min", "90000ms", "9e1 S", "90 seconds")
	reads(t, Duration, 9*time.Microsecond, "9us", "9 µs", "9μs")
	reads(t, Duration, 0, "0", "0s")
	reads(t, Bytes, int64(10e6), "10MB", "10 MB", "10000kB", "1e7 bytes")
	reads(t, Bytes, 1024, "1KiB")
	reads(t, PacketsOrBits, Rate{Bits: 18e6}, "18Mbps", "18 Mbit/s", "18Mb/s", "18mbps", "18000 kbps", "18MBit/s")
	reads(t, PacketsOrBits, Rate{Packets: 2000}, "2000pps", "2 kpps", "2000 packets/s", "2000PPS")
	reads(t, Probability, 0.5, "0.5", ".5", "50%", "50 %")
	reads(t, Megahertz, 2400, "2400MHz", "2.4 GHz")
	reads(t, Integer, 10, "10", "010", "10.0")
}

func TestRefusalsNameTheCause(t *testing.T) {
	refuses(t, Power, "needs a unit", "13", "0")
	refuses(t, Power, "not a unit", "13dB", "13 V")
	refuses(t, Power, "above zero", "0mW")
	refuses(t, Power, "not a value", "", "high", "NaN", "inf dBm")
	refuses(t, Duration, "needs a unit", "15")
	refuses(t, Duration, "not a unit", "1 5s")
	refuses(t, Duration, "too l", "1e15h", "1e999s")
	refuses(t, PacketsOrBits, "could mean bytes", "18MBps", "18MB/s", "18MBPS")
	refuses(t, PacketsOrBits, "comma", "1,000pps", "1,5Mbps")
	refuses(t, PacketsOrBits, "above zero", "0pps", "-1Mbps")
	refuses(t, Bytes, "could mean bits", "10Mb", "1000b")
	refuses(t, Bytes, "whole number", "1.5B")
	refuses(t, Probability, "between 0 and 1", "20", "-0.1")
	refuses(t, Integer, "whole number", "1.5", "1e12")
}

func FuzzQuantitiesAreFinite(f *testing.F) {
	for _, seed := range []string{"13dBm", "1e308W", "1e-400mW", "18 Mbit/s", "9e18h"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		power, _ := Power(text)
		rate, _ := PacketsOrBits(text)
		if sum := float64(power) + rate.PerSecond(1); math.IsNaN(sum) || math.IsInf(sum, 0) {
			t.Errorf("%q reads as %v and %v", text, power, rate)
		}
	})
}
