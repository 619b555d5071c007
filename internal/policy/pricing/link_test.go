package pricing

import (
	"math"
	"testing"

	"github.com/airloop/airloop/mac/mmu"
)

func TestThePriceFollowsExcessDemand(t *testing.T) {
	cases := map[string]struct {
		load float64
		want float64
	}{
		"an overload raises it by half a Newton step": {load: 1.4, want: 12},
		"spare time lowers it":                        {load: 0.8, want: 9},
		"a full link keeps it":                        {load: 1, want: 10},
		"it falls by at most half":                    {load: -5, want: 5},
	}
	for name, c := range cases {
		link := Link{Price: 10}
		link.Add(Demand{Load: c.load, Yield: 0.1})
		load := link.Update(1)
		if load != c.load || math.Abs(link.Price-c.want) > 1e-9 {
			t.Errorf("%s: a load of %g and a price of %g, want %g", name, load, link.Price, c.want)
		}
	}
}

// With the utilities w ln(1+r), the optimum has 1+r in proportion to w.
func TestSourcesAndALinkReachTheOptimum(t *testing.T) {
	const capacity = 398.0 // packets a second
	utilities := []mmu.Utility{{Alpha: 1, Weight: 1}, {Alpha: 1, Weight: 3}}
	steps := map[string]func(*Link, Buyer) Demand{
		"scaled":   (*Link).Scaled,
		"constant": func(_ *Link, b Buyer) Demand { return Bounded(b, capacity) },
	}
	for name, demandOf := range steps {
		var link Link
		rates := make([]float64, len(utilities))
		for range 500 {
			for i, u := range utilities {
				rates[i] = Rate(u, link.Price/capacity, 0, capacity)
				link.Add(demandOf(&link, Buyer{Utility: u, Rate: rates[i], Cost: 1 / capacity, Hops: 1, Lag: 1}))
			}
			link.Update(1)
		}
		if math.Abs(rates[0]-99) > 0.01 || math.Abs(rates[1]-299) > 0.01 {
			t.Errorf("with a %s step the rates are %.2f, want 99 and 299", name, rates)
		}
	}
}

func TestAnIdleLinkIsFree(t *testing.T) {
	link := Link{Price: 10}
	link.Update(1)
	if link.Price != 0 {
		t.Errorf("the price is %g", link.Price)
	}
}

func TestAnEstimateAveragesTheLatestValues(t *testing.T) {
	e := Estimate{Depth: 2}
	for _, value := range []float64{100, 2, 4} {
		e.Hear(value)
	}
	if got := e.Value(); got != 3 {
		t.Errorf("got %g, want 3", got)
	}
}
