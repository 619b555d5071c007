package emulator

import (
	"time"

	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// The limits of an A-MPDU.
const (
	longestAggregate   = 5484 * time.Microsecond
	mostAggregateBytes = 65535
	// blockAckWindow is how far a frame may be ahead of the oldest that is not acknowledged.
	blockAckWindow = 64
)

const (
	qosBytes       = 2                // in the header of a frame of 802.11n or ac
	meshBytes      = qosBytes + 6 + 6 // with the mesh control field, and a fourth address
	delimiterBytes = 4                // before each frame of an aggregate, which is padded to a multiple of this too
)

// bytesOnAir is a frame's length. In 802.11ac even a lone one has the form of an aggregate.
func (r *Radio) bytesOnAir(p *packet, aggregated bool) int {
	bytes := len(p.Body) + mac.Overhead
	if r.network.Mode == radio.Mesh && r.lane.origin != beaconFrame {
		bytes += meshBytes
	}
	if r.scheme.IsLegacy() {
		return bytes
	}
	bytes += qosBytes
	if !aggregated && r.scheme.Standard == radio.HT {
		return bytes
	}
	padded := (bytes + delimiterBytes - 1) / delimiterBytes * delimiterBytes
	return delimiterBytes + padded
}

// aggregate adds to an attempt all the frames that may go with its first. A sample of rate control goes alone.
func (r *Radio) aggregate() {
	if r.scheme.IsLegacy() || !r.peer.aggregatesWith(r) || r.peer.isSampling() {
		return
	}
	bytes := r.bytesOnAir(r.frame, true)
	mostBytes := min(mostAggregateBytes, r.scheme.BytesIn(longestAggregate))
	for i := 1; i < blockAckWindow && r.lane.has(i+1); i++ {
		p := r.lane.packets[i]
		if p.finished {
			continue
		}
		bytes += r.bytesOnAir(p, true)
		if bytes > mostBytes {
			return
		}
		p.sentAt = radio.OtherRate
		r.batch = append(r.batch, p)
	}
}

// A step is the other energy at a station, from some time until the next step.
type step struct {
	at         time.Duration
	milliwatts float64
}

// noteInterference is called whenever the energy at a station has changed.
func (s *station) noteInterference(now time.Duration) {
	if s.locked == nil {
		return
	}
	others := max(0, s.energy-s.locked.power[s.index])
	s.worstInterference = max(s.worstInterference, others)
	if s.locked.frames > 1 {
		s.steps = append(s.steps, step{at: now, milliwatts: others})
	}
}

// worstBetween is the most other energy during a part of an aggregate.
func (s *station) worstBetween(from, until time.Duration) (worst float64) {
	for _, step := range s.steps {
		switch {
		case step.at <= from:
			worst = step.milliwatts
		case step.at < until:
			worst = max(worst, step.milliwatts)
		}
	}
	return worst
}

// decodeAggregate draws for each frame by itself, and reports whether any was received.
func (m *wifi) decodeAggregate(s *station, t *transmission) (some bool) {
	if !t.current() {
		return false
	}
	forStation := t.to == s.address() && s.sharesNetworkWith(t.from.Radio)
	bytes := 0
	began := s.lockedAt
	for _, p := range t.from.batch {
		length := t.from.bytesOnAir(p, true)
		bytes += length
		ended := began
		// With one step the interference is the same throughout, and the frames' times do not matter.
		if len(s.steps) > 1 {
			ended = s.lockedAt + t.scheme.Airtime(bytes)
		}
		interference := s.worstBetween(began, ended)
		var received bool
		switch {
		case forStation || !some:
			received = m.draw(s, t, interference, length)
		case s.monitor == nil:
			return true // One is enough to tell how long to keep quiet.
		default:
			received = s.monitor.random.Float64() < m.delivery(s, t, interference, length)
		}
		if received {
			t.captureHeard(s, p)
			p.arrived = p.arrived || forStation
			some = true
		}
		began = ended
	}
	return some
}

// batchBytes is the length on the air of all the frames of the present attempt.
func (r *Radio) batchBytes() (bytes int) {
	for _, p := range r.batch {
		bytes += r.bytesOnAir(p, len(r.batch) > 1)
	}
	return bytes
}
