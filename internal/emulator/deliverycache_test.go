package emulator

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/airloop/airloop/internal/model/phy"
	"github.com/airloop/airloop/radio"
)

func TestTheCacheGivesWhatTheFormulaDoes(t *testing.T) {
	schemes := append(legacyReach.schemes(), reach{standard: radio.VHT, width: 80, streams: 2}.schemes()...)
	cache := &deliveryCache{bands: map[phy.Scheme]sinrBand{}}
	rapid.Check(t, func(t *rapid.T) {
		// Few values are drawn, so that some come again.
		for range 100 {
			frame := transmission{form: form{scheme: rapid.SampledFrom(schemes).Draw(t, "scheme")}}
			frame.doubtful = cache.band(frame.scheme)
			sinr := radio.Power(rapid.IntRange(-15, 40).Draw(t, "dB")).Milliwatts()
			bits := 8 * rapid.SampledFrom([]int{ctsBytes, 1000, mostAggregateBytes}).Draw(t, "bytes")
			if got, want := cache.of(&frame, sinr, bits), frame.scheme.Delivery(sinr, bits); math.Abs(got-want) > 1e-16 {
				t.Fatalf("got %g, want %g", got, want)
			}
		}
	})
}
