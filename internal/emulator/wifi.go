package emulator

import (
	"math"
	"time"

	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/model/phy"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

const (
	// senseTime is how long a radio takes to notice a frame. Two that are due
	// within it both send.
	senseTime = 4 * time.Microsecond
	// ackMargin makes a sender give up on an acknowledgement only after one would have ended.
	ackMargin = time.Microsecond
	// never is later than any time on the clock.
	never = time.Duration(math.MaxInt64)
)

// unheardAck is added to the usual wait after a frame that could not be decoded, which makes that EIFS.
var unheardAck = mac.SIFS + mac.AckTime(6*radio.Mbps)

// wifi is the distributed coordination function (DCF) of 802.11. This file decides who
// sends when, exchange.go what is sent then, and reception.go who hears it.
type wifi struct {
	*World
	stations     []station
	noise        float64 // mW
	carrierSense float64 // mW; from this much energy on, a channel is busy
	// nextCountdown is set for the earliest countdown. With a timer for each station,
	// every frame would have to change them all.
	nextCountdown *loop.Timer
	spare         []*transmission // those that have ended, kept for reuse
	transmissions uint64
	deliveries    deliveryCache
}

// A station is one radio's part in the DCF.
type station struct {
	*Radio

	// Its links, by listener.
	meanPower  []float64     // mW; nil if a setting or a position has changed since it was computed
	meanSignal []radio.Power // the same in dBm, or 0 until it is needed
	// passed holds the results of passedShares, and is replaced together with meanPower.
	passed map[frameKind][]float64

	// Its backoff.
	contending bool // it has a frame that waits for the channel
	// idleWait is DIFS, or the AIFS of ordinary traffic for 802.11n and ac, which always use QoS.
	idleWait     time.Duration
	slotsLeft    int           // of the backoff, as of countingFrom
	countingFrom time.Duration // when the countdown resumed, or never while it is frozen
	deferUntil   time.Duration // the earliest that it may count: the end of DIFS, EIFS or a NAV
	reserved     reservation   // its network allocation vector (NAV)
	busy         bool          // it senses the channel as busy
	busySince    time.Duration
	busyBefore   time.Duration // in all, until then

	// Its own frame.
	transmitting bool
	sequence     uint64 // counts its frames; a retry keeps the number
	answered     bool   // an acknowledgement or a CTS has come for its latest frame or RTS

	// What it hears.
	energy            float64       // mW, from all others' frames
	signals           int           // the number of those frames
	locked            *transmission // the frame that it is receiving, or nil
	worstInterference float64       // mW; the most other energy during that frame
	lockedAt          time.Duration
	steps             []step // of the other energy, during an aggregate
}

func newWiFi(w *World) medium {
	m := &wifi{
		World:        w,
		noise:        w.experiment.Medium.Noise.Milliwatts(),
		carrierSense: w.experiment.Medium.CarrierSense.Milliwatts(),
	}
	m.deliveries.bands = map[phy.Scheme]sinrBand{}
	m.nextCountdown = w.clock.NewTimer(m.countedDown)
	for _, r := range w.radios {
		m.stations = append(m.stations, station{Radio: r, countingFrom: never, idleWait: mac.DIFS})
	}
	return m
}

func (m *wifi) retuned(r *Radio) {
	s := &m.stations[r.index]
	s.meanPower = nil
	s.idleWait = mac.DIFS
	if phy.Beyond(r.wifiSettings) {
		s.idleWait += mac.Slot
	}
	if !r.sending {
		s.contending = false
	}
	if !s.contending {
		s.countingFrom = never
	}
}

func (m *wifi) moved() {
	for i := range m.stations {
		m.stations[i].meanPower = nil
	}
}

func (m *wifi) transmit(r *Radio) {
	s := &m.stations[r.index]
	if r.failures == 0 {
		s.sequence++
	}
	window := mac.Widened(r.hardwareWindow(), r.failures)
	s.contending = true
	s.slotsLeft = m.random.IntN(window + 1)
	if !s.busy {
		s.resume(m.clock.Now())
		m.nextCountdown.NoLaterThan(s.due())
	}
}

// survey counts from the start of the clock. Only the differences of such totals mean anything.
func (s *station) survey(now time.Duration) radio.Survey {
	busy := s.busyBefore
	if s.busy {
		busy += now - s.busySince
	}
	return radio.Survey{Active: now, Busy: busy}
}

// resume starts the countdown at the next slot boundary, which those who sensed
// the same frame share.
func (s *station) resume(now time.Duration) {
	s.countingFrom = s.deferUntil
	if late := now - s.deferUntil; late > 0 {
		slotsMissed := (late + mac.Slot - 1) / mac.Slot
		s.countingFrom += slotsMissed * mac.Slot
	}
}

// freeze stops the countdown for a frame that has just begun, and keeps the slots that are left.
func (s *station) freeze(now time.Duration) {
	counted := max(0, now+senseTime-s.countingFrom)
	s.slotsLeft -= min(s.slotsLeft, int(counted/mac.Slot))
	s.countingFrom = never
}

// due is when the countdown ends, if the channel stays idle.
func (s *station) due() time.Duration {
	if s.countingFrom == never {
		return never
	}
	return s.countingFrom + time.Duration(s.slotsLeft)*mac.Slot
}

// senseCarrier freezes and resumes countdowns after a frame has begun or ended.
func (m *wifi) senseCarrier() {
	now := m.clock.Now()
	earliest := never
	for i := range m.stations {
		s := &m.stations[i]
		busy := s.transmitting || s.locked != nil || s.energy >= m.carrierSense
		switch {
		case busy && s.countingFrom != never:
			s.freeze(now)
		case !busy && s.busy:
			s.busyBefore += now - s.busySince
			s.deferUntil = max(s.deferUntil, max(now, s.reserved.until)+s.idleWait)
			if s.contending {
				s.resume(now)
			}
		}
		if busy && !s.busy {
			s.busySince = now
		}
		s.busy = busy
		earliest = min(earliest, s.due())
	}
	if earliest == never {
		m.nextCountdown.Stop()
		return
	}
	m.nextCountdown.At(earliest)
}

// countedDown sends the frame of each station whose countdown ends before it could sense another's.
func (m *wifi) countedDown() {
	sensedAt := m.clock.Now() + senseTime
	var starting []*transmission
	for i := range m.stations {
		s := &m.stations[i]
		if s.due() >= sensedAt {
			continue
		}
		s.contending = false
		s.countingFrom = never
		starting = append(starting, m.open(s))
	}
	m.begin(starting...)
}
