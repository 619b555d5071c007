package multipath

import (
	"time"

	"github.com/airloop/airloop/internal/policy/pricing"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/market"
)

// minDelivery is the delivery ratio of the poorest link that is used.
const minDelivery = 0.05

// These limit an arc that shares its link. A share is of the link's capacity.
const (
	// arcBurst is how long other flows may keep an arc from its share, which it then makes up.
	arcBurst = 200 * time.Millisecond
	// Tokens that were on their way when a route changed must still get through. So an arc
	// always has minShare, and enough to empty its queue in drainTime.
	minShare  = 0.02
	drainTime = 2 * time.Second
	// unlimitedShare is for an arc that need not hold back.
	unlimitedShare = 10
	// negligibleLoad is what rounding may leave of the others' load, where there are none.
	negligibleLoad = 1e-9
)

// An arc is a hop with tokens waiting for it. A broadcast's is Chen's hyperarc. It is its hop's [market.Queue].
type arc struct {
	*market.Hop
	endpoint *endpoint
	limiter  *market.RateLimiter
	// delivery is the share of the packets that reach the next node of a token with that label.
	delivery func(label) float64

	needs  []float64 // by destination, the packets a second that it needs here
	prices []float64 // by destination, its part of a packet's price

	batches    []*batch // oldest first
	redundancy redundancy
}

// arcTo returns the arc to a neighbour, or to everyone. The first call makes it.
func (e *endpoint) arcTo(node int) *arc {
	hop := e.Hop(node)
	if a, made := hop.Queue.(*arc); made {
		return a
	}
	a := &arc{
		Hop:        hop,
		endpoint:   e,
		limiter:    e.NewRateLimiter(arcBurst, func() { e.Wake(hop.Port) }),
		needs:      make([]float64, e.destinations()),
		prices:     make([]float64, e.destinations()),
		redundancy: redundancy{owed: map[tokenStream]float64{}},
	}
	a.delivery = func(label) float64 { return a.unicastDelivery() }
	hop.Queue = a
	e.arcs = append(e.arcs, a)
	return a
}

// unicastDelivery is 1 on the air, where the radio retries and the measured capacity allows for losses.
func (a *arc) unicastDelivery() float64 {
	if a.Port == transport.Air {
		return 1
	}
	return max(minDelivery, 1-a.endpoint.Wire(a.Port).Loss)
}

// load is the share of the link that the flow needs. One packet serves all
// destinations, so that is the greatest of their needs and not the sum.
func (a *arc) load() float64 {
	greatest := 0.0
	for _, need := range a.needs {
		greatest = max(greatest, need)
	}
	return greatest / a.Capacity()
}

// apportionPrice divides a packet's price among the destinations (Chen 8). It takes
// the packets a second by which a destination's need answers a unit of price.
func (a *arc) apportionPrice(yield float64) {
	if len(a.needs) > 0 {
		pricing.Apportion(a.prices, a.needs, a.Price(), yield)
	}
}

// limitToShare holds the arc to its share of the link (y). A token that waits a little finds
// others to travel with; sent alone at once, it would take another flow's time.
func (a *arc) limitToShare() { a.limiter.SetRate(a.share() * a.Capacity()) }

func (a *arc) share() float64 {
	othersLoad := a.Link.Load - a.load()
	waitsForSlots := a.endpoint.Scheduled && a.Port == transport.Air
	if othersLoad <= negligibleLoad || waitsForSlots {
		return unlimitedShare
	}
	toDrain := float64(a.Len()) / drainTime.Seconds() / a.Capacity()
	proportional := a.load() / a.Link.Load
	leftOver := 1 - othersLoad/a.endpoint.Target
	return max(minShare, toDrain, proportional, leftOver)
}
