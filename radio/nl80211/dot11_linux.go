package nl80211

import (
	"bytes"
	"encoding/binary"

	"github.com/airloop/airloop/internal/model/dot11"
	"github.com/airloop/airloop/radio"
)

const (
	etherType   = dot11.EtherType
	networkName = "airloop"

	// These are the first byte of a frame, which holds its type and subtype.
	typeData   = 0x08
	typeBeacon = 0x80

	// elementSSID is the id of the part of a beacon that names its network.
	elementSSID = 0
)

// The layout of an 802.11 header without QoS, in bytes.
const (
	dot11To       = 4
	dot11From     = 10
	dot11BSSID    = 16
	dot11Sequence = 22
	dot11Size     = 24

	// fragmentBits come below the sequence number, in one field with it.
	fragmentBits = 4
)

var (
	broadcastAddress = dot11.Broadcast
	// airloopBSSID is also that of the radios that are set up in ad hoc mode.
	airloopBSSID = dot11.PlainBSSID
	// llc is the LLC and SNAP header (RFC 1042), which ends in the EtherType.
	llc = []byte{0xaa, 0xaa, 0x03, 0, 0, 0, etherType >> 8, etherType & 0xff}
)

// A macHeader is the header of a frame without QoS.
type macHeader struct {
	kind            byte
	to, from, bssid radio.Address
	sequence        uint16
}

func (h macHeader) appendTo(packet []byte) []byte {
	packet = append(packet, h.kind, 0) // The frame control field has no flags.
	packet = append(packet, 0, 0)      // The duration is left at 0.
	packet = append(packet, h.to[:]...)
	packet = append(packet, h.from[:]...)
	packet = append(packet, h.bssid[:]...)
	return binary.LittleEndian.AppendUint16(packet, h.sequence<<fragmentBits)
}

// parseData returns false for any frame that is not one of airloop's.
func parseData(frame []byte) (h macHeader, body []byte, ok bool) {
	if len(frame) < dot11Size || frame[0] != typeData {
		return macHeader{}, nil, false
	}
	h = macHeader{
		kind:     typeData,
		to:       radio.Address(frame[dot11To:]),
		from:     radio.Address(frame[dot11From:]),
		bssid:    radio.Address(frame[dot11BSSID:]),
		sequence: binary.LittleEndian.Uint16(frame[dot11Sequence:]) >> fragmentBits,
	}
	body, hasLLC := bytes.CutPrefix(frame[dot11Size:], llc)
	return h, body, hasLLC && h.bssid == airloopBSSID
}

// beacon is the least that makes an access point: no station is ever admitted.
func beacon(from radio.Address) []byte {
	const (
		timestampSize    = 8
		essWithShortSlot = 0x0401 // capability bits
		elementRates     = 1
		mandatory        = 0x80 // marks a rate that every station must have
	)
	// The rates of 802.11a/g, in units of 500 kb/s.
	rates := []byte{mandatory | 12, 18, mandatory | 24, 36, mandatory | 48, 72, 96, 108}

	header := macHeader{kind: typeBeacon, to: broadcastAddress, from: from, bssid: from}
	frame := header.appendTo(nil)
	frame = append(frame, make([]byte, timestampSize)...) // The hardware fills this in.
	frame = binary.LittleEndian.AppendUint16(frame, beaconInterval)
	frame = binary.LittleEndian.AppendUint16(frame, essWithShortSlot)
	frame = appendElement(frame, elementSSID, []byte(networkName))
	return appendElement(frame, elementRates, rates)
}

func appendElement(frame []byte, id byte, content []byte) []byte {
	frame = append(frame, id, byte(len(content)))
	return append(frame, content...)
}
