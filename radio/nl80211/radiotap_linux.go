package nl80211

import (
	"encoding/binary"

	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// Fields of a radiotap header, by their bit in its presence word.
const (
	tapFlags   = 1
	tapRate    = 2
	tapSignal  = 5
	tapTXFlags = 15
	tapRetries = 17
	tapMore    = 31

	flagHasFCS = 0x10
	flagBadFCS = 0x40

	txFailed  = 0x01
	txNoAck   = 0x08
	txOwnSeqs = 0x10
)

// tapFields gives the alignment and size of each field up to the last that is read.
var tapFields = [tapRetries + 1]struct{ align, size int }{
	{8, 8}, {1, 1}, {1, 1}, {2, 4}, {2, 2}, {1, 1}, {1, 1}, {2, 2}, {2, 2},
	{2, 2}, {1, 1}, {1, 1}, {1, 1}, {1, 1}, {2, 2}, {2, 2}, {1, 1}, {1, 1},
}

// A tap is what a monitor says about a frame.
type tap struct {
	signal    int8
	hasSignal bool
	// status marks the driver's account of a frame that this radio has sent.
	status, failed bool
}

// parseRadiotap returns the 802.11 frame without its checksum, or false if it is damaged.
func parseRadiotap(packet []byte) (t tap, frame []byte, ok bool) {
	if len(packet) < 8 || packet[0] != 0 {
		return t, nil, false
	}
	length := int(binary.LittleEndian.Uint16(packet[2:]))
	if length < 8 || length > len(packet) {
		return t, nil, false
	}
	header, frame := packet[:length], packet[length:]
	present, at := binary.LittleEndian.Uint32(header[4:]), 8
	// Further presence words describe single antennas, whose fields come last.
	for word := present; word&(1<<tapMore) != 0; at += 4 {
		if at+4 > length {
			return t, nil, false
		}
		word = binary.LittleEndian.Uint32(header[at:])
	}
	for bit, field := range tapFields {
		if present&(1<<bit) == 0 {
			continue
		}
		if at = (at + field.align - 1) &^ (field.align - 1); at+field.size > length {
			return t, nil, false
		}
		switch value := header[at]; {
		case bit == tapFlags && (value&flagBadFCS != 0 || value&flagHasFCS != 0 && len(frame) < 4):
			return t, nil, false
		case bit == tapFlags && value&flagHasFCS != 0:
			frame = frame[:len(frame)-4]
		case bit == tapSignal:
			// Drivers write 0 where they have measured nothing.
			t.signal, t.hasSignal = int8(value), value != 0
		case bit == tapTXFlags:
			t.status, t.failed = true, value&txFailed != 0
		}
		at += field.size
	}
	return t, frame, true
}

// appendRadiotap starts a frame to inject.
func appendRadiotap(packet []byte, rate radio.BitRate, acknowledged bool) []byte {
	const length = 13
	flags, attempts := uint16(txOwnSeqs|txNoAck), 1
	if acknowledged {
		flags, attempts = txOwnSeqs, mac.Attempts
	}
	packet = append(packet, 0, 0, length, 0)
	packet = binary.LittleEndian.AppendUint32(packet, 1<<tapRate|1<<tapTXFlags|1<<tapRetries)
	packet = append(packet, byte(rate/500_000), 0)
	return append(binary.LittleEndian.AppendUint16(packet, flags), byte(attempts-1))
}
