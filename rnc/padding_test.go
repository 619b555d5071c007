package rnc

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/airloop/airloop/rnc/internal/gf256"
)

// combination is what a packet's payload must be, by the definition and a byte at a time.
func combination(payloads [][]byte, coefficients []byte) []byte {
	sum := make([]byte, len(payloads[0]))
	for i, payload := range payloads {
		for column, value := range payload {
			sum[column] ^= gf256.Mul(coefficients[i], value)
		}
	}
	return sum
}

func TestPaddedPayloadsAreCodedAsAnyOthers(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := Generation{
			Payloads:    rapid.IntRange(1, 40).Draw(t, "payloads"),
			PayloadSize: rapid.IntRange(1, 4*leastSkipped).Draw(t, "size"),
		}
		random := rand.NewChaCha8([32]byte{rapid.Byte().Draw(t, "seed")})
		source := must(NewEncoder(g))
		receiver := must(NewDecoder(g))
		// The second generation finds the buffers as the first has left them.
		for range 2 {
			longest := rapid.IntRange(0, g.PayloadSize).Draw(t, "longest")
			payloads := make([][]byte, g.Payloads)
			for i := range payloads {
				payloads[i] = make([]byte, g.PayloadSize)
				random.Read(payloads[i][:rapid.IntRange(0, longest).Draw(t, "length")])
				succeed(source.Add(payloads[i]))
			}
			packet := make([]byte, g.PacketSize())
			for !receiver.Complete() {
				random.Read(packet)
				succeed(source.Encode(random, packet))
				if !must(receiver.Add(packet)) {
					continue
				}
				random.Read(packet)
				succeed(receiver.Recode(random, packet))
				if !bytes.Equal(packet[:g.PayloadSize], combination(payloads, packet[g.PayloadSize:])) {
					t.Fatal("a recoded packet is not what its coefficients say")
				}
			}
			if !slices.EqualFunc(must(receiver.Payloads()), payloads, bytes.Equal) {
				t.Fatal("it decodes to other payloads")
			}
			succeed(errors.Join(source.Reset(g.Payloads), receiver.Reset(g.Payloads)))
		}
	})
}
