package nl80211

import (
	"cmp"
	"encoding/binary"

	"github.com/airloop/airloop/radio"
)

// A framing is how frames look on one kind of packet socket.
type framing interface {
	wrap(packet []byte, frame radio.Frame) []byte
	unwrap(packet []byte) arrival
	// confirms reports whether the kernel should account for each frame sent.
	confirms() bool
}

// An arrival is a frame for this node, the account of one that it sent, or neither.
type arrival struct {
	body      []byte
	signal    radio.Power
	hasSignal bool

	status  bool
	receipt radio.Receipt
}

// monitor injects and captures raw 802.11 frames.
type monitor struct {
	self     radio.Address
	sequence uint16
	last     map[radio.Address]uint16
}

func newMonitor(self radio.Address) *monitor {
	return &monitor{self: self, last: map[radio.Address]uint16{}}
}

func (*monitor) confirms() bool { return true }

// wrap sends from the access point's address: the kernel drops any other without a word.
func (m *monitor) wrap(packet []byte, frame radio.Frame) []byte {
	to := cmp.Or(frame.To, everyone)
	m.sequence++
	packet = appendRadiotap(packet, frame.Rate, to != everyone)
	packet = dot11{typeData, to, m.self, cell, m.sequence}.appendTo(packet)
	return append(append(packet, llc...), frame.Body...)
}

// maxPeers bounds what strangers on the air can make a monitor remember.
const maxPeers = 4096

func (m *monitor) unwrap(packet []byte) arrival {
	t, frame, intact := parseRadiotap(packet)
	h, body, ours := parseData(frame)
	switch {
	case !intact || !ours:
		return arrival{}
	case h.from == m.self:
		a := arrival{status: t.status}
		if h.to != everyone && t.failed {
			a.receipt = radio.Unacknowledged
		} else if h.to != everyone {
			a.receipt = radio.Acknowledged
		}
		return a
	case h.to == m.self:
		// A monitor also sees the copy that follows a lost acknowledgement.
		if last, known := m.last[h.from]; known && last == h.sequence {
			return arrival{}
		} else if len(m.last) >= maxPeers {
			clear(m.last)
		}
		m.last[h.from] = h.sequence
	case h.to != everyone:
		return arrival{}
	}
	return arrival{body: body, signal: radio.Power(t.signal), hasSignal: t.hasSignal}
}

// ethernet sends through an interface's own network, which chooses the rate of
// unicast frames and keeps their fate to itself.
type ethernet struct {
	self    radio.Address
	signals func(radio.Address) (radio.Power, bool)
}

const ethernetSize = 14

func (*ethernet) confirms() bool { return false }

func (e *ethernet) wrap(packet []byte, frame radio.Frame) []byte {
	to := cmp.Or(frame.To, everyone)
	packet = append(append(packet, to[:]...), e.self[:]...)
	return append(binary.BigEndian.AppendUint16(packet, etherType), frame.Body...)
}

func (e *ethernet) unwrap(packet []byte) (a arrival) {
	if len(packet) > ethernetSize && radio.Address(packet[6:]) != e.self {
		a.body = packet[ethernetSize:]
		a.signal, a.hasSignal = e.signals(radio.Address(packet[6:]))
	}
	return a
}

const networkChoosesRate = "its frames go through an ordinary interface, which has one rate for all broadcasts"
