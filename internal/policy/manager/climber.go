package manager

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/airloop/airloop/internal/model/lattice"
	"github.com/airloop/airloop/internal/model/secant"
)

const (
	// A point takes the best one's place after so many readings, if its mean is better by the margin.
	confirmations = 2
	// leastMargin is the least gain in score that counts. With noisy readings it takes more.
	leastMargin = 0.02
	// A search ends after mostReadings, or once the obvious moves and patience more have brought nothing.
	mostReadings = 40
	patience     = 5
	// trust is how many dB a knob may be moved on the word of the secants.
	trust = 4
	// A reading whose score is slump below the best has under half its value. After mostSlumps of
	// those in a row, the best point is measured again, to see whether the fault is the network's.
	slump      = 0.8
	mostSlumps = 2
)

// A climber tunes one group's knobs. A point has a level for each of those.
type climber struct {
	network *network
	random  *rand.Rand
	knobs   []int
	demands []int

	tried    []*point
	best     *point
	readings int
	// moves are those that are yet to be tried, and lastMove the one that led to the point in force, or nil.
	moves     []move
	lastMove  move
	fruitless int
	slumps    int
}

// A point is some levels, and what was measured there.
type point struct {
	at     []int
	scores []float64
	logs   []float64 // the means, by demand of the network
}

func (p *point) score() float64 { return stat.Mean(p.scores, nil) }

// next takes a reading at a point, and returns the one to measure next, or at the end the best.
func (c *climber) next(at []int, logs []float64) ([]int, progress) {
	if c.best != nil && c.network.value(logs, c.demands) < c.network.value(c.best.logs, c.demands)-slump {
		c.slumps++
	} else {
		c.slumps = 0
	}
	if c.slumps > mostSlumps {
		return at, disturbed
	}
	p := c.record(at, logs)
	if c.best == nil {
		c.best = p
		c.moves = c.obviousMoves()
	}
	if c.best.score() == allMet {
		return c.best.at, finished
	}
	if c.slumps == mostSlumps {
		return c.best.at, goesOn
	}
	isBetter := p.score() > c.best.score()+c.margin()
	if (isBetter || p == c.best) && len(p.scores) < confirmations {
		return at, goesOn
	}
	if isBetter {
		c.best = p
		c.fruitless = 0
		if c.lastMove != nil {
			c.moves = slices.Insert(c.moves, 0, c.lastMove) // What helped once may help again.
		}
	}
	if c.readings < mostReadings {
		if next := c.propose(); next != nil {
			return next, goesOn
		}
	}
	return c.best.at, finished
}
func (c *climber) record(at []int, logs []float64) *point {
	c.readings++
	p := c.find(at)
	if p == nil {
		p = &point{at: at, logs: make([]float64, len(logs))}
		c.tried = append(c.tried, p)
	}
	p.scores = append(p.scores, c.network.score(logs, c.demands))
	for i, log := range logs {
		p.logs[i] += (log - p.logs[i]) / float64(len(p.scores))
	}
	return p
}

func (c *climber) find(at []int) *point {
	for _, p := range c.tried {
		if slices.Equal(p.at, at) {
			return p
		}
	}
	return nil
}

// margin is the noise of a reading, as the points that have had several show it.
func (c *climber) margin() float64 {
	const mostMargin = 0.15
	var variances []float64
	for _, p := range c.tried {
		if len(p.scores) > 1 {
			variances = append(variances, stat.Variance(p.scores, nil))
		}
	}
	if variances == nil {
		return leastMargin
	}
	return min(max(math.Sqrt(stat.Mean(variances, nil)), leastMargin), mostMargin)
}

// propose returns a point that has not been tried, or nil.
func (c *climber) propose() []int {
	for len(c.moves) > 0 {
		c.lastMove = c.moves[0]
		c.moves = c.moves[1:]
		if at := c.allowed(c.lastMove(c.best)); c.find(at) == nil {
			return at
		}
	}
	for c.fruitless < patience {
		c.fruitless++
		c.lastMove = nil
		if at := c.bestBySecants(); at != nil {
			return at
		}
		c.lastMove = c.randomMove()
		if at := c.allowed(c.lastMove(c.best)); c.find(at) == nil {
			return at
		}
	}
	return nil
}

// bestBySecants fits how each demand answers to each knob, by the multi-secant Broyden update, and returns
// the point near the best one that promises most. It is nil if none promises a gain.
func (c *climber) bestBySecants() []int {
	const (
		triesPerKnob = 50
		heat         = 0.02
		// stepCost, for each dB, leaves a knob alone unless moving it is of some use.
		stepCost = 0.001
	)
	var points [][]int
	var outputs [][]float64
	// The fit centres on the last point.
	others := slices.DeleteFunc(slices.Clone(c.tried), func(p *point) bool { return p == c.best })
	for _, p := range append(others, c.best) {
		points = append(points, p.at)
		outputs = append(outputs, slices.Clone(p.logs))
	}
	model := secant.Fit(points, outputs)

	logs := make([]float64, len(c.best.logs))
	value := func(at []int) float64 {
		model.Predict(logs, at)
		steps := 0.0
		for i, level := range at {
			steps += math.Abs(float64(level - c.best.at[i]))
		}
		return c.network.score(logs, c.demands) - stepCost*steps
	}
	box := lattice.Box{
		Low:  c.allowed(c.shift(-trust, everyKnob)(c.best)),
		High: c.allowed(c.shift(trust, everyKnob)(c.best)),
	}
	search := lattice.Search{Box: box, Tries: triesPerKnob * len(c.knobs), Heat: heat, Value: value}
	at, _ := search.From(c.best.at, c.random)
	at = c.allowed(at)
	if c.find(at) != nil || value(at) < value(c.best.at)+leastMargin {
		return nil
	}
	return at
}

// allowed holds a point to the knobs' levels, and to powers at which no link that is in use would break.
func (c *climber) allowed(at []int) []int {
	// weakestSignal, in dBm, is the sensitivity that 802.11 demands at its slowest rate.
	const weakestSignal = -82
	gains := c.network.weakestGains()
	for i, index := range c.knobs {
		k := c.network.knobs[index]
		if k.isPower && !math.IsInf(gains[k.node], 1) {
			least := int(math.Ceil(weakestSignal - gains[k.node]))
			at[i] = max(at[i], min(least, c.best.at[i]))
		}
		at[i] = k.nearest(at[i])
	}
	return at
}
