package payload

import (
	"encoding/binary"
	"hash/crc32"

	"github.com/airloop/airloop/internal/experiment/spec"
)

// A datagram travels behind its length and its checksum, since a receiver cannot
// know what it should hold, and coding pads it.

func seal(payload, datagram []byte) int {
	binary.BigEndian.PutUint16(payload, uint16(len(datagram)))
	binary.BigEndian.PutUint32(payload[2:], crc32.ChecksumIEEE(datagram))
	return spec.EnvelopeSize + copy(payload[spec.EnvelopeSize:], datagram)
}

func unseal(payload []byte) (datagram []byte, intact bool) {
	if len(payload) < spec.EnvelopeSize || int(binary.BigEndian.Uint16(payload)) > len(payload)-spec.EnvelopeSize {
		return nil, false
	}
	datagram = payload[spec.EnvelopeSize:][:binary.BigEndian.Uint16(payload)]
	return datagram, crc32.ChecksumIEEE(datagram) == binary.BigEndian.Uint32(payload[2:])
}
