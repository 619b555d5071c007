// Package rnc is random linear network coding over GF(2^8), with the polynomial
// x^8+x^4+x^3+x^2+1.
//
// Payloads of equal size are coded together in a generation. An [Encoder] makes
// random combinations of them, a [Recoder] makes new combinations of those it
// has heard, and a [Decoder] recovers the payloads from any set of combinations
// that has full rank. See Ho et al., "A Random Linear Network Coding Approach to
// Multicast", 2006.
//
// A coded packet is the combined payload followed by one coefficient for each
// payload of the generation. It has no header and no checksum: telling
// generations apart and discarding damaged packets is the caller's job.
//
// Nothing allocates after construction, and Reset reuses the memory for the next
// generation. No type is safe for concurrent use.
package rnc

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/airloop/airloop/rnc/internal/gf256"
)

// Limits of a [Generation].
const (
	MaxPayloads    = 4096
	MaxPayloadSize = 1 << 16
)

// ErrEmpty is returned when a packet is asked of a coder that holds nothing yet.
var ErrEmpty = errors.New("rnc: nothing to combine yet")

// A Generation is the shape that both ends must agree on.
type Generation struct {
	Payloads    int // how many are coded together
	PayloadSize int // bytes in each
}

// PacketSize is the length of a coded packet.
func (g Generation) PacketSize() int { return g.PayloadSize + g.Payloads }

// Kernel names the arithmetic that this processor uses: "gfni-avx512", "avx2",
// "neon" or "portable". The build tag purego forces the last.
func Kernel() string { return gf256.Kernel() }

func (g Generation) check() error {
	if g.PayloadSize < 1 || g.PayloadSize > MaxPayloadSize {
		return fmt.Errorf("rnc: payloads of %d bytes: want 1 to %d", g.PayloadSize, MaxPayloadSize)
	}
	return checkPayloads(g.Payloads, MaxPayloads)
}

func checkPayloads(payloads, limit int) error {
	if payloads < 1 || payloads > limit {
		return fmt.Errorf("rnc: generation of %d payloads: want 1 to %d", payloads, limit)
	}
	return nil
}

func (g Generation) checkPacket(packet []byte) error {
	if len(packet) != g.PacketSize() {
		return fmt.Errorf("rnc: packet of %d bytes: this generation's have %d", len(packet), g.PacketSize())
	}
	return nil
}

// drawFactors draws no zero, so a combination always includes the newest packet:
// a relay that is one packet ahead of its listener never wastes a transmission.
func drawFactors(factors []byte, random rand.Source) {
	for len(factors) > 0 {
		word := random.Uint64()
		if hasZeroByte(word) {
			continue
		}
		var eight [8]byte
		binary.LittleEndian.PutUint64(eight[:], word)
		copied := copy(factors, eight[:])
		factors = factors[copied:]
	}
}

// hasZeroByte tests eight bytes at once. Subtracting 1 from each sets a high bit that was
// clear only if some byte was 0.
func hasZeroByte(word uint64) bool {
	const (
		lowBits  = 0x0101010101010101
		highBits = 0x8080808080808080
	)
	return (word-lowBits)&^word&highBits != 0
}
