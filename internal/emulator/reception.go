package emulator

import (
	"math"
	"time"

	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

const (
	detectable = channel.Detectable
	// capturing is the SINR, 10 dB, at which a radio leaves one frame for another.
	capturing = 10
)

// A transmission is a frame on the air.
type transmission struct {
	from         *station
	acknowledges *station // the sender of the data that it answers, or nil if it is data itself
	sequence     uint64
	rate         radio.BitRate
	bits         int
	collided     bool      // it has been counted as a collision
	power        []float64 // at each station, in mW
	passed       []float64 // of a data frame, the result of passedShares
	end          *loop.Timer
	signal       radio.Power // the result of signalAt, kept here so that receiving allocates nothing
}

func (t *transmission) isAck() bool { return t.acknowledges != nil }

// current reports whether the sender still has this frame, and was not restored meanwhile.
func (t *transmission) current() bool {
	if t.isAck() {
		return true
	}
	return t.from.sending && t.from.sequence == t.sequence
}

// signalAt is in whole dBm, and wavers between the two nearest as a real reading
// does, so that a mean of many is finer than one.
func (t *transmission) signalAt(s *station) *radio.Power {
	// The fractions of the golden ratio's multiples cover 0 to 1 evenly, and cost no random draw.
	// The period keeps the product small enough for its fraction to be precise.
	const period = 1 << 20
	_, dither := math.Modf(float64(t.sequence%period) * math.Phi)
	exact := radio.FromMilliwatts(t.power[s.index])
	t.signal = (exact + radio.Power(dither-0.5)).Whole()
	return &t.signal
}

// newTransmission puts a station's data frame on the air, or its acknowledgement of another's.
// The other stations notice it only when it is passed to begin.
func (m *wifi) newTransmission(from, acknowledges *station, rate radio.BitRate, airtime time.Duration) *transmission {
	t := m.blankTransmission()
	t.from = from
	t.acknowledges = acknowledges
	t.sequence = from.sequence
	t.rate = rate
	t.collided = false
	t.bits = 8 * (len(from.frame.Body) + mac.Overhead)
	if t.isAck() {
		t.bits = 8 * mac.AckBytes
	}
	m.propagate(t)
	if !t.isAck() {
		t.passed = m.passedShares(from, frameKind{rate: rate, body: len(from.frame.Body)})
	}
	t.end.After(airtime)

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

// propagate fills in a frame's power at each station.
func (m *wifi) propagate(t *transmission) {
	from := t.from
	if from.meanPower == nil {
		m.computeLinks(from)
	}
	for i, to := range m.radios {
		if !to.hears(from.Radio) {
			t.power[i] = 0
			continue
		}
		t.power[i] = from.meanPower[i]
		if m.experiment.Medium.Fading {
			t.power[i] *= channel.Fade(m.random, m.experiment.Medium.RicianK)
		}
	}
}

// computeLinks finds a station's links for the present settings and positions.
func (m *wifi) computeLinks(from *station) {
	from.meanPower = make([]float64, len(m.radios))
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
	for i := range m.stations {
		s := &m.stations[i]
		var loudest *transmission
		for _, t := range starting {
			if t.power[i] == 0 {
				continue
			}
			s.energy += t.power[i]
			s.signals++
			if loudest == nil || t.power[i] > loudest.power[i] {
				loudest = t
			}
		}
		if loudest == nil || s.transmitting {
			continue
		}
		sinr := loudest.power[i] / (m.noise + s.energy - loudest.power[i])
		if sinr >= capturing || (s.locked == nil && sinr >= detectable) {
			s.locked = loudest
			s.worstInterference = 0
		}
		if s.locked != nil {
			s.worstInterference = max(s.worstInterference, s.energy-s.locked.power[i])
		}
	}
	m.senseCarrier()
}

// ended takes a frame off the air.
func (m *wifi) ended(t *transmission) {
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
		} else if t.mayCollideAt(s) && m.deliveryAlone(s, t) >= 0.5 {
			t.countCollision(s) // The station was sending, or was busy with another frame.
		}
	}
	m.senseCarrier()
	if !t.isAck() {
		m.dataSent(t)
	}
	m.spare = append(m.spare, t)
}

// decode draws whether a station has received the frame that it was locked on to.
// The chance follows from the frame's worst SINR.
func (m *wifi) decode(s *station, t *transmission) {
	sinr := t.power[s.index] / (m.noise + s.worstInterference)
	delivery := channel.OFDMDelivery(sinr, t.rate, t.bits)
	if !t.isAck() {
		delivery *= t.passed[s.index]
	}
	if delivery < 1 {
		luck := m.random.Float64()
		if luck >= delivery {
			s.deferUntil = m.clock.Now() + eifs
			if s.worstInterference > 0 && t.mayCollideAt(s) && luck < m.deliveryAlone(s, t) {
				t.countCollision(s)
			}
			return
		}
	}
	if s.hears(t.from.Radio) && t.current() {
		m.decoded(s, t)
	}
}
