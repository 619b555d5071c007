package allocator

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/airloop/airloop/radio"
)

// Su leaves both open. The threshold is the "satisfactory throughput" at which
// the algorithm keeps its allocation, as a share of the ceiling. With the gain a,
// in steps, a node moves if it holds a quarter of the normalised gradient.
const (
	classicThreshold = 0.95
	classicGain      = 4
)

type classic struct {
	step   float64
	random *rand.Rand

	wanted []float64 // dBm before rounding; nil until the first round
	powers []float64 // as applied in the last round
	rows   map[receiverOf]*jacobianRow
}

type receiverOf struct {
	flow string
	node int
}

// A jacobianRow is the sum of the Jacobian's rows for the links into one receiver.
// (2.29) is linear in the rates, and (2.31) uses only that sum.
type jacobianRow struct {
	slopes []float64
	rate   float64
	fresh  bool // rate is from the last round
}

// NewClassic returns Su's Algorithm 1, with the normalisation of (2.33) and the
// fixed step γ, in dB, of (2.43). It is here for comparison: it was made for steps
// of 0.2 dB, which radios do not take.
func NewClassic(step float64, random *rand.Rand) Policy {
	return &classic{step: step, random: random, rows: map[receiverOf]*jacobianRow{}}
}

func (c *classic) Decide(o *Observation) (Decision, error) {
	powers := make([]float64, len(o.Nodes))
	for i, node := range o.Nodes {
		if node.Power != nil {
			powers[i] = float64(*node.Power)
		}
	}
	gradient := c.update(o, powers)
	c.powers = powers
	if worst, known := o.worstGain(); !known || worst >= classicThreshold {
		return Decision{}, nil
	}

	if c.wanted == nil {
		c.wanted = slices.Clone(powers)
	}
	length := floats.Norm(gradient, 2)
	var d Decision
	for i, node := range o.Nodes {
		if node.PowerRange == nil || node.Gone {
			continue
		}
		switch {
		case length == 0:
			// The random first update, repeated while there is no gradient.
			c.wanted[i] += c.step * float64(2*c.random.IntN(2)-1)
		case classicGain*math.Abs(gradient[i])/length >= 1:
			c.wanted[i] += math.Copysign(c.step, gradient[i])
		}
		power := node.PowerRange.Clamp(radio.Power(c.wanted[i]))
		c.wanted[i] = float64(power)
		d.Settings = append(d.Settings, Setting{Node: i, Power: new(power.Whole())})
	}
	return d, nil
}

// update applies Broyden's formula (2.29), and returns the gradient (2.31) of the
// worst receiver.
func (c *classic) update(o *Observation, powers []float64) []float64 {
	moved := make([]float64, len(powers))
	if c.powers != nil {
		floats.SubTo(moved, powers, c.powers)
	}
	squared := floats.Dot(moved, moved)
	gradient, worst := make([]float64, len(powers)), math.Inf(1)
	for i := range o.Flows {
		f := &o.Flows[i]
		for _, receiver := range f.Receivers {
			row := c.rows[receiverOf{f.Name, receiver}]
			if row == nil {
				row = &jacobianRow{slopes: make([]float64, len(powers))}
				c.rows[receiverOf{f.Name, receiver}] = row
			}
			rate, known := o.gaining(f, receiver)
			if known && row.fresh && squared > 0 {
				floats.AddScaled(row.slopes, (rate-row.rate-floats.Dot(row.slopes, moved))/squared, moved)
			}
			row.rate, row.fresh = rate, known
			if known && rate/f.Ceiling < worst {
				gradient, worst = row.slopes, rate/f.Ceiling
			}
		}
	}
	return gradient
}
