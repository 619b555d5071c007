package chunked

import (
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport"
)

func TestABucketFallsAtOnceAndClimbsByBlocks(t *testing.T) {
	var b bucket
	b.spend(500, 1000, 0, time.Second)
	if b.fullAt != 0 {
		t.Errorf("with no limit it waits until %v", b.fullAt)
	}
	b.notify(2000)
	b.notify(4000)
	if b.rate != 2000 {
		t.Errorf("a higher suggestion moved the rate to %v", b.rate)
	}
	b.spend(1000, 1000, 0, time.Second)
	if want := 1500*time.Millisecond - timerLateness; b.fullAt != want {
		t.Errorf("1000 bytes at 2000 a second last until %v, want %v", b.fullAt, want)
	}
	b.spend(1000, 1000, 0, 2*time.Second)
	if b.rate != 2200 {
		t.Errorf("after a quiet block the rate is %v, want 5%% of 4000 more", b.rate)
	}
}

func TestLanesAreServedInTurn(t *testing.T) {
	newTestFlow := func() *flow {
		return &flow{Place: &transport.Place{Flow: &spec.Flow{Offer: spec.Offer{PacketSize: 100}}}}
	}
	greedy := newTestFlow()
	modest := newTestFlow()
	for perFlow, want := range map[bool][]uint64{false: {0, 1, 2, 3}, true: {0, 3, 1, 2}} {
		q := queue{perFlow: perFlow}
		for number, f := range []*flow{greedy, greedy, greedy, modest} {
			q.push(&chunk{flow: f, number: uint64(number), data: make([]byte, 250)})
		}
		var got []uint64
		for range want {
			got = append(got, q.pop(func(*chunk) bool { return true }).number)
		}
		if !slices.Equal(got, want) || q.bytes != 0 || q.packets != 0 {
			t.Errorf("with perFlow %v the order is %v, and %d bytes are left", perFlow, got, q.bytes)
		}
	}
}
