package pricing

import (
	"math"
	"testing"

	"github.com/airloop/airloop/mac/mmu"
)

// A source sends at a fixed rate over one free link to its destination, whose price is 0.
// At rest the link carries that rate, and the source's price is just the toll.
func TestBackPressureComesToRestWithoutASurplus(t *testing.T) {
	const offered = 100
	utility := mmu.Utility{Alpha: 1, Weight: 1}
	scale := NewScale(utility, offered)
	var stream Stream
	price := 0.0
	for range 300 {
		price = scale.Raise(price, offered-stream.Rate, 1)
		stream.Push(scale, price, 1)
	}
	wantPrice := toll * utility.Slope(offered)
	if math.Abs(stream.Rate-offered) > 1e-3 || math.Abs(price/wantPrice-1) > 1e-3 {
		t.Errorf("the link carries %g at a price of %g, want %d at %g", stream.Rate, price, offered, wantPrice)
	}
}
