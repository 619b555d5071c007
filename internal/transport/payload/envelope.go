package payload

import (
	"encoding/binary"
	"hash/crc32"

	"github.com/airloop/airloop/internal/experiment/spec"
)

// A datagram travels in an envelope, behind two bytes for its length and four for its CRC-32.
// A receiver cannot know what it should hold, and coding pads it.
const checksumOffset = 2

// seal writes a datagram in its envelope, and returns the length of both.
func seal(payload, datagram []byte) int {
	binary.BigEndian.PutUint16(payload, uint16(len(datagram)))
	binary.BigEndian.PutUint32(payload[checksumOffset:], crc32.ChecksumIEEE(datagram))
	return spec.EnvelopeSize + copy(payload[spec.EnvelopeSize:], datagram)
}

// unseal returns the part of a payload that is the datagram.
func unseal(payload []byte) (datagram []byte, intact bool) {
	if len(payload) < spec.EnvelopeSize {
		return nil, false
	}
	length := int(binary.BigEndian.Uint16(payload))
	checksum := binary.BigEndian.Uint32(payload[checksumOffset:])
	padded := payload[spec.EnvelopeSize:]
	if length > len(padded) {
		return nil, false
	}
	datagram = padded[:length]
	return datagram, crc32.ChecksumIEEE(datagram) == checksum
}
