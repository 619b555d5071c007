package rnc

import (
	"math/rand/v2"

	"github.com/airloop/airloop/rnc/internal/gf256"
)

// A Recoder keeps the innovative packets that a relay hears, and makes new
// combinations of them without decoding.
type Recoder struct {
	generation Generation
	capacity   int
	basis      basis
	packets    gf256.Matrix // as they came
	extent     int          // the greatest of their payloads
	factors    []byte
}

// NewRecoder returns an empty recoder.
func NewRecoder(g Generation) (*Recoder, error) { return newRecoder(g, false) }

func newRecoder(g Generation, inverse bool) (*Recoder, error) {
	if err := g.check(); err != nil {
		return nil, err
	}
	return &Recoder{
		generation: g,
		capacity:   g.Payloads,
		basis:      newBasis(g.Payloads, inverse),
		packets:    gf256.NewMatrix(g.Payloads, g.PacketSize()),
		factors:    make([]byte, g.Payloads),
	}, nil
}

// Reset empties the recoder for a generation of that many payloads, at most as
// many as it was made for.
func (r *Recoder) Reset(payloads int) error {
	if err := checkPayloads(payloads, r.capacity); err != nil {
		return err
	}
	r.generation.Payloads = payloads
	r.basis.reset(payloads)
	r.extent = 0
	return nil
}

// Add reports whether the packet raised the rank, and if so keeps a copy. The
// payload of any other packet is not even read.
func (r *Recoder) Add(packet []byte) (innovative bool, err error) {
	if err := r.generation.checkPacket(packet); err != nil {
		return false, err
	}
	if !r.basis.add(packet[r.generation.PayloadSize:]) {
		return false, nil
	}
	copy(r.packets.Row(r.Rank()-1), packet)
	r.extent = max(r.extent, extent(packet[:r.generation.PayloadSize]))
	return true, nil
}

// Rank is the number of innovative packets held.
func (r *Recoder) Rank() int { return r.basis.rank() }

// Recode fills packet, of [Generation.PacketSize] bytes, with a random
// combination of the packets held.
func (r *Recoder) Recode(random rand.Source, packet []byte) error {
	if r.Rank() == 0 {
		return ErrEmpty
	}
	if err := r.generation.checkPacket(packet); err != nil {
		return err
	}
	factors := r.factors[:r.Rank()]
	drawFactors(factors, random)
	size := r.generation.PayloadSize
	if size-r.extent < leastSkipped {
		gf256.Combine(packet, factors, r.packets)
		return nil
	}
	gf256.Combine(packet[:r.extent], factors, r.packets)
	clear(packet[r.extent:size])
	gf256.Combine(packet[size:], factors, r.packets.From(size))
	return nil
}
