package emulator

import (
	"time"

	"github.com/airloop/airloop/internal/model/phy"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// A frameType is a transmission's part in an exchange.
type frameType int

const (
	dataType frameType = iota
	ackType            // a block acknowledgement too
	rtsType
	ctsType
)

const (
	rtsBytes      = 20
	ctsBytes      = 14
	blockAckBytes = 32
)

var (
	// RTS and CTS go at the lowest rate, so that hidden nodes can read them.
	clearingScheme = phy.At(mac.Rates[0])
	ctsTime        = clearingScheme.Airtime(ctsBytes)
)

// A form is all that is settled about a transmission before it starts.
type form struct {
	kind   frameType
	to     radio.Address // zero for a broadcast
	scheme phy.Scheme
	width  radio.Width // an answer is repeated over all the width of what it answers
	bytes  int
	// reserves is how long the exchange goes on after it. Others keep quiet meanwhile.
	reserves time.Duration
}

// A reservation is a time for which a station keeps quiet, because of what it has overheard.
type reservation struct {
	until time.Duration
	// rtsAt is when the RTS that made it ended, or 0.
	rtsAt time.Duration
}

// open starts the exchange of a station that has won the channel.
func (m *wifi) open(s *station) *transmission {
	s.aggregate()
	s.answered = false
	data := s.dataForm()
	threshold := s.wifiSettings.RTS
	if s.broadcasting() || threshold == nil || *threshold == radio.NeverRTS || data.bytes <= int(*threshold) {
		return m.newTransmission(s, data)
	}
	return m.newTransmission(s, form{
		kind:     rtsType,
		to:       s.hop,
		scheme:   clearingScheme,
		width:    data.width,
		bytes:    rtsBytes,
		reserves: mac.SIFS + ctsTime + mac.SIFS + data.scheme.Airtime(data.bytes) + data.reserves,
	})
}

func (s *station) dataForm() form {
	data := form{kind: dataType, to: s.hop, scheme: s.scheme, width: max(s.scheme.Width, phy.Narrow)}
	data.bytes = s.batchBytes()
	if !s.broadcasting() {
		ack := ackForm(data, len(s.batch))
		data.reserves = mac.SIFS + ack.scheme.Airtime(ack.bytes)
	}
	return data
}

// ackForm lacks the address.
func ackForm(data form, frames int) form {
	ack := form{kind: ackType, scheme: phy.At(mac.AckRate(data.scheme.Reference())), width: data.width, bytes: mac.AckBytes}
	if frames > 1 {
		ack.bytes = blockAckBytes
	}
	return ack
}

// sent goes on with the exchange after a station's RTS or data has left the air.
func (m *wifi) sent(t *transmission) {
	if t.isAnswer() || !t.current() {
		return
	}
	s := t.from
	if s.broadcasting() {
		s.endAttempt(false)
		return
	}
	wait := t.reserves
	kind := t.kind
	if kind == rtsType {
		wait = mac.SIFS + ctsTime
		m.watchForData()
	}
	s.deferUntil = max(s.deferUntil, m.clock.Now()+wait+s.idleWait)
	sequence := s.sequence
	m.clock.Later(wait+ackMargin, func() {
		switch {
		case !s.sending || s.sequence != sequence:
			// The radio has been restored meanwhile, and perhaps even claimed again.
		case kind == dataType:
			s.endAttempt(s.answered)
		case s.answered:
			m.sendCleared(s)
		default:
			s.endUncleared()
		}
	})
}

// sendCleared follows a CTS with the data.
func (m *wifi) sendCleared(s *station) {
	sequence := s.sequence
	m.clock.Later(mac.SIFS-ackMargin, func() {
		if s.sending && s.sequence == sequence {
			s.answered = false
			m.begin(m.newTransmission(s, s.dataForm()))
		}
	})
}

// watchForData frees the stations that an RTS has just silenced, if they hear nothing follow it.
func (m *wifi) watchForData() {
	rtsAt := m.clock.Now()
	patience := 2*mac.SIFS + ctsTime + clearingScheme.Preamble() + 2*mac.Slot
	m.clock.Later(patience, func() {
		now := m.clock.Now()
		for i := range m.stations {
			s := &m.stations[i]
			if s.reserved.rtsAt != rtsAt || s.lockedAt >= rtsAt {
				continue
			}
			s.reserved = reservation{}
			s.deferUntil = now + s.idleWait
			if s.contending && !s.busy {
				s.resume(now)
			}
		}
		m.senseCarrier()
	})
}

// decoded acts on a frame that a station has received without error, or an aggregate of which it has some.
func (m *wifi) decoded(s *station, t *transmission) {
	from := t.from
	together := s.channel == from.channel && s.sharesNetworkWith(from.Radio)
	if together && s.network.Mode != "" {
		s.peerAt(from.address()).hear(m.clock.Now(), t.power[s.index])
	}
	switch {
	case t.to == radio.Address{}:
		if together && from.lane.origin == beaconFrame {
			s.heardBeaconAt = m.clock.Now()
		} else if together {
			s.take(from.frame, t.signalAt(s))
		}
	case t.to != s.address():
		m.keepQuiet(s, t)
	case !together:
	case t.isAnswer():
		s.answered = true
	case t.kind == rtsType:
		m.clearToSend(s, t)
	default:
		m.answer(s, from, ackForm(t.form, len(from.batch)))
		if len(from.batch) == 1 {
			from.frame.arrived = true
		}
		from.passOn(s.Radio, t.signalAt(s))
	}
}

// keepQuiet leaves room for the rest of another's exchange, which the station may be too far away to sense.
func (m *wifi) keepQuiet(s *station, t *transmission) {
	now := m.clock.Now()
	until := now + t.reserves
	switch {
	case t.kind == dataType:
		s.deferUntil = until + s.idleWait
	case t.kind == rtsType && until > s.reserved.until:
		s.reserved = reservation{until: until, rtsAt: now}
	case t.kind == ctsType && until > s.reserved.until:
		s.reserved = reservation{until: until}
	}
}

func (m *wifi) clearToSend(s *station, rts *transmission) {
	if m.clock.Now() < s.reserved.until {
		return
	}
	m.answer(s, rts.from, form{
		kind:     ctsType,
		scheme:   clearingScheme,
		width:    rts.width,
		bytes:    ctsBytes,
		reserves: rts.reserves - mac.SIFS - ctsTime,
	})
}

// answer sends after SIFS, without sensing the channel.
func (m *wifi) answer(s, to *station, answer form) {
	answer.to = to.address()
	m.clock.Later(mac.SIFS, func() {
		if !s.transmitting && s.listener != nil {
			m.begin(m.newTransmission(s, answer))
		}
	})
}
