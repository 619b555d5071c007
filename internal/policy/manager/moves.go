package manager

import (
	"math"
	"slices"
)

// A move turns several knobs at once. Readings are too slow and too noisy to turn them one by one.
type move func(from *point) []int

func everyKnob(knob) bool      { return true }
func isPower(k knob) bool      { return k.isPower }
func isContention(k knob) bool { return !k.isPower }

// targetSignals, in dBm, go from plenty for 54 Mb/s to enough for 18.
var targetSignals = []float64{-58, -64, -70, -75}

// obviousMoves are what an engineer would try first.
func (c *climber) obviousMoves() []move {
	const bigStep = 6
	moves := []move{c.shift(bigStep, isPower)}
	for _, target := range targetSignals {
		moves = append(moves, c.justLoudEnough(target))
	}
	return append(moves,
		c.shift(-doubling, isContention),
		c.shift(doubling, isContention),
		c.evenOut(bigStep, isPower),
		c.evenOut(doubling, isContention),
		c.shift(-doubling, isPower),
	)
}

// randomMove turns the power or the contention of one node or of its whole cell, which gives the secants a new direction.
func (c *climber) randomMove() move {
	chosen := c.network.knobs[c.knobs[c.random.IntN(len(c.knobs))]]
	wholeCell := c.random.IntN(2) == 0
	step := doubling * (2*c.random.IntN(2) - 1)
	return c.shift(step, func(k knob) bool {
		sameCell := c.network.nodes[k.node].Cell == c.network.nodes[chosen.node].Cell
		return k.isPower == chosen.isPower && (k.node == chosen.node || wholeCell && sameCell)
	})
}

// turn makes a move out of what is to become of each knob.
func (c *climber) turn(to func(k knob, level int, from *point) int) move {
	return func(from *point) []int {
		at := slices.Clone(from.at)
		for i, index := range c.knobs {
			at[i] = to(c.network.knobs[index], at[i], from)
		}
		return at
	}
}

func (c *climber) shift(step int, which func(knob) bool) move {
	return c.turn(func(k knob, level int, _ *point) int {
		if which(k) {
			return level + step
		}
		return level
	})
}

// justLoudEnough has each node arrive with a given strength at the furthest of those that it talks to.
func (c *climber) justLoudEnough(signal float64) move {
	gains := c.network.weakestGains()
	return c.turn(func(k knob, level int, _ *point) int {
		if !k.isPower || math.IsInf(gains[k.node], 1) {
			return level
		}
		return int(math.Round(signal - gains[k.node]))
	})
}

// evenOut turns up the nodes of the demands that get least, and turns down those whose demands all get far more.
func (c *climber) evenOut(step int, which func(knob) bool) move {
	// These are differences of logarithms, from the demand that gets least.
	const poorWithin, richBeyond = 0.1, 0.3
	return c.turn(func(k knob, level int, from *point) int {
		least := math.Inf(1)
		own := math.Inf(1)
		for _, i := range c.demands {
			d := c.network.demands[i]
			least = min(least, from.logs[i])
			if d.from == k.node || k.isPower && d.to == k.node {
				own = min(own, from.logs[i])
			}
		}
		switch {
		case !which(k) || math.IsInf(own, 1):
			return level
		case own < least+poorWithin:
			return level + step
		case own > least+richBeyond:
			return level - step
		}
		return level
	})
}
