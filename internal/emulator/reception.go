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
	// detectable is the SINR, 4 dB, at which a radio locks on to a preamble.
	detectable = 2.512
	// capturing is the SINR, 10 dB, at which it leaves one frame for another.
	capturing = 10
)

// A transmission is a frame on the air.
type transmission struct {
	from         *station
	acknowledges *station // nil for data
	sequence     uint64
	rate         radio.BitRate
	bits         int
	power        []float64 // at each station, in mW
	end          *loop.Timer
	signal       radio.Power // lent to listeners
}

// current reports whether the sender still has this frame, and was not restored meanwhile.
func (t *transmission) current() bool {
	return t.acknowledges != nil || t.from.sending && t.from.sequence == t.sequence
}

// signalAt is in whole dBm, and wavers between the two nearest as a real reading
// does, so that a mean of many is finer than one.
func (t *transmission) signalAt(s *station) *radio.Power {
	_, waver := math.Modf(float64(t.sequence%(1<<20)) * math.Phi)
	t.signal = (radio.FromMilliwatts(t.power[s.index]) + radio.Power(waver-0.5)).Whole()
	return &t.signal
}

func (m *wifi) newTransmission(from, acknowledges *station, rate radio.BitRate, lasts time.Duration) *transmission {
	var t *transmission
	if last := len(m.spare) - 1; last >= 0 {
		t, m.spare = m.spare[last], m.spare[:last]
	} else {
		t = &transmission{power: make([]float64, len(m.stations))}
		t.end = m.clock.NewTimer(func() { m.ended(t) })
	}
	t.from, t.acknowledges, t.sequence, t.rate, t.bits = from, acknowledges, from.sequence, rate, 8*mac.AckBytes
	if acknowledges == nil {
		t.bits = 8 * (len(from.frame.Body) + mac.Overhead)
	}
	if from.arriving == nil {
		from.arriving, from.clear = make([]float64, len(m.radios)), make([]float64, len(m.radios))
		for i, to := range m.radios {
			from.arriving[i], from.clear[i] = path(m.experiment, from.index, i, from.at, to.at, from.channel, onAir(m.experiment, from.index, from.power))
			from.clear[i] *= listedDelivery(m.experiment, from.index, i)
		}
	}
	for i, to := range m.radios {
		if t.power[i] = from.arriving[i]; !to.hears(from.Radio) {
			t.power[i] = 0
		} else if m.experiment.Medium.Fading {
			t.power[i] *= channel.Fade(m.random, m.experiment.Medium.RicianK)
		}
	}
	from.onAir, from.locked = true, nil
	t.end.After(lasts)
	return t
}

// begin takes together the frames that start in one slot, so that none has the
// advantage of coming first.
func (m *wifi) begin(starting ...*transmission) {
	for i := range m.stations {
		s := &m.stations[i]
		var loudest *transmission
		for _, t := range starting {
			if t.power[i] > 0 {
				s.energy, s.signals = s.energy+t.power[i], s.signals+1
				if loudest == nil || t.power[i] > loudest.power[i] {
					loudest = t
				}
			}
		}
		if loudest == nil || s.onAir {
			continue
		}
		sinr := loudest.power[i] / (m.noise + s.energy - loudest.power[i])
		if sinr >= capturing || s.locked == nil && sinr >= detectable {
			s.locked, s.worst = loudest, 0
		}
		if s.locked != nil {
			s.worst = max(s.worst, s.energy-s.locked.power[i])
		}
	}
	m.listen()
}

// ended judges a frame by its worst moment.
func (m *wifi) ended(t *transmission) {
	t.from.onAir = false
	for i := range m.stations {
		s := &m.stations[i]
		if t.power[i] == 0 {
			continue
		}
		if s.energy, s.signals = s.energy-t.power[i], s.signals-1; s.signals == 0 {
			s.energy = 0 // not what rounding has left
		}
		if s.locked != t {
			continue
		}
		s.locked = nil
		delivery := channel.OFDMDelivery(t.power[i]/(m.noise+s.worst), t.rate, t.bits)
		if t.acknowledges == nil {
			delivery *= t.from.clear[i]
		}
		if delivery < 1 && m.random.Float64() >= delivery {
			s.clearFrom = m.clock.Now() + eifs
		} else if s.hears(t.from.Radio) && t.current() {
			m.decoded(s, t)
		}
	}
	m.listen()
	if t.acknowledges == nil {
		m.finished(t.from, t)
	}
	m.spare = append(m.spare, t)
}
