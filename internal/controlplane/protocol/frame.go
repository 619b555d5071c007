package protocol

import (
	"encoding/binary"
	"hash/crc32"
)

// HeaderSize is the length of a [Header] on the air.
const HeaderSize = 13

// A header starts with the version in one byte. These are the offsets of its other fields, which are big-endian.
const (
	runOffset     = 1
	flowOffset    = 5
	fromOffset    = 7
	toOffset      = 9
	payloadOffset = 11
)

// Everyone is the address of a broadcast.
const Everyone = 0xffff

// A Header starts every frame. What follows it belongs to the flow's transport.
type Header struct {
	Run     uint32 // from RunTag
	Flow    int
	From    int
	To      int // a node, or Everyone
	Payload int // how many of the frame's bytes are the application's
}

// RunTag keeps apart the frames of runs that share a channel.
func RunTag(run string) uint32 { return crc32.ChecksumIEEE([]byte(run)) }

// Put writes the header at the start of a frame.
func (h Header) Put(frame []byte) {
	frame[0] = Version
	binary.BigEndian.PutUint32(frame[runOffset:], h.Run)
	binary.BigEndian.PutUint16(frame[flowOffset:], uint16(h.Flow))
	binary.BigEndian.PutUint16(frame[fromOffset:], uint16(h.From))
	binary.BigEndian.PutUint16(frame[toOffset:], uint16(h.To))
	binary.BigEndian.PutUint16(frame[payloadOffset:], uint16(h.Payload))
}

// ParseHeader reports false for a frame that is not one of airloop's.
func ParseHeader(frame []byte) (h Header, isOurs bool) {
	isOurs = h.Parse(frame)
	return h, isOurs
}

// Parse is [ParseHeader] without a copy, for the agent, which reads every frame that it hears.
func (h *Header) Parse(frame []byte) bool {
	if len(frame) < HeaderSize || frame[0] != Version {
		return false
	}
	h.Run = binary.BigEndian.Uint32(frame[runOffset:])
	h.Flow = int(binary.BigEndian.Uint16(frame[flowOffset:]))
	h.From = int(binary.BigEndian.Uint16(frame[fromOffset:]))
	h.To = int(binary.BigEndian.Uint16(frame[toOffset:]))
	h.Payload = int(binary.BigEndian.Uint16(frame[payloadOffset:]))
	return h.Payload <= len(frame)-HeaderSize
}
