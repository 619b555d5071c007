package mac

import (
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/airloop/airloop/radio"
)

// The expected values are worked from TXTIME in clause 17 of IEEE 802.11.
func TestAirtime(t *testing.T) {
	for _, c := range []struct {
		body int
		rate radio.BitRate
		want time.Duration
	}{{1000, 6, 1408}, {1500, 54, 248}, {1500, 6, 2072}} {
		if got := Airtime(c.body, c.rate*radio.Mbps); got != c.want*time.Microsecond {
			t.Errorf("%d bytes at %d Mb/s last %v, want %d µs", c.body, c.rate, got, c.want)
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
	for window, want := range map[int]bool{-1: false, 0: false, 1: true, 15: true, 16: false, 1023: true, 2047: false} {
		if ValidWindow(window) != want {
			t.Errorf("ValidWindow(%d) is not %t", window, want)
		}
	}
}
