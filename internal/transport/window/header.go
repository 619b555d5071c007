package window

import (
	"encoding/binary"
)

// HeaderSize is the length of a [Header].
const HeaderSize = 8 + 1 + 1

// A Header says which generation a coded packet is of.
type Header struct {
	Generation uint64
	Size       int    // its payloads
	Oldest     uint64 // that the sender knows to be open
}

// PutHeader starts a body for a packet of the generation.
func (w *Window[Notes]) PutHeader(body []byte, g *Generation[Notes]) {
	binary.BigEndian.PutUint64(body, g.Number)
	body[8], body[9] = byte(g.Size), byte(g.Number-w.Oldest)
}

// ParseHeader reports whether a body is one of the flow's, with a packet of package rnc from that offset on.
func (w *Window[Notes]) ParseHeader(body []byte, offset int) (_ Header, sound bool) {
	if len(body) < offset {
		return Header{}, false
	}
	number, size, age := binary.BigEndian.Uint64(body), int(body[8]), int(body[9])
	return Header{number, size, number - uint64(age)},
		size > 0 && size <= w.shape.Payloads && len(body)-offset == w.shape.PayloadSize+size && age < len(w.slots) && uint64(age) <= number
}
