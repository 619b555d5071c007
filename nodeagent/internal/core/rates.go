package core

import (
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/radio"
)

// A rateTally counts the flows' frames by bit rate: this node's as they were asked for, and
// each other node's as they really came.
type rateTally struct {
	sent   protocol.FramesByRate
	heard  []protocol.FramesByRate // by sender
	varied bool                    // some were sent at a rate that the radio chose
}

func (t *rateTally) countSent(rate radio.BitRate) { t.sent.Add(rate, 1) }

// countHeard takes 0 for a rate that the driver does not tell.
func (t *rateTally) countHeard(from int, rate radio.BitRate) {
	if rate == 0 {
		return
	}
	for len(t.heard) <= from {
		t.heard = append(t.heard, nil)
	}
	t.heard[from].Add(rate, 1)
}

func (t *rateTally) totals() *protocol.RateCounts {
	totals := &protocol.RateCounts{Sent: t.sent, Varied: t.varied, Heard: map[int]protocol.FramesByRate{}}
	for from, frames := range t.heard {
		if frames != nil {
			totals.Heard[from] = frames
		}
	}
	return totals
}
