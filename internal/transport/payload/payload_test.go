package payload

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/airloop/airloop/internal/experiment/spec"
)

func TestAnyChangedBitIsCorrupt(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		flow := &spec.Flow{Offer: spec.Offer{PacketSize: rapid.IntRange(spec.MinPacketSize, 100).Draw(t, "size")}}
		sink, payload, number := NewSink(flow, NewKey(1, 0)), make([]byte, flow.PacketSize), rapid.Uint64().Draw(t, "number")
		NewKey(1, 1).Fill(payload, number)
		sink.Deliver(payload, 0)
		NewKey(1, 0).Fill(payload, number)
		sink.Deliver(payload, 0)
		sink.Deliver(payload[1:], 0)
		bit := rapid.IntRange(0, 8*len(payload)-1).Draw(t, "bit")
		payload[bit/8] ^= 1 << (bit % 8)
		sink.Deliver(payload, 0)
		if sink.Delivered != 1 || sink.Corrupt != 3 {
			t.Fatalf("%d delivered and %d corrupt, want 1 and 3", sink.Delivered, sink.Corrupt)
		}
	})
}

func TestArrivals(t *testing.T) {
	for _, c := range []struct {
		flow     spec.Flow
		mean, sd float64 // of the count in one second
	}{
		{spec.Flow{Offer: spec.Offer{Rate: 100, PacketSize: 16}}, 100, 0},
		{spec.Flow{Offer: spec.Offer{Rate: 100, Poisson: true, PacketSize: 16}}, 100, 10},
	} {
		source, payload := NewSources(&c.flow, 0, rand.New(rand.NewPCG(1, 1)), time.Millisecond)[0], make([]byte, 16)
		const seconds = 2000
		sum, squares := 0.0, 0.0
		for second := range seconds {
			waiting := source.Waiting(time.Duration(second+1) * time.Second)
			sum, squares = sum+float64(waiting), squares+float64(waiting*waiting)
			for range waiting {
				source.Take(payload)
			}
		}
		mean := sum / seconds
		if sd := math.Sqrt(squares/seconds - mean*mean); math.Abs(mean-c.mean) > 1 || math.Abs(sd-c.sd) > 0.5 {
			t.Errorf("%+v: %.1f ± %.1f a second", c.flow, mean, sd)
		}
	}
}
