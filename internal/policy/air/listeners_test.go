package air

import (
	"slices"
	"testing"

	"github.com/airloop/airloop/radio"
)

func TestAFragileListenerIsLeftOutOnlyWhereThatFreesTheAir(t *testing.T) {
	// Each link delivers everything until it has lost its margin. Node 0 sends, and node 3 hears nobody.
	for name, c := range map[string]struct {
		nodes        int
		directMargin radio.Power
		relayMargin  radio.Power
		want         []int
	}{
		"a relay stands in":         {nodes: 4, directMargin: 1, relayMargin: 10, want: []int{1}},
		"the direct link is sturdy": {nodes: 4, directMargin: 10, relayMargin: 10, want: []int{1, 2}},
		"the relay is fragile too":  {nodes: 4, directMargin: 1, relayMargin: 1, want: []int{1, 2}},
		"nobody else could send":    {nodes: 3, directMargin: 1, relayMargin: 10, want: []int{1, 2}},
	} {
		margins := map[[2]int]radio.Power{{0, 1}: 10, {0, 2}: c.directMargin, {1, 2}: c.relayMargin}
		deliveries := func(from, to int, weaker radio.Power) float64 {
			if weaker < margins[[2]int{from, to}] {
				return 1
			}
			return 0
		}
		h := inOneRoom(3)
		h.nodes = c.nodes
		if got := Listeners(h, deliveries, 0); !slices.Equal(got, c.want) {
			t.Errorf("%s: the listeners are %v, want %v", name, got, c.want)
		}
	}
}
