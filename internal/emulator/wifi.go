package emulator

import (
	"math"
	"time"

	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

const (
	// senseTime is how long a radio takes to notice a frame. Two that are due
	// within it both send.
	senseTime = 4 * time.Microsecond
	never     = time.Duration(math.MaxInt64)
)

// eifs replaces DIFS after a frame that could not be decoded, whose acknowledgement may be coming.
var eifs = mac.SIFS + mac.AckTime(6*radio.Mbps) + mac.DIFS

// wifi is the distributed coordination function of 802.11. This file is who sends
// when; reception.go is who hears it.
type wifi struct {
	*World
	stations     []station
	noise, sense float64 // mW
	// One timer for the earliest countdown spares N timers a change at every frame.
	timer *loop.Timer
	spare []*transmission
}

// A station is one radio's part in the DCF.
type station struct {
	*Radio
	arriving []float64 // its mean power at each station, in mW; nil if stale
	clear    []float64 // the share of its frames that each link lets through, beside the errors

	contending bool
	slots      int           // left of its backoff
	counting   time.Duration // from when, or never while frozen
	clearFrom  time.Duration // the earliest that it may count: the end of DIFS, EIFS or a NAV
	busy       bool

	onAir    bool
	energy   float64 // of everyone else
	signals  int
	locked   *transmission
	worst    float64 // the most energy beside that frame's
	sequence uint64
	acked    bool
	lastSeen map[int]uint64 // by sender, to pass a unicast frame up only once
}

func newWiFi(w *World) medium {
	m := &wifi{World: w, noise: w.experiment.Medium.Noise.Milliwatts(), sense: w.experiment.Medium.CarrierSense.Milliwatts()}
	m.timer = w.clock.NewTimer(m.countedDown)
	for _, r := range w.radios {
		m.stations = append(m.stations, station{Radio: r, counting: never, lastSeen: map[int]uint64{}})
	}
	return m
}

func (m *wifi) retuned(r *Radio) {
	s := &m.stations[r.index]
	s.arriving = nil
	if s.contending = s.contending && r.sending; !s.contending {
		s.counting = never
	}
}

func (m *wifi) moved() {
	for i := range m.stations {
		m.stations[i].arriving = nil
	}
}

func (m *wifi) transmit(r *Radio) {
	s := &m.stations[r.index]
	if r.failures == 0 {
		s.sequence++
	}
	s.contending, s.slots = true, m.random.IntN(mac.Widened(r.window, r.failures)+1)
	if !s.busy {
		s.resume(m.clock.Now())
		m.timer.NoLaterThan(s.due())
	}
}

// resume starts the countdown at the next slot boundary, which those who sensed
// the same frame share.
func (s *station) resume(now time.Duration) {
	s.counting = s.clearFrom
	if late := now - s.clearFrom; late > 0 {
		s.counting += (late + mac.Slot - 1) / mac.Slot * mac.Slot
	}
}

func (s *station) due() time.Duration {
	if s.counting == never {
		return never
	}
	return s.counting + time.Duration(s.slots)*mac.Slot
}

// listen freezes and resumes countdowns after the air has changed.
func (m *wifi) listen() {
	now, next := m.clock.Now(), never
	for i := range m.stations {
		s := &m.stations[i]
		busy := s.onAir || s.locked != nil || s.energy >= m.sense
		switch {
		case busy && s.counting != never:
			s.slots -= min(s.slots, int(max(0, now+senseTime-s.counting)/mac.Slot))
			s.counting = never
		case !busy && s.busy:
			if s.clearFrom = max(s.clearFrom, now+mac.DIFS); s.contending {
				s.resume(now)
			}
		}
		s.busy, next = busy, min(next, s.due())
	}
	if next == never {
		m.timer.Stop()
	} else {
		m.timer.At(next)
	}
}

func (m *wifi) countedDown() {
	var starting []*transmission
	for i := range m.stations {
		if s := &m.stations[i]; s.due() < m.clock.Now()+senseTime {
			s.contending, s.counting, s.acked = false, never, false
			starting = append(starting, m.newTransmission(s, nil, s.frame.Rate, mac.Airtime(len(s.frame.Body), s.frame.Rate)))
		}
	}
	m.begin(starting...)
}

// finished is called when a station's data frame has left the air.
func (m *wifi) finished(s *station, t *transmission) {
	if !t.current() {
		return
	}
	if s.broadcasting() {
		s.attempted(false)
		return
	}
	wait, sequence := mac.SIFS+mac.AckTime(t.rate), s.sequence
	s.clearFrom = max(s.clearFrom, m.clock.Now()+wait+mac.DIFS)
	m.clock.After(wait+time.Microsecond, func() {
		if s.sending && s.sequence == sequence {
			s.attempted(s.acked)
		}
	})
}

// decoded acts on a frame that a station has received without error.
func (m *wifi) decoded(s *station, t *transmission) {
	switch from := t.from; {
	case t.acknowledges != nil:
		s.acked = s.acked || t.acknowledges == s
	case from.broadcasting():
		s.receive(from.frame.Body, t.signalAt(s))
	case from.frame.To != s.address():
		s.clearFrom = m.clock.Now() + mac.SIFS + mac.AckTime(t.rate) + mac.DIFS
	default:
		rate := t.rate
		m.clock.After(mac.SIFS, func() {
			if !s.onAir && s.listener != nil {
				m.begin(m.newTransmission(s, from, mac.AckRate(rate), mac.AckTime(rate)))
			}
		})
		if s.lastSeen[from.index] != t.sequence {
			s.lastSeen[from.index] = t.sequence
			s.receive(from.frame.Body, t.signalAt(s))
		}
	}
}
