package nl80211

import (
	"cmp"
	"encoding/binary"
	"hash/crc32"
	"sync/atomic"

	"github.com/airloop/airloop/internal/model/dot11"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// A framing is how frames look on one kind of packet socket. One goroutine wraps, and another unwraps.
type framing interface {
	// wrap appends a frame, with its headers, to packet. The label is that which its TX status will have.
	wrap(packet []byte, frame radio.Frame) ([]byte, label)
	// unwrap returns a body that shares the packet's memory.
	unwrap(packet []byte) arrival
	// reportsStatus reports whether the kernel should give a TX status for each frame of a kind.
	reportsStatus(frameKind) bool
}

// A label tells a frame from the others that are on their way.
type label uint32

// A driver may give a TX status for one kind of frame, and not for the other.
type frameKind int

const (
	broadcast frameKind = iota
	unicast
	frameKinds
)

func (h macHeader) frameKind() frameKind {
	if h.to == broadcastAddress {
		return broadcast
	}
	return unicast
}

func kindOf(frame radio.Frame) frameKind {
	if frame.To == (radio.Address{}) {
		return broadcast
	}
	return unicast
}

// An arrival is a frame for this node, the TX status of one that it sent, or neither.
type arrival struct {
	body      []byte // nil unless it is a frame for this node
	signal    radio.Power
	hasSignal bool
	rate      radio.BitRate

	isStatus bool
	kind     frameKind
	label    label
	receipt  radio.Receipt
	attempts int // 0 if unknown
}

// monitor injects and captures raw 802.11 frames.
type monitor struct {
	self         radio.Address
	sequence     uint16                   // of the last frame sent
	lastSequence map[radio.Address]uint16 // of each peer's last unicast frame

	// renumbered says that the kernel may replace the sequence numbers of injected frames.
	renumbered        bool
	noBroadcastStatus bool
	// attempts is the retry limit of a unicast frame, with its first attempt. The goroutine that sets the radio changes it.
	attempts atomic.Int32
}

func newMonitor(self radio.Address) *monitor {
	m := &monitor{self: self, lastSequence: map[radio.Address]uint16{}}
	m.attempts.Store(mac.Attempts)
	return m
}

func (m *monitor) reportsStatus(kind frameKind) bool { return kind == unicast || !m.noBroadcastStatus }

// labelOf is a frame's sequence number. A TX status has the number that was injected, even if the
// hardware sends another. Where the kernel itself replaces it, the frame is known by its body.
func (m *monitor) labelOf(header macHeader, body []byte) label {
	if m.renumbered {
		return label(crc32.ChecksumIEEE(body))
	}
	return label(header.sequence)
}

// wrap sends from the address of the interface that beacons: the kernel drops any other without a word.
func (m *monitor) wrap(packet []byte, frame radio.Frame) ([]byte, label) {
	m.sequence = (m.sequence + 1) % dot11.SequenceNumbers
	header := macHeader{
		kind:     typeData,
		to:       cmp.Or(frame.To, broadcastAddress),
		from:     m.self,
		bssid:    airloopBSSID,
		sequence: m.sequence,
	}
	packet = appendRadiotap(packet, frame.Rate, header.to != broadcastAddress, int(m.attempts.Load()))
	packet = header.appendTo(packet)
	packet = append(packet, llc...)
	return append(packet, frame.Body...), m.labelOf(header, frame.Body)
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
		return arrival{
			isStatus: tap.isStatus,
			kind:     header.frameKind(),
			label:    m.labelOf(header, body),
			receipt:  receiptOf(header, tap),
			attempts: tap.attempts,
		}
	case header.to == m.self:
		if !m.noteUnicast(header) {
			return arrival{}
		}
	case header.to != broadcastAddress:
		return arrival{}
	}
	return arrival{body: body, signal: radio.Power(tap.signal), hasSignal: tap.hasSignal, rate: tap.rate}
}

// receiptOf is what a TX status says of a frame.
func receiptOf(header macHeader, tap radiotap) radio.Receipt {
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
func (m *monitor) noteUnicast(header macHeader) (isNew bool) {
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

func (*ethernet) reportsStatus(frameKind) bool { return false }

func (e *ethernet) wrap(packet []byte, frame radio.Frame) ([]byte, label) {
	to := cmp.Or(frame.To, broadcastAddress)
	packet = append(packet, to[:]...)
	packet = append(packet, e.self[:]...)
	packet = binary.BigEndian.AppendUint16(packet, etherType)
	return append(packet, frame.Body...), 0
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
