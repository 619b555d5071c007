package nl80211

import (
	"bytes"
	"encoding/binary"

	"github.com/airloop/airloop/radio"
)

const (
	// etherType is the one that IEEE 802 keeps for local experiments.
	etherType   = 0x88b5
	networkName = "airloop"

	typeData   = 0x08
	typeBeacon = 0x80
	dot11Size  = 24
)

var (
	everyone = radio.Address{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}
	// cell is no access point's address, so a neighbour's hardware acknowledges
	// a frame while its kernel, to which the sender is a stranger, ignores it.
	cell = radio.Address{0x02, 'a', 'i', 'r', 'l', 'p'}
	llc  = []byte{0xaa, 0xaa, 0x03, 0, 0, 0, etherType >> 8, etherType & 0xff}
)

// A dot11 is the header of a frame without QoS.
type dot11 struct {
	kind            byte
	to, from, bssid radio.Address
	sequence        uint16
}

func (h dot11) appendTo(packet []byte) []byte {
	packet = append(packet, h.kind, 0, 0, 0)
	packet = append(append(append(packet, h.to[:]...), h.from[:]...), h.bssid[:]...)
	return binary.LittleEndian.AppendUint16(packet, h.sequence<<4)
}

// parseData returns false for any frame that is not one of airloop's.
func parseData(frame []byte) (h dot11, body []byte, ok bool) {
	if len(frame) < dot11Size || frame[0] != typeData {
		return h, nil, false
	}
	h = dot11{typeData, radio.Address(frame[4:]), radio.Address(frame[10:]), radio.Address(frame[16:]), binary.LittleEndian.Uint16(frame[22:]) >> 4}
	body, ok = bytes.CutPrefix(frame[dot11Size:], llc)
	return h, body, ok && h.bssid == cell
}

// beacon is the least that makes an access point: no station is ever admitted.
func beacon(from radio.Address) []byte {
	const (
		essWithShortSlot = 0x0401
		elementName      = 0
		elementRates     = 1
	)
	frame := dot11{kind: typeBeacon, to: everyone, from: from, bssid: from}.appendTo(nil)
	frame = append(frame, make([]byte, 8)...) // the hardware fills in the time
	frame = binary.LittleEndian.AppendUint16(frame, beaconInterval)
	frame = binary.LittleEndian.AppendUint16(frame, essWithShortSlot)
	frame = append(append(frame, elementName, byte(len(networkName))), networkName...)
	return append(frame, elementRates, 8, 0x8c, 0x12, 0x98, 0x24, 0xb0, 0x48, 0x60, 0x6c)
}
