package rnc

import (
	"fmt"
	"math/rand/v2"

	"github.com/airloop/airloop/rnc/internal/gf256"
)

// An Encoder makes coded packets at the source.
type Encoder struct {
	generation Generation
	capacity   int
	payloads   gf256.Matrix
	added      int
	extent     int // the greatest of those added
}

// NewEncoder returns an empty encoder.
func NewEncoder(g Generation) (*Encoder, error) {
	if err := g.check(); err != nil {
		return nil, err
	}
	return &Encoder{
		generation: g,
		capacity:   g.Payloads,
		payloads:   gf256.NewMatrix(g.Payloads, g.PayloadSize),
	}, nil
}

// Reset empties the encoder for a generation of that many payloads, at most as
// many as it was made for.
func (e *Encoder) Reset(payloads int) error {
	if err := checkPayloads(payloads, e.capacity); err != nil {
		return err
	}
	e.generation.Payloads = payloads
	e.added = 0
	e.extent = 0
	return nil
}

// Add copies in the generation's next payload. Encoding may begin before the
// last is added; packets then combine those added so far.
func (e *Encoder) Add(payload []byte) error {
	if len(payload) != e.generation.PayloadSize {
		return fmt.Errorf("rnc: payload of %d bytes: this generation's have %d",
			len(payload), e.generation.PayloadSize)
	}
	if e.added == e.generation.Payloads {
		return fmt.Errorf("rnc: the generation already has its %d payloads", e.added)
	}
	copy(e.payloads.Row(e.added), payload)
	e.added++
	e.extent = max(e.extent, extent(payload))
	return nil
}

// Rank is the number of payloads added.
func (e *Encoder) Rank() int { return e.added }

// Encode fills each packet, of [Generation.PacketSize] bytes, with a random
// combination of the payloads. Four or more in one call are made faster.
func (e *Encoder) Encode(random rand.Source, packets ...[]byte) error {
	if e.added == 0 {
		return ErrEmpty
	}
	for _, packet := range packets {
		if err := e.generation.checkPacket(packet); err != nil {
			return err
		}
	}
	size := e.generation.PayloadSize
	for len(packets) > 0 {
		var sums, factors [gf256.Batch][]byte
		n := min(len(sums), len(packets))
		for i, packet := range packets[:n] {
			sums[i] = packet[:e.extent]
			clear(packet[e.extent:size])
			factors[i] = packet[size : size+e.added]
			drawFactors(factors[i], random)
			clear(packet[size+e.added:])
		}
		gf256.CombineMany(sums[:n], factors[:n], e.payloads)
		packets = packets[n:]
	}
	return nil
}
