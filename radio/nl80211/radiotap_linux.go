package nl80211

import (
	"encoding/binary"

	"github.com/airloop/airloop/radio"
)

// Fields of a radiotap header, by their bit in its presence word (see radiotap.org).
const (
	tapFlags   = 1
	tapRate    = 2
	tapSignal  = 5
	tapTXFlags = 15
	tapRetries = 17
	tapMCS     = 19
	tapVHT     = 21
	tapHE      = 23
	tapMore    = 31 // another presence word follows
)

// Bits of the flags field, which are about the frame check sequence (FCS).
const (
	flagHasFCS = 0x10
	flagBadFCS = 0x40
	fcsSize    = 4
)

// Bits of the TX flags field.
const (
	txFailed       = 0x01
	txNoAck        = 0x08
	txKeepSequence = 0x10
)

// Every header begins with a version, a byte of padding, its length and a presence word.
const (
	tapLengthAt   = 2
	tapPresenceAt = 4
	tapFixedSize  = 8
	presenceSize  = 4
)

// tapFields gives the alignment and size of each field up to the last that is read.
var tapFields = [tapRetries + 1]struct{ align, size int }{
	{align: 8, size: 8}, // time stamp (TSFT)
	{align: 1, size: 1}, // flags
	{align: 1, size: 1}, // rate
	{align: 2, size: 4}, // channel
	{align: 2, size: 2}, // frequency hopping
	{align: 1, size: 1}, // signal, in dBm
	{align: 1, size: 1}, // noise, in dBm
	{align: 2, size: 2}, // lock quality
	{align: 2, size: 2}, // TX attenuation
	{align: 2, size: 2}, // TX attenuation, in dB
	{align: 1, size: 1}, // TX power
	{align: 1, size: 1}, // antenna
	{align: 1, size: 1}, // signal, in dB
	{align: 1, size: 1}, // noise, in dB
	{align: 2, size: 2}, // RX flags
	{align: 2, size: 2}, // TX flags
	{align: 1, size: 1}, // RTS retries
	{align: 1, size: 1}, // data retries
}

// A radiotap is what a monitor says about a frame.
type radiotap struct {
	flags     byte
	rate      radio.BitRate // 0 if it is not given
	signal    int8          // dBm
	hasSignal bool
	isStatus  bool // this is the TX status of a frame that this radio has sent
	failed    bool // that frame was never acknowledged
	attempts  int  // at that frame, or 0 if the driver does not say
}

// parseRadiotap returns the 802.11 frame without its checksum, or false if it is damaged.
func parseRadiotap(packet []byte) (tap radiotap, frame []byte, ok bool) {
	const version = 0
	if len(packet) < tapFixedSize || packet[0] != version {
		return radiotap{}, nil, false
	}
	length := int(binary.LittleEndian.Uint16(packet[tapLengthAt:]))
	if length < tapFixedSize || length > len(packet) {
		return radiotap{}, nil, false
	}
	tap, ok = parseTapFields(packet[:length])
	if !ok || tap.flags&flagBadFCS != 0 {
		return radiotap{}, nil, false
	}
	frame = packet[length:]
	if tap.flags&flagHasFCS == 0 {
		return tap, frame, true
	}
	if len(frame) < fcsSize {
		return radiotap{}, nil, false
	}
	return tap, frame[:len(frame)-fcsSize], true
}

// parseTapFields returns false if the header is too short for the fields that it announces.
func parseTapFields(header []byte) (tap radiotap, ok bool) {
	present := binary.LittleEndian.Uint32(header[tapPresenceAt:])
	offset := tapFixedSize
	// Further presence words describe single antennas, whose fields come last.
	for word := present; word&(1<<tapMore) != 0; offset += presenceSize {
		if offset+presenceSize > len(header) {
			return radiotap{}, false
		}
		word = binary.LittleEndian.Uint32(header[offset:])
	}
	for bit, field := range tapFields {
		if present&(1<<bit) == 0 {
			continue
		}
		offset = (offset + field.align - 1) / field.align * field.align
		if offset+field.size > len(header) {
			return radiotap{}, false
		}
		firstByte := header[offset]
		switch bit {
		case tapFlags:
			tap.flags = firstByte
		case tapRate:
			tap.rate = radio.BitRate(firstByte) * airRateUnit
		case tapSignal:
			tap.signal = int8(firstByte)
			tap.hasSignal = firstByte != 0 // Drivers write 0 where they have measured nothing.
		case tapTXFlags:
			tap.isStatus = true
			tap.failed = firstByte&txFailed != 0
		case tapRetries:
			tap.attempts = 1 + int(firstByte)
		}
		offset += field.size
	}
	if present&(1<<tapMCS|1<<tapVHT|1<<tapHE) != 0 {
		tap.rate = radio.OtherRate
	}
	return tap, true
}

// appendRadiotap starts a frame to inject. The kernel takes a rate of 0 for none.
// The attempts count only for a frame that wants an acknowledgement.
func appendRadiotap(packet []byte, rate radio.BitRate, wantAck bool, attempts int) []byte {
	const length = 13
	flags := uint16(txKeepSequence)
	retries := byte(0)
	if wantAck {
		retries = byte(attempts - 1)
	} else {
		flags |= txNoAck
	}
	packet = append(packet, 0, 0) // version and padding
	packet = binary.LittleEndian.AppendUint16(packet, length)
	packet = binary.LittleEndian.AppendUint32(packet, 1<<tapRate|1<<tapTXFlags|1<<tapRetries)
	packet = append(packet, byte(rate/airRateUnit), 0) // The 0 aligns the next field.
	packet = binary.LittleEndian.AppendUint16(packet, flags)
	return append(packet, retries)
}
