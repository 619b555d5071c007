package dot11

import (
	"encoding/binary"
	"time"

	"github.com/airloop/airloop/radio"
)

// The first byte of a frame holds its type and subtype.
const (
	typeBeacon   = 0x80
	typeBlockAck = 0x94
	typeRTS      = 0xb4
	typeCTS      = 0xc4
	typeAck      = 0xd4
	typeData     = 0x08
	typeQoSData  = 0x88
)

// The second holds these flags. DS stands for the distribution system, behind an access point.
const (
	toDS   = 0x01
	fromDS = 0x02
	retry  = 0x08
)

// SequenceNumbers is the modulus of a frame's sequence number.
const SequenceNumbers = 1 << 12

var le = binary.LittleEndian

// appendStart writes what every frame begins with. The duration is how long the exchange goes on after the frame.
func appendStart(frame []byte, kind, flags byte, duration time.Duration, addresses ...radio.Address) []byte {
	frame = append(frame, kind, flags)
	frame = le.AppendUint16(frame, uint16(duration.Microseconds()))
	for _, address := range addresses {
		frame = append(frame, address[:]...)
	}
	return frame
}

func appendSequence(frame []byte, sequence uint16) []byte {
	const fragmentBits = 4
	return le.AppendUint16(frame, sequence<<fragmentBits)
}

// AppendRTS adds a request to send.
func AppendRTS(frame []byte, duration time.Duration, to, from radio.Address) []byte {
	return appendStart(frame, typeRTS, 0, duration, to, from)
}

// AppendCTS adds the answer to one.
func AppendCTS(frame []byte, duration time.Duration, to radio.Address) []byte {
	return appendStart(frame, typeCTS, 0, duration, to)
}

// AppendAck adds an acknowledgement.
func AppendAck(frame []byte, to radio.Address) []byte { return appendStart(frame, typeAck, 0, 0, to) }

// AppendBlockAck adds one whose bitmap has a bit for each of 64 frames, from a sequence number on.
func AppendBlockAck(frame []byte, to, from radio.Address, first uint16, arrived uint64) []byte {
	const compressedBitmap = 0x0004
	frame = appendStart(frame, typeBlockAck, 0, 0, to, from)
	frame = le.AppendUint16(frame, compressedBitmap)
	frame = appendSequence(frame, first)
	return le.AppendUint64(frame, arrived)
}

// A Data frame carries one packet over one hop.
type Data struct {
	// Mode is the transmitter's, and decides which of the addresses are written.
	Mode                  radio.Mode
	Receiver, Transmitter radio.Address
	Destination, Source   radio.Address
	BSSID                 radio.Address

	Duration time.Duration
	Sequence uint16
	Retry    bool
	QoS      bool
	// These are for a mesh.
	HopsLeft     uint8
	MeshSequence uint32

	EtherType uint16
	Body      []byte
}

// Append adds the frame.
func (d Data) Append(frame []byte) []byte {
	const hasMeshControl = 0x0100 // in the QoS control field
	inMesh := d.Mode == radio.Mesh
	kind := byte(typeData)
	if d.QoS || inMesh {
		kind = typeQoSData
	}
	flags, third := d.addressing()
	if d.Retry {
		flags |= retry
	}
	frame = appendStart(frame, kind, flags, d.Duration, d.Receiver, d.Transmitter, third)
	frame = appendSequence(frame, d.Sequence)
	if flags&toDS != 0 && flags&fromDS != 0 {
		frame = append(frame, d.Source[:]...)
	}
	if inMesh {
		frame = le.AppendUint16(frame, hasMeshControl)
		frame = append(frame, 0, d.HopsLeft) // There are no further addresses.
		frame = le.AppendUint32(frame, d.MeshSequence)
	} else if d.QoS {
		frame = le.AppendUint16(frame, 0) // best effort
	}
	frame = append(frame, 0xaa, 0xaa, 0x03, 0, 0, 0) // LLC and SNAP (RFC 1042)
	frame = binary.BigEndian.AppendUint16(frame, d.EtherType)
	return append(frame, d.Body...)
}

func (d Data) addressing() (flags byte, third radio.Address) {
	switch {
	case d.Mode == radio.Station:
		return toDS, d.Destination
	case d.Mode == radio.AccessPoint, d.Mode == radio.Mesh && IsGroup(d.Receiver):
		return fromDS, d.Source
	case d.Mode == radio.Mesh:
		return toDS | fromDS, d.Destination
	}
	return 0, d.BSSID
}

// A Beacon announces a network.
type Beacon struct {
	Network            radio.Network
	Transmitter, BSSID radio.Address
	Sequence           uint16
	Clock, Interval    time.Duration
	Channel            radio.Channel
}

// Append adds the frame.
func (b Beacon) Append(frame []byte) []byte {
	const (
		timeUnit = 1024 * time.Microsecond
		// These are capability bits, and the ids of elements.
		ess, ibss, shortSlot                 = 0x0001, 0x0002, 0x0400
		ssidID, ratesID, channelID, meshIDID = 0, 1, 3, 114
		mandatory                            = 0x80 // marks a rate that every station must have
	)
	capabilities := map[radio.Mode]uint16{radio.AccessPoint: ess, radio.AdHoc: ibss}[b.Network.Mode] | shortSlot
	name := []byte(b.Network.SSID)
	frame = appendStart(frame, typeBeacon, 0, 0, Broadcast, b.Transmitter, b.BSSID)
	frame = appendSequence(frame, b.Sequence)
	frame = le.AppendUint64(frame, uint64(b.Clock.Microseconds()))
	frame = le.AppendUint16(frame, uint16(b.Interval/timeUnit))
	frame = le.AppendUint16(frame, capabilities)
	if b.Network.Mode == radio.Mesh {
		frame = appendElement(frame, ssidID)
	} else {
		frame = appendElement(frame, ssidID, name...)
	}
	// The rates of 802.11a/g, in units of 500 kb/s.
	frame = appendElement(frame, ratesID, mandatory|12, 18, mandatory|24, 36, mandatory|48, 72, 96, 108)
	frame = appendElement(frame, channelID, byte(b.Channel))
	if b.Network.Mode == radio.Mesh {
		frame = appendElement(frame, meshIDID, name...)
	}
	return frame
}

func appendElement(frame []byte, id byte, content ...byte) []byte {
	return append(append(frame, id, byte(len(content))), content...)
}
