package protocol

import (
	"encoding/binary"
	"hash/crc32"
)

// HeaderSize is the length of a [Header] on the air.
const HeaderSize = 13

// Everyone is the address of a broadcast.
const Everyone = 0xffff

// A Header starts every frame. What follows it belongs to the flow's transport.
type Header struct {
	Run      uint32 // from RunTag
	Flow     int
	From, To int
	Payload  int // how many of the frame's bytes are the application's
}

// RunTag keeps apart the frames of runs that share a channel.
func RunTag(run string) uint32 { return crc32.ChecksumIEEE([]byte(run)) }

// Put writes the header at the start of a frame.
func (h Header) Put(frame []byte) {
	frame[0] = Version
	binary.BigEndian.PutUint32(frame[1:], h.Run)
	for i, field := range [...]int{h.Flow, h.From, h.To, h.Payload} {
		binary.BigEndian.PutUint16(frame[5+2*i:], uint16(field))
	}
}

// ParseHeader reports false for a frame that is not one of airloop's.
func ParseHeader(frame []byte) (Header, bool) {
	if len(frame) < HeaderSize || frame[0] != Version {
		return Header{}, false
	}
	field := func(i int) int { return int(binary.BigEndian.Uint16(frame[5+2*i:])) }
	h := Header{Run: binary.BigEndian.Uint32(frame[1:]), Flow: field(0), From: field(1), To: field(2), Payload: field(3)}
	return h, h.Payload <= len(frame)-HeaderSize
}
