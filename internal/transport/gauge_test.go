package transport

import (
	"math"
	"testing"
	"time"

	"github.com/airloop/airloop/radio"
)

func TestAGaugeGivesTheDeliveredBytesOverTheAirtime(t *testing.T) {
	const expected = 5000
	var gauge Gauge
	var now time.Duration
	// Each frame has 1000 bytes and takes 1 ms.
	send := func(receipts ...radio.Receipt) {
		for i := range 10_000 {
			now += time.Millisecond
			gauge.Sent(1000, receipts[i%len(receipts)], time.Millisecond, now)
		}
	}
	check := func(when string, bytes int, want float64) {
		t.Helper()
		if got := gauge.Capacity(bytes, expected); math.Abs(got-want) > 0.01*want {
			t.Errorf("%s it carries %.1f frames of %d bytes a second, want %g", when, got, bytes, want)
		}
	}
	check("before any frame", 1000, expected)
	send(radio.Acknowledged, radio.Unconfirmed)
	check("without losses", 1000, 1000)
	check("without losses", 250, 4000)
	send(radio.Acknowledged, radio.Unacknowledged)
	check("with half lost", 1000, 500)
	send(radio.Unacknowledged)
	check("with all lost", 1000, expected/1000)

	now += time.Minute
	gauge.Sent(1000, radio.Acknowledged, time.Millisecond, now)
	check("on the first frame after a long pause", 1000, 1000)
}

func TestAGaugeWantsProbesAtFirstAndThenOnlyWhenIdle(t *testing.T) {
	var gauge Gauge
	probesAt := func(now time.Duration) (probes int) {
		for probes < 100 && gauge.WantsProbe(now) {
			probes++
		}
		return probes
	}
	if got := probesAt(0); got != 4 {
		t.Errorf("it wants %d probes at first, want 4", got)
	}
	gauge.Sent(1000, radio.Acknowledged, time.Millisecond, 800*time.Millisecond)
	if got := probesAt(1700 * time.Millisecond); got != 0 {
		t.Errorf("it wants %d probes within a second of a frame", got)
	}
	if got := probesAt(1800 * time.Millisecond); got != 1 {
		t.Errorf("it wants %d probes after an idle second, want 1", got)
	}
}
