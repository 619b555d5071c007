package coded

import (
	"math/rand/v2"
	"time"

	"github.com/airloop/airloop/rnc"
)

// A generation is what one node holds of one block of payloads.
type generation struct {
	number  uint64
	size    int // 0 in a slot that was never used
	encoder *rnc.Encoder
	decoder *rnc.Decoder // everywhere but at the source

	delivered bool
	wanted    int           // the most packets that any receiver still lacks
	sent      int           // by this node
	repair    float64       // packets owed beyond the node's share
	stirred   time.Duration // when it last made or was given progress
}

func (g *generation) rank() int {
	if g.encoder != nil {
		return g.encoder.Rank()
	}
	return g.decoder.Rank()
}

func (g *generation) add(packet []byte) bool {
	innovative, err := g.decoder.Add(packet)
	return innovative && err == nil
}

func (g *generation) combine(random rand.Source, packet []byte) {
	if g.encoder != nil {
		must(g.encoder.Encode(random, packet))
	} else {
		must(g.decoder.Recode(random, packet))
	}
}

// must marks calls to rnc whose shapes have already been checked.
func must(err error) {
	if err != nil {
		panic(err)
	}
}

// A window is a ring of the open generations. Slots get their memory on first
// use and keep it, so a node that hears nothing costs nothing.
type window struct {
	slots    []generation
	shape    rnc.Generation
	encoding bool
	oldest   uint64
}

func (w *window) find(number uint64) *generation {
	g := &w.slots[number%uint64(len(w.slots))]
	if g.size == 0 || g.number != number || number < w.oldest {
		return nil
	}
	return g
}

// all yields the open generations that this node knows, oldest first.
func (w *window) all(yield func(*generation) bool) {
	for i := range w.slots {
		if g := w.find(w.oldest + uint64(i)); g != nil && !yield(g) {
			return
		}
	}
}

func (w *window) start(number uint64, size int, now time.Duration) *generation {
	g := &w.slots[number%uint64(len(w.slots))]
	*g = generation{number: number, size: size, encoder: g.encoder, decoder: g.decoder, stirred: now}
	var err error
	if w.encoding {
		if g.encoder == nil {
			g.encoder, err = rnc.NewEncoder(w.shape)
			must(err)
		}
		must(g.encoder.Reset(size))
		return g
	}
	if g.decoder == nil {
		g.decoder, err = rnc.NewDecoder(w.shape)
		must(err)
	}
	must(g.decoder.Reset(size))
	return g
}
