package multipath

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/airloop/airloop/internal/policy/pricing"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/market"
	"github.com/airloop/airloop/internal/transport/window"
)

// A token's way is its tree, or its next node.
type token struct {
	way  uint16
	made stamp
}

const noToken = math.MaxUint16

// An arc is a hop with tokens waiting for it. A broadcast's is Chen's hyperarc.
type arc struct {
	*market.Hop
	trader   *trader
	throttle *market.Throttle
	batches  []*batch // oldest first
	// By destination: the packets a second that it needs here, and its part of a packet's price.
	needs, prices []float64
	// extras wait for the end of their generation: before a loss they would say nothing new.
	extras   []extra
	owed     map[[2]int]float64 // by destination and way, the part of a token that losses call for
	fedAt    time.Duration
	delivery func(way uint16) float64
}

type extra struct {
	token
	generation  uint64
	destination int
}

// A batch is one generation's tokens, by destination.
type batch struct {
	generation uint64
	tokens     [][]token
}

func (b *batch) packets() (most int) {
	for _, tokens := range b.tokens {
		most = max(most, len(tokens))
	}
	return most
}

func (t *trader) arcTo(node int) *arc {
	hop := t.Hop(node)
	if a, made := hop.Queue.(*arc); made {
		return a
	}
	count := len(t.Flow.Receivers)
	a := &arc{Hop: hop, trader: t, needs: make([]float64, count), prices: make([]float64, count), owed: map[[2]int]float64{}}
	a.throttle, a.delivery = t.NewThrottle(jostling, func() { t.Wake(hop.Port) }), func(uint16) float64 { return 1 }
	if hop.Port != transport.Air {
		a.delivery = func(uint16) float64 { return max(leastDelivery, 1-t.Wire(hop.Port).Loss) }
	}
	hop.Queue, t.arcs = a, append(t.arcs, a)
	return a
}

// jostling is how long other flows may keep an arc from its share.
const jostling = 200 * time.Millisecond

// leastDelivery is the poorest link that is used.
const leastDelivery = 0.05

func (a *arc) load() float64 { return floats.Max(append(a.needs, 0)) / a.Capacity() }

// apportion takes the packets a second by which a destination's need answers a unit of price.
func (a *arc) apportion(yield float64) {
	if len(a.needs) > 0 {
		pricing.Apportion(a.prices, a.needs, a.Price(), yield)
	}
}

// pace holds the arc to its share of the link (y). A token that waits a little finds
// others to travel with; sent alone at once, it would take another flow's time.
func (a *arc) pace() {
	// Tokens that were on their way when a route changed must still get through, in drain seconds or so.
	const spare, drain, unshaped = 0.02, 2, 10.0
	share := unshaped
	if others := a.Link.Load - a.load(); others > 1e-9 && !(a.trader.Scheduled && a.Port == transport.Air) {
		share = max(spare, float64(a.Len())/drain/a.Capacity(), a.load()/a.Link.Load, 1-others/a.trader.Target)
	}
	if a.throttle.Set(share * a.Capacity()); a.trader.Clock.Now()-a.fedAt > a.trader.Interval+time.Duration(min(1, 4/(a.load()*a.Capacity()))*float64(time.Second)) {
		a.release(func(extra) bool { return true })
	}
}

// push sends a token as many times as it takes for one to arrive, on average.
func (a *arc) push(g *generation, destination int, k token) {
	a.fedAt = a.trader.Clock.Now()
	a.release(func(e extra) bool { return e.destination == destination && e.generation != g.Number })
	a.queue(g, destination, k)
	if delivery := a.delivery(k.way); delivery < 1 {
		key := [2]int{destination, int(k.way)}
		for a.owed[key] += 1/delivery - 1; a.owed[key] > 0; a.owed[key]-- {
			a.extras = append(a.extras, extra{k, g.Number, destination})
		}
	}
}

func (a *arc) release(due func(extra) bool) {
	a.extras = slices.DeleteFunc(a.extras, func(e extra) bool {
		if g := a.trader.window.Find(e.generation); g != nil && due(e) {
			a.queue(g, e.destination, e.token)
		}
		return due(e)
	})
}

func (a *arc) queue(g *generation, destination int, k token) {
	a.dropClosed()
	at, found := slices.BinarySearchFunc(a.batches, g.Number, func(b *batch, number uint64) int { return cmp.Compare(b.generation, number) })
	if !found {
		a.batches = slices.Insert(a.batches, at, &batch{g.Number, make([][]token, len(a.needs))})
	}
	if tokens := &a.batches[at].tokens[destination]; float64(len(*tokens)) < 2*float64(g.Size)/a.delivery(k.way) {
		*tokens = append(*tokens, k)
	}
	a.trader.Wake(a.Port)
}

func (a *arc) dropClosed() {
	for len(a.batches) > 0 && (a.trader.window.Find(a.batches[0].generation) == nil || a.batches[0].packets() == 0) {
		a.batches = slices.Delete(a.batches, 0, 1)
	}
}

func (a *arc) Len() (packets int) {
	a.dropClosed()
	for _, b := range a.batches {
		packets += b.packets()
	}
	return packets
}

// Next serves the oldest generation. That lets one destination's tokens fall
// behind until another's, which come a longer way, can share their packets.
func (a *arc) Next(body []byte) int {
	if a.dropClosed(); len(a.batches) == 0 || !a.throttle.Pass() {
		return 0
	}
	t, b := a.trader, a.batches[0]
	g := t.window.Find(b.generation)
	made := stamp(math.MaxUint32)
	for d, tokens := range b.tokens {
		way := uint16(noToken)
		if len(tokens) > 0 {
			way, made, b.tokens[d] = tokens[0].way, min(made, tokens[0].made), tokens[1:]
		}
		binary.BigEndian.PutUint16(body[headerSize+2*d:], way)
	}
	t.window.PutHeader(body, g)
	binary.BigEndian.PutUint32(body[window.HeaderSize:], uint32(made))
	length := t.codedAt() + t.Flow.CarriedSize() + g.Size
	g.Combine(t.Random, body[t.codedAt():length])
	return length
}

// turns deals out tokens in proportion to weights, as evenly as can be.
type turns []float64

// next returns -1 if no weight is above 0.
func (credit *turns) next(weights []float64) (chosen int) {
	*credit = append(*credit, make([]float64, len(weights)-len(*credit))...)
	total, chosen := floats.Sum(weights), -1
	for i, weight := range weights {
		if weight <= 0 {
			continue
		} else if (*credit)[i] += weight / total; chosen < 0 || (*credit)[i] > (*credit)[chosen] {
			chosen = i
		}
	}
	if chosen >= 0 {
		(*credit)[chosen]--
	}
	return chosen
}
