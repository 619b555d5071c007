package emulator

import (
	"math"
	"time"

	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/internal/model/phy"
	"github.com/airloop/airloop/radio"
)

const (
	detectable = channel.Detectable
	// capturing is the SINR, 10 dB, at which a radio leaves one frame for another.
	capturing = 10
)

// A transmission is a frame on the air.
type transmission struct {
	form
	from     *station
	sequence uint64
	serial   uint64 // counts the transmissions of all stations
	began    time.Duration
	frames   int // more than one in an aggregate
	span     phy.Span
	doubtful sinrBand  // the SINRs at which frames of its scheme may or may not arrive
	collided bool      // it has been counted as a collision
	power    []float64 // at each station, in mW
	passed   []float64 // of a data frame, the result of passedShares
	end      *loop.Timer
	dither   radio.Power // added to its signal at every listener, before that is rounded
	signal   radio.Power // the result of signalAt, kept here so that receiving allocates nothing
}

func (t *transmission) isAnswer() bool { return t.kind == ackType || t.kind == ctsType }

// current reports whether the sender still has this frame, and was not restored meanwhile.
func (t *transmission) current() bool {
	if t.isAnswer() {
		return true
	}
	return t.from.sending && t.from.sequence == t.sequence
}

// signalAt is in whole dBm, and wavers between the two nearest as a real reading
// does, so that a mean of many is finer than one.
func (t *transmission) signalAt(s *station) *radio.Power {
	t.signal = (t.from.signalOf(s.index, t.power[s.index]) + t.dither).Whole()
	return &t.signal
}

// ditherOf is from -0.5 to 0.5 dB. The fractions of the golden ratio's multiples cover 0 to 1 evenly, and cost no random draw.
func ditherOf(sequence uint64) radio.Power {
	// The period keeps the product small enough for its fraction to be precise.
	const period = 1 << 20
	_, fraction := math.Modf(float64(sequence%period) * math.Phi)
	return radio.Power(fraction - 0.5)
}

// signalOf converts the power of the station's frame at a listener. That is usually the mean, whose logarithm is kept.
func (s *station) signalOf(listener int, milliwatts float64) radio.Power {
	if s.meanPower == nil || milliwatts != s.meanPower[listener] {
		return radio.FromMilliwatts(milliwatts)
	}
	if s.meanSignal == nil {
		s.meanSignal = make([]radio.Power, len(s.meanPower))
	}
	if s.meanSignal[listener] == 0 {
		s.meanSignal[listener] = radio.FromMilliwatts(milliwatts)
	}
	return s.meanSignal[listener]
}

// newTransmission puts a frame on the air. The other stations notice it only when it is passed to begin.
func (m *wifi) newTransmission(from *station, f form) *transmission {
	t := m.blankTransmission()
	if t.scheme != f.scheme {
		t.doubtful = m.deliveries.band(f.scheme)
	}
	t.form = f
	t.from = from
	t.sequence = from.sequence
	t.dither = ditherOf(t.sequence)
	m.transmissions++
	t.serial = m.transmissions
	t.began = m.clock.Now()
	t.collided = false
	t.frames = 1
	if f.kind == dataType {
		t.frames = len(from.batch)
		from.putOnAir()
	}
	t.span, _ = phy.SpanOf(from.channel, f.width)
	m.propagate(t)
	if f.kind == dataType {
		t.passed = m.passedShares(from, frameKind{rate: f.scheme.Reference(), body: len(from.frame.Body)})
	}
	t.end.After(f.scheme.Airtime(f.bytes))
	t.captureSent()

	// A radio cannot receive while it sends.
	from.transmitting = true
	from.locked = nil
	return t
}

// blankTransmission reuses one that has ended, if there is any.
func (m *wifi) blankTransmission() *transmission {
	if last := len(m.spare) - 1; last >= 0 {
		t := m.spare[last]
		m.spare = m.spare[:last]
		return t
	}
	t := &transmission{power: make([]float64, len(m.stations))}
	t.end = m.clock.NewTimer(func() { m.ended(t) })
	return t
}

// propagate fills in the part of a frame's power that falls in each station's channel.
func (m *wifi) propagate(t *transmission) {
	from := t.from
	if from.meanPower == nil {
		m.computeLinks(from)
	}
	fading := m.experiment.Medium.Fading
	for i, to := range m.radios {
		shared := t.span.Shared(to.span)
		if shared == 0 || to == from.Radio || !to.isOn() {
			t.power[i] = 0
			continue
		}
		t.power[i] = from.meanPower[i]
		if shared < int(t.width) {
			t.power[i] *= float64(shared) / float64(t.width)
		}
		if fading {
			t.power[i] *= channel.Fade(m.random, m.experiment.Medium.RicianK)
		}
	}
}

// hasPreambleFor reports whether a station can lock on to the frame. A wide frame repeats its
// preamble in each 20 MHz, and one on a channel that only overlaps is mere noise.
func (t *transmission) hasPreambleFor(s *station) bool {
	offset := s.primary.Low - t.span.Low
	return offset >= 0 && offset < int(t.width) && offset%int(phy.Narrow) == 0
}

// noiseIn is the noise in as much of a frame's width as a station listens to.
func (m *wifi) noiseIn(t *transmission, s *station) float64 {
	if t.width == phy.Narrow {
		return m.noise
	}
	return m.noise * float64(t.span.Shared(s.span)) / float64(phy.Narrow)
}

