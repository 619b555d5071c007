package bus

import (
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/loop"
)

func TestMatches(t *testing.T) {
	for topic, want := range map[string]bool{"a/b/c": true, "a/x.y/c": true, "a/b": false, "a/b/c/d": false, "a/b/d": false, "a/b/x/c": false} {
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
