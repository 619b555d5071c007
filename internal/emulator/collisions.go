package emulator

import (
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/model/channel"
)

// A collision is an attempt that fails, and would have succeeded had nobody else been sending. A lost
// acknowledgement counts for the frame that it answers. A broadcast counts once, however many miss it.

// mayCollideAt reports whether a frame is meant for a station, and has not been counted yet.
func (t *transmission) mayCollideAt(s *station) bool {
	if t.isAck() {
		return t.acknowledges == s
	}
	return !t.collided && t.from.sendsTo(s.Radio)
}

// deliveryAlone is the chance that a station would have received a frame with nothing else on the air.
func (m *wifi) deliveryAlone(s *station, t *transmission) float64 {
	snr := t.power[s.index] / m.noise
	if snr < detectable {
		return 0
	}
	delivery := channel.OFDMDelivery(snr, t.rate, t.bits)
	if t.isAck() {
		return delivery
	}
	return delivery * t.passed[s.index]
}

func (t *transmission) countCollision(at *station) {
	t.collided = true
	switch {
	case t.isAck():
		at.collisions[t.from.index]++
	case t.from.broadcasting():
		t.from.collisions[protocol.Everyone]++
	default:
		t.from.collisions[at.index]++
	}
}
