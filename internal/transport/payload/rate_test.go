package payload

import (
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/airloop/airloop/internal/experiment/spec"
)

func TestASourceOffersTheIntegralOfItsRate(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rates := rapid.Float64Range(0.1, 400)
		flow := &spec.Flow{Offer: spec.Offer{PacketSize: 100, Rate: rates.Draw(t, "first rate")}}
		source := NewSources(flow, NewKey(1, 0), nil, 0)[0]
		rate := flow.Rate
		now := time.Duration(0)
		integral := 0.0
		for range rapid.IntRange(1, 20).Draw(t, "changes") {
			held := time.Duration(rapid.IntRange(0, 100).Draw(t, "milliseconds")) * time.Millisecond
			now += held
			integral += rate * held.Seconds()
			rate = rates.Draw(t, "rate")
			source.SetRate(rate, now)
		}
		// The first payload comes at once.
		if got := source.Waiting(now); math.Abs(float64(got)-0.5-integral) > 0.501 {
			t.Fatalf("%d payloads have come, for an integral of %g", got, integral)
		}
	})
}

func TestOnlyTheListedSizesAreIntact(t *testing.T) {
	key := NewKey(1, 0)
	sink := NewSink(&spec.Flow{Offer: spec.Offer{PacketSize: 40, PacketSizes: []int{20, 40, 60}}}, key)
	for size := spec.MinPacketSize; size <= 80; size++ {
		payload := make([]byte, size)
		key.Fill(payload, 1)
		sink.Deliver(payload, 0)
	}
	if sink.Delivered != 3 || sink.Bytes != 120 {
		t.Errorf("%d payloads with %d bytes were intact", sink.Delivered, sink.Bytes)
	}
}
