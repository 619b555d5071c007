package emulator

import (
	"cmp"
	"math"
	"math/rand/v2"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/radio"
)

// unplacedLoss is between nodes without a position, in dB. At 20 dBm they hear
// each other at -50 dBm, which every bit rate survives.
const unplacedLoss = 70

// path gives the mean power that arrives in the wifi medium, and the share of frames
// that a survey says get through beside what that explains.
func path(e *spec.Experiment, from, to int, a, b *channel.Point, c radio.Channel, sent radio.Power) (milliwatts, clear float64) {
	if e.Medium.Replay != nil {
		return e.Medium.Replay.Path(from, to, sent)
	}
	loss, law := float64(unplacedLoss), e.Medium.PathLoss
	if a != nil && b != nil {
		law.Megahertz = cmp.Or(law.Megahertz, float64(c.Megahertz()))
		loss = law.Decibels(a.Distance(*b))
	}
	if e.Medium.Shadowing > 0 {
		// The same both ways, and whenever it is asked for.
		loss += e.Medium.Shadowing * rand.New(rand.NewPCG(e.Seed, 1<<40|uint64(min(from, to))<<20|uint64(max(from, to)))).NormFloat64()
	}
	return sent.Milliwatts() * math.Pow(10, -loss/10), 1
}