// computeLinks finds a station's links for the present settings and positions.
func (m *wifi) computeLinks(from *station) {
	from.meanPower = make([]float64, len(m.radios))
	from.meanSignal = nil
	from.passed = map[frameKind][]float64{}
	for i, to := range m.radios {
		placed := placedLink{from: from.index, to: i, fromAt: from.at, toAt: to.at}
		from.meanPower[i] = path(m.experiment, placed, from.channel, from.radiatedPower())
	}
}

// passedShares gives, for each station, the share of such frames that escape the losses which their power
// does not explain.
func (m *wifi) passedShares(from *station, kind frameKind) []float64 {
	if m.experiment.Medium.Replay == nil {
		kind = frameKind{} // Only a survey tells one kind from another.
	}
	if shares, known := from.passed[kind]; known {
		return shares
	}
	shares := make([]float64, len(m.radios))
	for to := range shares {
		shares[to] = surveyedShare(m.experiment, from.index, to, from.radiatedPower(), kind)
		shares[to] *= listedDelivery(m.experiment, from.index, to)
	}
	from.passed[kind] = shares
	return shares
}

// begin takes together the frames that start in one slot, so that none has the
// advantage of coming first.
func (m *wifi) begin(starting ...*transmission) {
	now := m.clock.Now()
	for i := range m.stations {
		s := &m.stations[i]
		var loudest *transmission
		before := s.signals
		for _, t := range starting {
			if t.power[i] == 0 {
				continue
			}
			s.energy += t.power[i]
			s.signals++
			if t.hasPreambleFor(s) && (loudest == nil || t.power[i] > loudest.power[i]) {
				loudest = t
			}
		}
		if s.signals == before || s.transmitting {
			continue
		}
		if loudest != nil {
			m.tryToLock(s, loudest, now)
		}
		s.noteInterference(now)
	}
	m.senseCarrier()
}

func (m *wifi) tryToLock(s *station, t *transmission, now time.Duration) {
	power := t.power[s.index]
	sinr := power / (m.noiseIn(t, s) + s.energy - power)
	if sinr >= capturing || (s.locked == nil && sinr >= detectable) {
		s.locked = t
		s.lockedAt = now
		s.worstInterference = 0
		s.steps = s.steps[:0]
	}
}

// ended takes a frame off the air.
func (m *wifi) ended(t *transmission) {
	now := m.clock.Now()
	t.from.transmitting = false
	for i := range m.stations {
		if t.power[i] == 0 {
			continue
		}
		s := &m.stations[i]
		s.energy -= t.power[i]
		s.signals--
		if s.signals == 0 {
			s.energy = 0 // Otherwise rounding errors would add up.
		}
		if s.locked == t {
			s.locked = nil
			m.decode(s, t)
			continue
		}
		s.noteInterference(now)
		if t.mayCollideAt(s) && m.deliveryAlone(s, t, t.bytes/t.frames) >= 0.5 {
			t.countCollision(s, t.frames) // The station was sending, or was busy with another frame.
		}
	}
	m.senseCarrier()
	m.sent(t)
	m.spare = append(m.spare, t)
}

// decode draws whether a station has received the frame that it was locked on to.
// The chance follows from the frame's worst SINR.
func (m *wifi) decode(s *station, t *transmission) {
	received := false
	switch {
	case !t.isReadableBy(s):
	case t.frames > 1:
		received = m.decodeAggregate(s, t)
	default:
		received = m.draw(s, t, s.worstInterference, t.bytes)
	}
	if !received {
		s.deferUntil = m.clock.Now() + unheardAck + s.idleWait
		return
	}
	if !s.isOn() || !t.current() {
		return
	}
	if t.frames == 1 {
		t.captureHeard(s, t.from.frame)
	}
	m.decoded(s, t)
}

// isReadableBy reports whether a station has the frame's standard, width and streams. The preamble is for all.
func (t *transmission) isReadableBy(s *station) bool {
	if t.scheme.IsLegacy() {
		return true
	}
	needed := reach{standard: t.scheme.Standard, width: t.scheme.Width, streams: t.scheme.Streams}
	return s.channel == t.from.channel && s.reach().sharedWith(needed) == needed
}

// draw decides whether so many bytes of a frame get through some interference.
func (m *wifi) draw(s *station, t *transmission, interference float64, bytes int) bool {
	delivery := m.delivery(s, t, interference, bytes)
	if delivery >= 1 {
		return true
	}
	luck := m.random.Float64()
	if luck < delivery {
		return true
	}
	if interference > 0 && t.mayCollideAt(s) && luck < m.deliveryAlone(s, t, bytes) {
		t.countCollision(s, 1)
	}
	return false
}

func (m *wifi) delivery(s *station, t *transmission, interference float64, bytes int) float64 {
	sinr := t.power[s.index] / (m.noiseIn(t, s) + interference)
	// A radio has an antenna for each of its streams. Each adds its signal, and a frame's streams share the sum.
	if antennas := s.wifiSettings.Streams; antennas > 1 {
		sinr *= float64(antennas) / float64(max(t.scheme.Streams, 1))
	}
	delivery := m.deliveries.of(t, sinr, 8*bytes)
	if t.kind == dataType {
		delivery *= t.passed[s.index]
	}
	return delivery
}
