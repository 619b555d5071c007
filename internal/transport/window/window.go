// Package window holds the generations of a coded flow that are open at one node.
package window

import (
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport/payload"
	"github.com/airloop/airloop/rnc"
)

// A Window is a ring of the open generations. Memory is taken on first use and then
// passed on from closed generations, so a node that hears nothing costs nothing.
type Window[Notes any] struct {
	// Oldest is the number of the oldest open generation. A transport closes generations by raising it.
	Oldest uint64

	newest  uint64 // the highest number that has been opened
	slots   []Generation[Notes]
	shape   rnc.Generation
	scratch []byte // for one payload, at the source
}

// New returns an empty window for a flow.
func New[Notes any](flow *spec.Flow, o Options) Window[Notes] {
	return Window[Notes]{
		slots: make([]Generation[Notes], o.Window),
		shape: rnc.Generation{Payloads: o.Generation, PayloadSize: flow.CarriedSize()},
	}
}

// width is how many generations may be open.
func (w *Window[Notes]) width() uint64 { return uint64(len(w.slots)) }

func (w *Window[Notes]) slot(number uint64) *Generation[Notes] { return &w.slots[number%w.width()] }

// Find returns nil for a generation that is closed or unknown.
func (w *Window[Notes]) Find(number uint64) *Generation[Notes] {
	g := w.slot(number)
	if g.Size == 0 || g.Number != number || number < w.Oldest {
		return nil
	}
	return g
}

// All yields the open generations that this node knows, oldest first.
func (w *Window[Notes]) All(yield func(*Generation[Notes]) bool) {
	for i := uint64(0); i < w.width() && w.Oldest+i <= w.newest; i++ {
		g := w.Find(w.Oldest + i)
		if g != nil && !yield(g) {
			return
		}
	}
}

// claim empties a generation's slot, but for the memory of its encoder or decoder.
func (w *Window[Notes]) claim(number uint64, size int) *Generation[Notes] {
	g := w.slot(number)
	if g.Size == 0 {
		w.takeOverClosed(g)
	}
	w.newest = max(w.newest, number)
	*g = Generation[Notes]{Number: number, Size: size, encoder: g.encoder, decoder: g.decoder}
	return g
}

// takeOverClosed moves the memory of a closed generation, if there is one, to an unused slot.
func (w *Window[Notes]) takeOverClosed(unused *Generation[Notes]) {
	for i := range w.slots {
		other := &w.slots[i]
		if other.Size > 0 && other.Number < w.Oldest {
			*unused, *other = *other, *unused
			return
		}
	}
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

// fill opens a generation at the source, with that many of the payloads that are waiting.
func (w *Window[Notes]) fill(number uint64, size int, application *payload.Source) *Generation[Notes] {
	g := w.claim(number, size)
	if g.encoder == nil {
		var err error
		g.encoder, err = rnc.NewEncoder(w.shape)
		must(err)
		w.scratch = make([]byte, w.shape.PayloadSize)
	}
	must(g.encoder.Reset(size))
	for range size {
		length := application.Take(w.scratch)
		clear(w.scratch[length:]) // a short datagram is padded
		must(g.encoder.Add(w.scratch))
	}
	return g
}
