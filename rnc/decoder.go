package rnc

import (
	"fmt"
	"math/rand/v2"

	"github.com/airloop/airloop/rnc/internal/gf256"
)

// A Decoder recovers a generation's payloads. It eliminates on the coefficients
// as each packet arrives, and multiplies the payloads by the inverse just once.
// It can also recode, for a receiver that relays.
type Decoder struct {
	held     *Recoder
	decoded  bool
	payloads [][]byte
	// unpadded and inverse are room for Payloads to work in.
	unpadded [][]byte
	inverse  [][]byte
}

// NewDecoder returns an empty decoder.
func NewDecoder(g Generation) (*Decoder, error) {
	held, err := newRecoder(g, true)
	if err != nil {
		return nil, err
	}
	d := &Decoder{
		held:     held,
		payloads: make([][]byte, g.Payloads),
		unpadded: make([][]byte, g.Payloads),
		inverse:  make([][]byte, g.Payloads),
	}
	rows := gf256.NewMatrix(g.Payloads, g.PayloadSize)
	for i := range d.payloads {
		d.payloads[i] = rows.Row(i)[:g.PayloadSize:g.PayloadSize]
	}
	return d, nil
}

// Reset empties the decoder for a generation of that many payloads, at most as
// many as it was made for.
func (d *Decoder) Reset(payloads int) error {
	if err := d.held.Reset(payloads); err != nil {
		return err
	}
	d.decoded = false
	return nil
}

// Add is [Recoder.Add].
func (d *Decoder) Add(packet []byte) (innovative bool, err error) { return d.held.Add(packet) }

// Rank is the number of innovative packets held.
func (d *Decoder) Rank() int { return d.held.Rank() }

// Recode is [Recoder.Recode].
func (d *Decoder) Recode(random rand.Source, packet []byte) error {
	return d.held.Recode(random, packet)
}

// Complete reports whether the rank is full, so that Payloads will succeed.
func (d *Decoder) Complete() bool { return d.held.basis.full() }

// Payloads returns the payloads in the order in which the encoder was given
// them. They belong to the decoder, and are valid until Reset.
func (d *Decoder) Payloads() ([][]byte, error) {
	b := &d.held.basis
	if !b.full() {
		missing := b.columns - b.rank()
		return nil, fmt.Errorf("rnc: decode at rank %d: %d more innovative packets are needed", b.rank(), missing)
	}
	payloads := d.payloads[:b.columns:b.columns]
	if !d.decoded {
		for row, pivot := range b.pivots {
			d.inverse[pivot] = b.inverseRow(row)
		}
		for i, payload := range payloads {
			d.unpadded[i] = payload[:d.held.extent]
			clear(payload[d.held.extent:])
		}
		gf256.CombineMany(d.unpadded[:b.columns], d.inverse[:b.columns], d.held.packets)
		d.decoded = true
	}
	return payloads, nil
}
