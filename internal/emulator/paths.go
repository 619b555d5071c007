package emulator

import (
	"cmp"
	"math"
	"math/rand/v2"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/radio"
)

// unplacedLoss is the path loss between nodes without a position, in dB. At 20 dBm
// they hear each other at -50 dBm, which every bit rate survives.
const unplacedLoss = 70

// A placedLink is a sender and a listener, and where they are. A position is nil if the file gives none.
type placedLink struct {
	from, to     int
	fromAt, toAt *channel.Point
}

// startingLink joins two nodes at the positions that the file gives them.
func startingLink(e *spec.Experiment, from, to int) placedLink {
	return placedLink{from: from, to: to, fromAt: e.Nodes[from].At, toAt: e.Nodes[to].At}
}

// path gives the mean power that arrives in the wifi medium.
func path(e *spec.Experiment, l placedLink, c radio.Channel, sent radio.Power) (milliwatts float64) {
	if e.Medium.Replay != nil {
		return e.Medium.Replay.Arriving(l.from, l.to, sent)
	}
	loss := float64(unplacedLoss)
	if l.fromAt != nil && l.toAt != nil {
		law := e.Medium.PathLoss
		law.Megahertz = cmp.Or(law.Megahertz, float64(c.Megahertz()))
		loss = law.Decibels(l.fromAt.Distance(*l.toAt))
	}
	if e.Medium.Shadowing > 0 {
		loss += e.Medium.Shadowing * shadowingDraw(e.Seed, l.from, l.to)
	}
	return sent.Milliwatts() * math.Pow(10, -loss/10)
}

// surveyedShare is 1 unless a survey saw more loss than a link's [path] explains.
// It is then the share of frames that escape this further loss.
func surveyedShare(e *spec.Experiment, from, to int, sent radio.Power, kind frameKind) float64 {
	if e.Medium.Replay == nil {
		return 1
	}
	return e.Medium.Replay.Passed(from, to, sent, kind.rate, kind.body)
}

// shadowingDraw is a standard normal variate for a pair of nodes. It is the same in both
// directions, and whenever it is asked for.
func shadowingDraw(seed uint64, a, b int) float64 {
	const nodeBits = 20
	pair := uint64(min(a, b))<<nodeBits | uint64(max(a, b))
	return rand.New(rand.NewPCG(seed, shadowingStreams|pair)).NormFloat64()
}
