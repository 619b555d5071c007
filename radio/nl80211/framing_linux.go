package nl80211

import (
	"cmp"
	"encoding/binary"

	"github.com/airloop/airloop/radio"
)

// A framing is how frames look on one kind of packet socket.
type framing interface {
	// wrap appends a frame, with its headers, to packet.
	wrap(packet []byte, frame radio.Frame) []byte
	// unwrap returns a body that shares the packet's memory.
	unwrap(packet []byte) arrival
	// reportsStatus reports whether the kernel should give a TX status for each frame sent.
	reportsStatus() bool
}

// An arrival is a frame for this node, the TX status of one that it sent, or neither.
type arrival struct {
	body      []byte // nil unless it is a frame for this node
	signal    radio.Power
	hasSignal bool

	isStatus bool
	receipt  radio.Receipt
	attempts int // 0 if unknown
}

// monitor injects and captures raw 802.11 frames.
type monitor struct {
	self         radio.Address
	sequence     uint16                   // of the last frame sent
	lastSequence map[radio.Address]uint16 // of each peer's last unicast frame
}

func newMonitor(self radio.Address) *monitor {
	return &monitor{self: self, lastSequence: map[radio.Address]uint16{}}
}

func (*monitor) reportsStatus() bool { return true }

// wrap sends from the access point's address: the kernel drops any other without a word.
func (m *monitor) wrap(packet []byte, frame radio.Frame) []byte {
	m.sequence++
	header := dot11{
		kind:     typeData,
		to:       cmp.Or(frame.To, broadcastAddress),
		from:     m.self,
		bssid:    airloopBSSID,
		sequence: m.sequence,
	}
	packet = appendRadiotap(packet, frame.Rate, header.to != broadcastAddress)
	packet = header.appendTo(packet)
	packet = append(packet, llc...)
	return append(packet, frame.Body...)
}

func (m *monitor) unwrap(packet []byte) arrival {
	tap, frame, intact := parseRadiotap(packet)
	if !intact {
		return arrival{}
	}
	header, body, ours := parseData(frame)
	if !ours {
		return arrival{}
	}
	switch {
	case header.from == m.self:
		return arrival{isStatus: tap.isStatus, receipt: receiptOf(header, tap), attempts: tap.attempts}
	case header.to == m.self:
		if !m.noteUnicast(header) {
			return arrival{}
		}
	case header.to != broadcastAddress:
		return arrival{}
	}
	return arrival{body: body, signal: radio.Power(tap.signal), hasSignal: tap.hasSignal}
}

// receiptOf is what a TX status says of a frame.
func receiptOf(header dot11, tap radiotap) radio.Receipt {
	switch {
	case header.to == broadcastAddress:
		return radio.Unconfirmed
	case tap.failed:
		return radio.Unacknowledged
	}
	return radio.Acknowledged
}

// maxPeers bounds what strangers on the air can make a monitor remember.
const maxPeers = 4096

// noteUnicast remembers a frame, and reports whether it is new. A monitor also sees
// the copy that follows a lost acknowledgement.
func (m *monitor) noteUnicast(header dot11) (isNew bool) {
	if last, known := m.lastSequence[header.from]; known && last == header.sequence {
		return false
	}
	if len(m.lastSequence) >= maxPeers {
		clear(m.lastSequence)
	}
	m.lastSequence[header.from] = header.sequence
	return true
}

// ethernet sends through an interface's own network, which chooses the rate of
// unicast frames and keeps their fate to itself.
type ethernet struct {
	self    radio.Address
	signals func(peer radio.Address) (signal radio.Power, known bool)
}

// The layout of an Ethernet header, in bytes.
const (
	ethernetFrom = 6
	ethernetSize = 14
)

func (*ethernet) reportsStatus() bool { return false }

func (e *ethernet) wrap(packet []byte, frame radio.Frame) []byte {
	to := cmp.Or(frame.To, broadcastAddress)
	packet = append(packet, to[:]...)
	packet = append(packet, e.self[:]...)
	packet = binary.BigEndian.AppendUint16(packet, etherType)
	return append(packet, frame.Body...)
}

func (e *ethernet) unwrap(packet []byte) arrival {
	if len(packet) <= ethernetSize {
		return arrival{}
	}
	from := radio.Address(packet[ethernetFrom:])
	if from == e.self {
		return arrival{}
	}
	signal, known := e.signals(from)
	return arrival{body: packet[ethernetSize:], signal: signal, hasSignal: known}
}

// networkChoosesRate is the NoFrameRate of a radio that uses this framing.
const networkChoosesRate = "its frames go through an ordinary interface, which has one rate for all broadcasts"
