// Package window holds the generations of a coded flow that are open at one node.
package window

import (
	"math/rand/v2"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport/payload"
	"github.com/airloop/airloop/rnc"
)

// A Generation is what one node holds of one block of payloads, with what its transport notes of it.
type Generation[Notes any] struct {
	Number uint64
	Size   int // 0 in a slot that was never used
	Notes  Notes

	encoder   *rnc.Encoder
	decoder   *rnc.Decoder // everywhere but at the source
	delivered bool
}

// Rank is how many innovative packets it holds.
func (g *Generation[Notes]) Rank() int {
	if g.encoder != nil {
		return g.encoder.Rank()
	}
	return g.decoder.Rank()
}

// Add reports whether a packet was innovative.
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
	if g.delivered || !g.Complete() {
		return nil
	}
	g.delivered = true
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

// A Window is a ring of the open generations. Memory is taken on first use and then
// passed on from closed generations, so a node that hears nothing costs nothing.
type Window[Notes any] struct {
	Oldest  uint64
	newest  uint64
	slots   []Generation[Notes]
	shape   rnc.Generation
	scratch []byte
}

// New returns an empty window for a flow.
func New[Notes any](flow *spec.Flow, o Options) Window[Notes] {
	return Window[Notes]{
		slots: make([]Generation[Notes], o.Window),
		shape: rnc.Generation{Payloads: o.Generation, PayloadSize: flow.CarriedSize()},
	}
}

// Find returns nil for a generation that is closed or unknown.
func (w *Window[Notes]) Find(number uint64) *Generation[Notes] {
	g := &w.slots[number%uint64(len(w.slots))]
	if g.Size == 0 || g.Number != number || number < w.Oldest {
		return nil
	}
	return g
}

// All yields the open generations that this node knows, oldest first.
func (w *Window[Notes]) All(yield func(*Generation[Notes]) bool) {
	for i := uint64(0); i < uint64(len(w.slots)) && w.Oldest+i <= w.newest; i++ {
		if g := w.Find(w.Oldest + i); g != nil && !yield(g) {
			return
		}
	}
}

func (w *Window[Notes]) claim(number uint64, size int) *Generation[Notes] {
	g := &w.slots[number%uint64(len(w.slots))]
	for i := 0; i < len(w.slots) && g.Size == 0; i++ {
		if closed := &w.slots[i]; closed.Size > 0 && closed.Number < w.Oldest {
			*g, *closed = *closed, *g
		}
	}
	w.newest = max(w.newest, number)
	*g = Generation[Notes]{Number: number, Size: size, encoder: g.encoder, decoder: g.decoder}
	return g
}

// Start opens a generation that has been heard of.
func (w *Window[Notes]) Start(number uint64, size int) *Generation[Notes] {
	g := w.claim(number, size)
	if g.decoder == nil {
		var err error
		g.decoder, err = rnc.NewDecoder(w.shape)
		must(err)
	}
	must(g.decoder.Reset(size))
	return g
}

// fill opens one at the source, with that many of the payloads that are waiting.
func (w *Window[Notes]) fill(number uint64, size int, application *payload.Source) *Generation[Notes] {
	g := w.claim(number, size)
	if g.encoder == nil {
		var err error
		g.encoder, err = rnc.NewEncoder(w.shape)
		w.scratch = make([]byte, w.shape.PayloadSize)
		must(err)
	}
	must(g.encoder.Reset(size))
	for range size {
		clear(w.scratch[application.Take(w.scratch):])
		must(g.encoder.Add(w.scratch))
	}
	return g
}
