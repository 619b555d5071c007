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

// classic is Su's Algorithm 1.
type classic struct {
	step   float64 // dB
	random *rand.Rand

	wanted []float64 // dBm before rounding; nil until the first round
	powers []float64 // dBm, as applied in the last round
	rows   map[flowReceiver]*jacobianRow
}

type flowReceiver struct {
	flow string
	node int
}

// A jacobianRow is the sum of the Jacobian's rows for the links into one receiver.
// (2.29) is linear in the rates, and (2.31) uses only that sum.
type jacobianRow struct {
	slopes []float64 // by node, in packets a second for each dB
	rate   float64   // the receiver's innovative packets a second
	fresh  bool      // the rate is from the last round
}

// NewClassic returns Su's Algorithm 1, with the normalisation of (2.33) and the
// fixed step γ, in dB, of (2.43). It is here for comparison: it was made for steps
// of 0.2 dB, which radios do not take.
func NewClassic(step float64, random *rand.Rand) Policy {
	return &classic{step: step, random: random, rows: map[flowReceiver]*jacobianRow{}}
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
	worst, known := o.worstShare()
	if !known || worst >= classicThreshold {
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
			direction := 2*c.random.IntN(2) - 1
			c.wanted[i] += c.step * float64(direction)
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
	gradient := make([]float64, len(powers))
	worst := math.Inf(1)
	for i := range o.Flows {
		f := &o.Flows[i]
		for _, receiver := range f.Receivers {
			key := flowReceiver{flow: f.Name, node: receiver}
			row := c.rows[key]
			if row == nil {
				row = &jacobianRow{slopes: make([]float64, len(powers))}
				c.rows[key] = row
			}
			rate, known := o.innovativeRate(f, receiver)
			if known && row.fresh {
				row.fitSecant(moved, rate-row.rate)
			}
			row.rate = rate
			row.fresh = known
			if known && rate/f.Ceiling < worst {
				gradient = row.slopes
				worst = rate / f.Ceiling
			}
		}
	}
	return gradient
}

// fitSecant makes the least change to the slopes with which a move explains a change of rate.
func (r *jacobianRow) fitSecant(moved []float64, change float64) {
	squaredLength := floats.Dot(moved, moved)
	if squaredLength > 0 {
		unexplained := change - floats.Dot(r.slopes, moved)
		floats.AddScaled(r.slopes, unexplained/squaredLength, moved)
	}
}
