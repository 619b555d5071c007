package emulator

import (
	"cmp"
	"math"
	"math/rand/v2"

	"github.com/airloop/airloop/internal/channel"
	"github.com/airloop/airloop/internal/spec"
	"github.com/airloop/airloop/radio"
)

// unplacedLoss is between nodes without a position, in dB. At 20 dBm they hear
// each other at -50 dBm, which every bit rate survives.
const unplacedLoss = 70

// pathGain is the mean share of a sender's power that arrives, in the wifi medium.
func pathGain(e *spec.Experiment, from, to int, a, b *channel.Point, c radio.Channel) float64 {
	loss, law := float64(unplacedLoss), e.Medium.PathLoss
	if a != nil && b != nil {
		law.Megahertz = cmp.Or(law.Megahertz, float64(c.Megahertz()))
		loss = law.Decibels(a.Distance(*b))
	}
	if e.Medium.Shadowing > 0 {
		// The same both ways, and whenever it is asked for.
		loss += e.Medium.Shadowing * rand.New(rand.NewPCG(e.Seed, 1<<40|uint64(min(from, to))<<20|uint64(max(from, to)))).NormFloat64()
	}
	return math.Pow(10, -loss/10)
}

// fade draws one frame's power over the mean, on a Rician channel with factor k.
func fade(random *rand.Rand, k float64) float64 {
	scatter := math.Sqrt(0.5 / (k + 1))
	inPhase, quadrature := math.Sqrt(k/(k+1))+scatter*random.NormFloat64(), scatter*random.NormFloat64()
	return inPhase*inPhase + quadrature*quadrature
}
