// Package elastic is unicast whose source sends at the rate that its path's price
// makes worthwhile (Low and Lapsley, "Optimization Flow Control I").
//
// In algorithm A2, sources and links act in every interval on what they last heard.
// In A1, a source waits until every link of its path has a new price, and a link
// until every source has answered its last. That gives the paper's sequence
// whatever the delays, with no common clock.
package elastic

import (
	"math"
	"slices"

	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/policy/pricing"
	"github.com/airloop/airloop/internal/transport/market"
)

// The values of an order, and of an answer.
const (
	orderRound = iota
	orderRate
	orderHighest
	orderSize
)

const (
	answerRound = iota
	answerPrice
	answerCapacity
	answerFresh // 1 if every link has updated its price since the round began
	answerSize
)

// rounds are counted modulo this, which a float32 holds exactly.
const rounds = 1 << 20

type trader struct {
	*market.Stall
	tree *market.Tree   // nil off the path
	next *market.Branch // nil there, and at the receiver

	order []float64
	rates pricing.Estimate
	// For A1: the versions of the link's price that the source was last told, and that its rate answers.
	quoted, answered int
	engaged          bool

	source *source
}

type source struct {
	appetite market.Appetite
	throttle *market.Throttle
	arrivals *loop.Timer
	prices   pricing.Estimate
	price    *float64
	allowed  float64
}

func newTrader(stall *market.Stall) market.Trader {
	t := &trader{Stall: stall, rates: pricing.Estimate{Depth: 1}}
	if stall.Averaged {
		t.rates.Depth = pricing.Averaged
	}
	t.tree = stall.NewTree(0, stall.Flow.Tree, market.Rules{OrderSize: orderSize, AnswerSize: answerSize, Instruct: t.instruct, Reply: t.reply})
	if t.tree != nil && t.tree.Branches != nil {
		t.next = t.tree.Branches[0]
	}
	if stall.Sources != nil && t.next != nil {
		t.source = &source{throttle: stall.NewThrottle(market.Lateness, t.Offered), arrivals: stall.Timer(t.Offered), prices: pricing.Estimate{Depth: t.rates.Depth}}
		t.take(make([]float64, orderSize))
	}
	return t
}

func (t *trader) take(order []float64) {
	if t.order != nil && order[orderRound] != t.order[orderRound] {
		t.answered = t.quoted
	}
	t.order = order
	t.rates.Hear(order[orderRate])
}

func (t *trader) instruct(*market.Branch) []float64 {
	if t.source == nil {
		t.take(t.tree.Order())
	}
	return t.order
}

// reply adds this link to what lies beyond it.
func (t *trader) reply() []float64 {
	if t.next == nil {
		return []float64{answerRound: t.tree.Order()[orderRound], answerCapacity: math.MaxFloat32, answerFresh: 1}
	} else if t.next.Answer == nil {
		return nil
	}
	answer, link := slices.Clone(t.next.Answer), t.next.Link
	if !t.engaged {
		t.engaged, t.answered = true, link.Version-1
	}
	if t.quoted = link.Version; t.quoted == t.answered || answer[answerRound] != t.order[orderRound] {
		answer[answerFresh] = 0
	}
	answer[answerPrice], answer[answerCapacity] = answer[answerPrice]+t.next.Price(), min(answer[answerCapacity], t.next.Capacity())
	return answer
}

func (t *trader) Demand() {
	if t.next == nil {
		if t.tree != nil {
			t.tree.Expire()
		}
		return
	}
	if t.tree.Expire(); t.next.Answer == nil {
		t.engaged = false
	}
	if t.source == nil && t.tree.Order() == nil {
		t.engaged = false
		return
	}
	link := t.next.Link
	buyer := pricing.Buyer{Utility: t.Flow.Receivers[0].Utility, Rate: t.rates.Value(), Cost: 1 / t.next.Capacity(), Hops: len(t.Flow.Tree)}
	if buyer.Lag = t.tree.Lag + float64(t.rates.Depth-1); t.Synchronous {
		buyer.Lag, link.Held = 1, link.Held || t.engaged && t.answered != link.Version
	}
	if t.Constant {
		t.next.Ask(pricing.Bounded(buyer, t.order[orderHighest]))
	} else {
		t.next.Ask(link.Scaled(buyer))
	}
}

func (t *trader) Answer() {
	if t.source != nil {
		t.choose(t.reply())
	}
	if t.tree != nil {
		t.tree.Exchange()
	}
}

// choose sets the source's rate. With no word from its path it sends nothing, since that would only be lost.
func (t *trader) choose(answer []float64) {
	s, most := t.source, t.source.appetite.Measure(t.Stall)
	if t.Synchronous && answer != nil && answer[answerFresh] == 0 {
		return
	}
	least := min(t.Flow.Least(), most)
	order := []float64{orderRound: math.Mod(t.order[orderRound]+1, rounds), orderHighest: 0}
	if s.price, s.allowed = nil, 0; answer != nil {
		// It may ask for more than it would send, which brings a price up sooner.
		if order[orderHighest] = min(most, answer[answerCapacity]); !t.Constant {
			order[orderHighest] = min(most, 2*answer[answerCapacity])
		}
		s.prices.Hear(answer[answerPrice])
		s.price = new(s.prices.Value())
		order[orderRate] = pricing.Rate(t.Flow.Receivers[0].Utility, *s.price, least, order[orderHighest])
		s.allowed = min(order[orderRate], max(least, t.Target*answer[answerCapacity]))
	}
	t.take(order)
	s.throttle.Set(s.allowed)
}

func (t *trader) Offered() {
	if t.source == nil {
		return
	}
	for t.Sources[0].Waiting(t.Elapsed()) > 0 {
		if !t.source.throttle.Pass() {
			return
		}
		t.next.Push(t.Take(0))
	}
	t.Await(t.source.arrivals)
}

func (t *trader) Carry(from int, body []byte) bool {
	switch _, sound := t.Layer(body); {
	case !sound || t.tree == nil || from != t.tree.Parent:
	case t.next != nil:
		t.next.Push(slices.Clone(body))
	case t.Sink != nil:
		t.Deliver(body)
	}
	return false
}

func (t *trader) Prices() *market.Prices {
	if t.source == nil {
		return nil
	}
	return &market.Prices{Route: t.source.price, Allowed: new(t.source.allowed)}
}
