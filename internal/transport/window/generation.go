package window

import (
	"math/rand/v2"

	"github.com/airloop/airloop/rnc"
)

// A Generation is what one node holds of one block of payloads that are coded together.
// Notes are what its transport keeps for each, and start as their zero value.
type Generation[Notes any] struct {
	Number uint64
	Size   int // 0 in a slot that was never used
	Notes  Notes

	encoder    *rnc.Encoder // only at the source
	decoder    *rnc.Decoder // everywhere else
	handedOver bool
}

// Rank is how many innovative packets it holds.
func (g *Generation[Notes]) Rank() int {
	if g.encoder != nil {
		return g.encoder.Rank()
	}
	return g.decoder.Rank()
}

// Add takes a coded packet, and reports whether it was innovative. It is not for the source.
func (g *Generation[Notes]) Add(packet []byte) bool {
	innovative, err := g.decoder.Add(packet)
	return innovative && err == nil
}

// Combine writes a random combination of what it holds, which must be something.
func (g *Generation[Notes]) Combine(random rand.Source, packet []byte) {
	if g.encoder != nil {
		must(g.encoder.Encode(random, packet))
	} else {
		must(g.decoder.Recode(random, packet))
	}
}

// Complete reports whether it can be decoded.
func (g *Generation[Notes]) Complete() bool { return g.Rank() == g.Size }

// HandOver returns the payloads of a complete generation once, and otherwise none.
func (g *Generation[Notes]) HandOver() [][]byte {
	if g.handedOver || !g.Complete() {
		return nil
	}
	g.handedOver = true
	payloads, err := g.decoder.Payloads()
	must(err)
	return payloads
}

// must marks calls to rnc whose shapes have already been checked.
func must(err error) {
	if err != nil {
		panic(err)
	}
}
