package protocol

import (
	"maps"
	"testing"

	"github.com/airloop/airloop/radio"
)

// The controller tells a node its link rates only when they change, so none may be lost in a merged command.
func TestTheLatestLinkRatesStand(t *testing.T) {
	slow := Change{LinkRates: map[int]radio.BitRate{1: 6 * radio.Mbps, 2: 6 * radio.Mbps}}
	fast := Change{LinkRates: map[int]radio.BitRate{1: 54 * radio.Mbps}}
	for name, merged := range map[string]Change{
		"after no rates":   Change{}.Then(fast),
		"after other ones": slow.Then(fast),
		"before no rates":  fast.Then(Change{}),
	} {
		if !maps.Equal(merged.LinkRates, fast.LinkRates) {
			t.Errorf("%s, they are %v, want %v", name, merged.LinkRates, fast.LinkRates)
		}
	}
}
