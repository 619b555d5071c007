package allocator

import (
	"math"
	"testing"
)

// Three nodes in a line each attempt once a millisecond, and a frame lasts 1 ms. The ends do
// not sense each other, so they send 1000/3 frames a second, and the middle sends 1000/4.
func TestContentionOnALineOfThree(t *testing.T) {
	const nodes = 3
	heard := make([]bool, nodes*nodes)
	heard[linkIndex(nodes, 0, 1)] = true
	heard[linkIndex(nodes, 2, 1)] = true
	c := newContention(nodes)
	c.timing = []int{30 * airtimeStepsPerDecibel, 0}
	c.findNeighbours(heard)
	c.settle(make([]int, 2*nodes))

	inward := c.hazardsOf(link{from: 0, to: 1})
	outward := c.hazardsOf(link{from: 1, to: 0})
	for name, value := range map[string]struct{ got, want float64 }{
		"the rate of an end":        {c.sent[0], 1000.0 / 3},
		"the rate of the middle":    {c.sent[1], 1000.0 / 4},
		"the hidden frames inward":  {inward.hidden, 1.0 / 3},
		"the hidden frames outward": {outward.hidden, 0},
		"the equal slots outward":   {outward.equalSlot, 2000 * 9e-6},
		"the survival inward":       {inward.survival(c.hazardWeights), math.Exp(-1.0/3 - 0.009)},
	} {
		if math.Abs(value.got-value.want) > 1e-9 {
			t.Errorf("%s is %g, want %g", name, value.got, value.want)
		}
	}
}
