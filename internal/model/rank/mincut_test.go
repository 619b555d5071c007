package rank

import (
	"math"
	"testing"

	"pgregory.net/rapid"
)

func TestDiamond(t *testing.T) {
	n := Network{
		Sent: []float64{1000, 1000, 1000, 1000},
		Delivery: [][]float64{
			{0, .2, .4, 0},
			{0, 0, 0, .6},
			{0, 0, 0, .7},
			{0, 0, 0, 0},
		},
	}
	for sink, want := range map[int]float64{1: 200, 2: 400, 3: 520} {
		if got := n.MinCut(0, sink); math.Abs(got-want) > 1e-9 {
			t.Errorf("min cut to node %d is %g, want %g", sink, got, want)
		}
	}
}

// everyCut finds the min cut by brute force.
func everyCut(n Network, source, sink int) float64 {
	best := math.Inf(1)
	for set := range 1 << len(n.Sent) {
		withSource := func(node int) bool { return set&(1<<node) != 0 }
		if !withSource(source) || withSource(sink) {
			continue
		}
		capacity := 0.0
		for from, sent := range n.Sent {
			missed := 1.0
			for to, delivery := range n.Delivery[from] {
				if withSource(from) && !withSource(to) {
					missed *= 1 - delivery
				}
			}
			capacity += sent * (1 - missed)
		}
		best = min(best, capacity)
	}
	return best
}

func TestMinCutEqualsBruteForce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.IntRange(2, 9).Draw(t, "size")
		delivery := rapid.OneOf(rapid.Just(0.0), rapid.Just(1.0), rapid.Float64Range(0, 1))
		n := Network{
			Sent:     rapid.SliceOfN(rapid.Float64Range(0, 1000), size, size).Draw(t, "sent"),
			Delivery: rapid.SliceOfN(rapid.SliceOfN(delivery, size, size), size, size).Draw(t, "delivery"),
		}
		if got, want := n.MinCut(0, size-1), everyCut(n, 0, size-1); math.Abs(got-want) > 1e-3 {
			t.Fatalf("min cut %g, want %g", got, want)
		}
	})
}
