package window

import "encoding/binary"

// An encoded header has the generation's number, and then a byte each for its
// size and for its age, which is how far it is ahead of the oldest.
const (
	sizeOffset = 8
	ageOffset  = sizeOffset + 1
	// HeaderSize is the length of an encoded [Header].
	HeaderSize = ageOffset + 1
)

// A Header says which generation a coded packet is of.
type Header struct {
	Generation uint64
	Size       int    // its payloads
	Oldest     uint64 // the oldest generation that the sender knows to be open
}

// PutHeader starts a body for a packet of the generation.
func (w *Window[Notes]) PutHeader(body []byte, g *Generation[Notes]) {
	binary.BigEndian.PutUint64(body, g.Number)
	body[sizeOffset] = byte(g.Size)
	body[ageOffset] = byte(g.Number - w.Oldest)
}

// ParseHeader reports whether a body is one of the flow's, with a packet of package rnc from
// that offset on. It returns what the header says even if it is not.
func (w *Window[Notes]) ParseHeader(body []byte, offset int) (_ Header, valid bool) {
	if len(body) < offset {
		return Header{}, false
	}
	number := binary.BigEndian.Uint64(body)
	size := int(body[sizeOffset])
	age := uint64(body[ageOffset])

	validSize := size > 0 && size <= w.shape.Payloads
	validLength := len(body)-offset == size+w.shape.PayloadSize // a coefficient for each payload
	validAge := age < w.width() && age <= number
	return Header{Generation: number, Size: size, Oldest: number - age}, validSize && validLength && validAge
}
