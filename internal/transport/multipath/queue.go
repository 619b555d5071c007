package multipath

import (
	"cmp"
	"math"
	"slices"
)

// maxQueuedGenerations limits the tokens that wait for one destination in one batch. It
// is a multiple of what it takes to bring the generation across the link.
const maxQueuedGenerations = 2

// A batch is the tokens of one generation that wait for an arc.
type batch struct {
	generation uint64
	tokens     [][]token // by destination
}

// packets is how many packets it takes to carry the batch.
func (b *batch) packets() int {
	most := 0
	for _, tokens := range b.tokens {
		most = max(most, len(tokens))
	}
	return most
}

// push queues a token, and on a lossy link plans as many copies as it takes for one to arrive, on average.
func (a *arc) push(g *generation, destination int, t token) {
	a.releaseRedundant(func(r redundantToken) bool {
		return r.destination == destination && r.generation != g.Number
	})
	a.enqueue(g, destination, t)
	a.planRedundant(g, destination, t)
}

func (a *arc) enqueue(g *generation, destination int, t token) {
	a.dropFinishedBatches()
	b := a.batchOf(g)
	limit := maxQueuedGenerations * float64(g.Size) / a.delivery(t.label)
	if float64(len(b.tokens[destination])) < limit {
		b.tokens[destination] = append(b.tokens[destination], t)
	}
	a.endpoint.Wake(a.Port)
}

// batchOf makes the generation's batch if there is none.
func (a *arc) batchOf(g *generation) *batch {
	at, found := slices.BinarySearchFunc(a.batches, g.Number, func(b *batch, number uint64) int {
		return cmp.Compare(b.generation, number)
	})
	if !found {
		b := &batch{generation: g.Number, tokens: make([][]token, a.endpoint.destinations())}
		a.batches = slices.Insert(a.batches, at, b)
	}
	return a.batches[at]
}

// dropFinishedBatches drops those at the front that are empty, or whose generation has closed.
func (a *arc) dropFinishedBatches() {
	for len(a.batches) > 0 {
		first := a.batches[0]
		if a.endpoint.window.Find(first.generation) != nil && first.packets() > 0 {
			return
		}
		a.batches = slices.Delete(a.batches, 0, 1)
	}
}

// Len implements [market.Queue].
func (a *arc) Len() (packets int) {
	a.dropFinishedBatches()
	for _, b := range a.batches {
		packets += b.packets()
	}
	return packets
}

// Next implements [market.Queue]. It serves the oldest generation. That lets one destination's
// tokens fall behind until another's, which come a longer way, can share their packets.
func (a *arc) Next(body []byte) int {
	a.dropFinishedBatches()
	if len(a.batches) == 0 || !a.limiter.Allow() {
		return 0
	}
	e := a.endpoint
	oldest := a.batches[0]
	g := e.window.Find(oldest.generation)

	e.window.PutHeader(body, g)
	oldest.moveTokensTo(body)
	length := e.codedOffset() + e.Flow.CarriedSize() + g.Size
	g.Combine(e.Random, body[e.codedOffset():length])
	return length
}

// moveTokensTo puts the first token of each destination in a packet.
func (b *batch) moveTokensTo(body []byte) {
	oldest := timestamp(math.MaxUint32)
	for destination, tokens := range b.tokens {
		if len(tokens) == 0 {
			writeLabel(body, destination, noToken)
			continue
		}
		writeLabel(body, destination, tokens[0].label)
		oldest = min(oldest, tokens[0].madeAt)
		b.tokens[destination] = tokens[1:]
	}
	writeTimestamp(body, oldest)
}
