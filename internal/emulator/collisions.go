package emulator

import (
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/radio"
)

// A collision is an attempt that fails, and would have succeeded had nobody else been sending. A lost
// acknowledgement counts for the frame that it answers. A broadcast counts once, however many miss it,
// and an aggregate once for each frame that it loses.

// mayCollideAt reports whether a frame is meant for a station, and has not been counted yet.
func (t *transmission) mayCollideAt(s *station) bool {
	if t.to != (radio.Address{}) {
		return t.to == s.address()
	}
	// Only the agent's own frames are counted, and a lost beacon is nobody's loss.
	isCounted := t.current() && t.from.lane.origin == ownFrame
	return isCounted && !t.collided && s.sharesNetworkWith(t.from.Radio) && s.channel == t.from.channel
}

// deliveryAlone is the chance that a station would have received some bytes with nothing else on the air.
func (m *wifi) deliveryAlone(s *station, t *transmission, bytes int) float64 {
	if t.power[s.index]/m.noiseIn(t, s) < detectable {
		return 0
	}
	return m.delivery(s, t, 0, bytes)
}

// countCollision goes by the frames' final receiver, as the agent's counts do. So it leaves out what an access point relays.
func (t *transmission) countCollision(at *station, frames int) {
	if t.to == (radio.Address{}) {
		t.collided = true
		t.from.collisions[protocol.Everyone]++
		return
	}
	sender := t.from
	if t.isAnswer() {
		sender = at
	}
	if !sender.sending || sender.lane.origin != ownFrame {
		return
	}
	if receiver := sender.world.radioAt(sender.frame.To); receiver != nil {
		sender.collisions[receiver.index] += int64(frames)
	}
}
