package bus

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/loop"
)

func TestMatches(t *testing.T) {
	for topic, want := range map[string]bool{
		"a/b/c":   true,
		"a/x.y/c": true,
		"a/b":     false,
		"a/b/c/d": false,
		"a/b/d":   false,
		"a/b/x/c": false,
	} {
		if Matches("a/+/c", topic) != want {
			t.Errorf("a/+/c matches %s: %v", topic, !want)
		}
	}
}

func TestMemoryRetainsAndCancels(t *testing.T) {
	clock := new(loop.Clock)
	m := NewMemory(clock)
	m.Announce("a/1", []byte("old"))
	m.Announce("a/1", []byte("kept"))
	m.Publish("a/2", []byte("missed"))
	var got []string
	cancel := m.Subscribe("a/+", func(_ string, payload []byte) { got = append(got, string(payload)) })
	m.Publish("a/2", []byte("live"))
	clock.Advance(time.Second)
	m.Publish("a/2", []byte("on its way"))
	cancel()
	clock.Advance(time.Second)
	if want := []string{"kept", "live"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAnImpairedWayDelaysAndLoses(t *testing.T) {
	const delay, sent = 100 * time.Millisecond, 1000
	clock := new(loop.Clock)
	way := &Impaired{Inner: NewMemory(clock), Clock: clock, Delay: delay, Loss: 0.2, Random: rand.New(rand.NewPCG(1, 1))}
	arrived := 0
	way.Subscribe("a", func(string, []byte) {
		arrived++
		if took := clock.Now(); took != 2*delay+Latency {
			t.Fatalf("to the broker and back took %v", took)
		}
	})
	for range sent {
		way.Publish("a", nil)
	}
	for clock.Step() {
	}
	// Each message crosses twice, so 64% should arrive, give or take 1.5%.
	if arrived < 595 || arrived > 685 {
		t.Errorf("%d of %d arrived", arrived, sent)
	}
}
