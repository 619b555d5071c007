package payload

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
)

func newSource(offer spec.Offer) *Source {
	offer.PacketSize = 16
	return NewSources(&spec.Flow{Offer: offer}, Key{}, rand.New(rand.NewPCG(1, 1)), time.Millisecond)[0]
}

// takeAll returns how many payloads were waiting.
func takeAll(s *Source, now time.Duration) int {
	waiting := s.Waiting(now)
	for range waiting {
		s.Take(make([]byte, 16+spec.EnvelopeSize))
	}
	return waiting
}

// The count of a Poisson process has a variance that equals its mean.
func TestArrivals(t *testing.T) {
	for _, test := range []struct {
		offer           spec.Offer
		mean, deviation float64 // of the count in one second
	}{
		{offer: spec.Offer{Rate: 100}, mean: 100, deviation: 0},
		{offer: spec.Offer{Rate: 100, Poisson: true}, mean: 100, deviation: 10},
	} {
		const seconds = 2000
		source := newSource(test.offer)
		var sum, squares float64
		for second := range seconds {
			count := float64(takeAll(source, time.Duration(second+1)*time.Second))
			sum += count
			squares += count * count
		}
		mean := sum / seconds
		deviation := math.Sqrt(squares/seconds - mean*mean)
		if math.Abs(mean-test.mean) > 1 || math.Abs(deviation-test.deviation) > 0.5 {
			t.Errorf("%+v: %.1f ± %.1f a second", test.offer, mean, deviation)
		}
	}
}

func TestAFlowWithASizeOffersThatManyAtTheTimesItForetells(t *testing.T) {
	source := newSource(spec.Offer{Rate: 7, Poisson: true, Packets: 50})
	for taken := 0; taken < 50; {
		arrived := takeAll(source, source.NextArrival())
		if arrived == 0 {
			t.Fatalf("payload %d was not there when it was due", taken)
		}
		taken += arrived
	}
	if source.Taken != 50 || source.More() || source.Waiting(time.Hour) != 0 {
		t.Errorf("after %d payloads it offers more", source.Taken)
	}
}

func TestASourceThatIsNotReadLosesWhatOverflows(t *testing.T) {
	source := newSource(spec.Offer{Rate: 100})
	if got := takeAll(source, time.Hour); got != 1000 {
		t.Errorf("%d payloads waited for an hour, want 1000", got)
	}
	if got := takeAll(source, time.Hour+1005*time.Millisecond); got != 100 {
		t.Errorf("%d came in the next second, want 100", got)
	}
}

func TestAPauseIsNotMadeUp(t *testing.T) {
	source := newSource(spec.Offer{Rate: 100})
	source.Waiting(time.Second)
	source.Pause(true, time.Second)
	if source.Waiting(2*time.Second) != 0 || source.NextArrival() != Never {
		t.Error("a paused source offers payloads")
	}
	source.Pause(false, 3*time.Second)
	source.Pause(false, 3500*time.Millisecond) // a repeated command changes nothing
	if got := source.Waiting(3995 * time.Millisecond); got != 100 {
		t.Errorf("%d came in the second after the pause, want 100", got)
	}
}

func TestNoTwoLayersSendTheSamePayload(t *testing.T) {
	flow := &spec.Flow{Offer: spec.Offer{Layers: []float64{10, 10, 10}, PacketSize: 16}}
	seen := map[string]bool{}
	payload := make([]byte, flow.PacketSize)
	for _, source := range NewSources(flow, Key{}, nil, 0) {
		for range source.Waiting(950 * time.Millisecond) {
			source.Take(payload)
			seen[string(payload)] = true
		}
	}
	if len(seen) != 30 {
		t.Errorf("three layers sent %d different payloads in a second, want 30", len(seen))
	}
}

func TestDatagramsThatDoNotFitAreLeftOut(t *testing.T) {
	source := newSource(spec.Offer{UDPIn: "127.0.0.1:5001"})
	source.Give(make([]byte, 17))
	for range 1001 {
		source.Give(make([]byte, 16))
	}
	if waiting := takeAll(source, 0); waiting != 1000 || source.Oversized != 1 {
		t.Errorf("%d were waiting and %d oversized, want 1000 and 1", waiting, source.Oversized)
	}
}
