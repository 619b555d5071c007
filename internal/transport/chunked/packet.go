package chunked

import (
	"encoding/binary"
	"math"
)

// A data packet starts with its kind, and then has these fields, and its payload.
const (
	transferOffset = 1
	indexOffset    = transferOffset + 8
	lengthOffset   = indexOffset + 2
	dataHeaderSize = lengthOffset + 4
)

type dataHeader struct {
	transfer uint64
	index    int // of the packet in its chunk
	length   int // of the chunk
}

func (h dataHeader) put(body []byte) {
	body[0] = byte(kindData)
	binary.BigEndian.PutUint64(body[transferOffset:], h.transfer)
	binary.BigEndian.PutUint16(body[indexOffset:], uint16(h.index))
	binary.BigEndian.PutUint32(body[lengthOffset:], uint32(h.length))
}

// parseData reports whether a body has just the payload that its header calls for.
func parseData(body []byte, packetSize int) (h dataHeader, payload []byte, sound bool) {
	if len(body) <= dataHeaderSize {
		return dataHeader{}, nil, false
	}
	h = dataHeader{
		transfer: binary.BigEndian.Uint64(body[transferOffset:]),
		index:    int(binary.BigEndian.Uint16(body[indexOffset:])),
		length:   int(min(binary.BigEndian.Uint32(body[lengthOffset:]), math.MaxInt32)), // an int may have 32 bits
	}
	payload = body[dataHeaderSize:]
	return h, payload, len(payload) == min(packetSize, h.length-h.index*packetSize)
}

// A bitmap marks the packets of a chunk that have come.
type bitmap []byte

func newBitmap(packets int) bitmap { return make(bitmap, (packets+7)/8) }

// has takes a bitmap that is too short to lack the rest.
func (b bitmap) has(packet int) bool { return packet/8 < len(b) && b[packet/8]>>(packet%8)&1 == 1 }

func (b bitmap) set(packet int) { b[packet/8] |= 1 << (packet % 8) }

// A transferState is how far a chunk has got on one hop, as the far end tells it.
type transferState int

const (
	incomplete transferState = iota
	landed                   // it has all come, and takes up the window until it can go on
	passed
	transferStates
)
