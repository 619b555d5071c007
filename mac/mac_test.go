package mac

import (
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/airloop/airloop/radio"
)

// The expected values are worked from TXTIME in clause 17 of IEEE 802.11.
func TestAirtime(t *testing.T) {
	cases := []struct {
		body int
		rate radio.BitRate
		want time.Duration
	}{
		{body: 1000, rate: 6 * radio.Mbps, want: 1408 * time.Microsecond},
		{body: 1500, rate: 54 * radio.Mbps, want: 248 * time.Microsecond},
		{body: 1500, rate: 6 * radio.Mbps, want: 2072 * time.Microsecond},
	}
	for _, c := range cases {
		if got := Airtime(c.body, c.rate); got != c.want {
			t.Errorf("%d bytes at %v last %v, want %v", c.body, c.rate, got, c.want)
		}
	}
}

func TestAcknowledgementsGoAtAMandatoryRate(t *testing.T) {
	want := map[radio.BitRate]time.Duration{
		9 * radio.Mbps:  44 * time.Microsecond,
		18 * radio.Mbps: 32 * time.Microsecond,
		54 * radio.Mbps: 28 * time.Microsecond,
	}
	for rate, want := range want {
		if got := AckTime(rate); got != want {
			t.Errorf("a frame at %v is acknowledged in %v, want %v", rate, got, want)
		}
	}
}

func TestTheWindowDoublesUpToItsLimit(t *testing.T) {
	for failures, want := range []int{15, 31, 63, 127, 255, 511, 1023, 1023} {
		if got := Widened(DefaultWindow, failures); got != want {
			t.Errorf("after %d failures the window is %d, want %d", failures, got, want)
		}
	}
}

func TestWindowAndPacingAddUpToTheBackoff(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		backoff := time.Duration(rapid.Int64Range(int64(Slot/2), int64(60*time.Millisecond)).Draw(t, "backoff"))
		limit := 1<<rapid.IntRange(1, 10).Draw(t, "bits") - 1
		window := WindowFor(backoff, Slot, limit)
		if !ValidWindow(window) || window > limit {
			t.Fatalf("window %d with a limit of %d", window, limit)
		}
		if larger := 2*window + 1; larger <= limit && time.Duration(larger)*Slot <= 2*backoff {
			t.Fatalf("window %d, though %d fits in %v", window, larger, backoff)
		}
		if sum := time.Duration(window)*Slot/2 + Pacing(backoff, window, Slot); sum != backoff {
			t.Fatalf("the parts of %v add up to %v", backoff, sum)
		}
	})
}

func TestValidWindow(t *testing.T) {
	valid := map[int]bool{-1: false, 0: false, 1: true, 15: true, 16: false, 1023: true, 2047: false}
	for window, want := range valid {
		if ValidWindow(window) != want {
			t.Errorf("ValidWindow(%d) is not %t", window, want)
		}
	}
}

func TestAnAcknowledgementGoesAtTheHighestMandatoryRateUpToTheFrames(t *testing.T) {
	for frame, want := range map[radio.BitRate]radio.BitRate{6: 6, 9: 6, 12: 12, 18: 12, 24: 24, 36: 24, 54: 24} {
		if got := AckRate(frame * radio.Mbps); got != want*radio.Mbps {
			t.Errorf("a frame at %v is acknowledged at %v, want %v", frame*radio.Mbps, got, want*radio.Mbps)
		}
	}
}
