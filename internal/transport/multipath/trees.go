package multipath

import (
	"math"
	"slices"

	"github.com/airloop/airloop/internal/policy/pricing"
	"github.com/airloop/airloop/internal/transport/market"
)

// The values of an answer. An order is the tree's rate and the whole flow's.
const (
	answerPrice = iota
	answerCapacity
	answerSize
)

// trees is the router for given coding subgraphs (Chen 6 to 9).
type trees struct {
	*trader
	trees []*market.Tree // nil for one that misses this node
	// At the source:
	split  pricing.Split
	shares []float64
	rate   float64
	turns  turns
}

func newTrees(t *trader) *trees {
	count := len(t.Flow.Trees)
	ts := &trees{trader: t, split: slices.Repeat(pricing.Split{1 / float64(count)}, count), shares: make([]float64, count)}
	for r, route := range t.Flow.Trees {
		tree := t.NewTree(byte(r), route, market.Rules{
			OrderSize: 2, AnswerSize: answerSize,
			Instruct: func(*market.Branch) []float64 { return ts.order(r) },
			Reply:    func() []float64 { return ts.reply(r) },
		})
		if ts.trees = append(ts.trees, tree); tree != nil {
			for _, b := range tree.Branches {
				t.arcTo(b.To)
			}
		}
	}
	return ts
}

func (ts *trees) order(r int) []float64 {
	if ts.Sources != nil {
		return []float64{ts.shares[r] * ts.rate, ts.rate}
	}
	return ts.trees[r].Order()
}

// reply adds up the tree's price from here on. On a link, a tree pays for the destinations that it serves there.
func (ts *trees) reply(r int) []float64 {
	answer := []float64{answerCapacity: math.MaxFloat32}
	for _, b := range ts.trees[r].Branches {
		if b.Answer == nil {
			return nil
		}
		a := ts.arcTo(b.To)
		answer[answerPrice] += b.Answer[answerPrice]
		answer[answerCapacity] = min(answer[answerCapacity], b.Answer[answerCapacity], a.Capacity()*a.delivery(0))
		for _, d := range b.Behind {
			answer[answerPrice] += a.prices[d] / a.delivery(0)
		}
	}
	return answer
}

func (ts *trees) demand() {
	for _, tree := range ts.trees {
		if tree != nil {
			tree.Expire()
		}
	}
	for _, a := range ts.arcs {
		clear(a.needs)
		var yield float64
		for r, tree := range ts.trees {
			if tree == nil || ts.order(r) == nil {
				continue
			}
			for _, b := range tree.Branches {
				if b.Hop == a.Hop {
					yield += ts.need(a, b, r)
				}
			}
		}
		if yield > 0 {
			a.apportion(yield * a.Capacity() * a.Capacity())
		}
		a.Ask(pricing.Demand{Load: a.load(), Yield: yield})
	}
}

// need adds a tree to an arc's needs, and returns its yield.
func (ts *trees) need(a *arc, b *market.Branch, r int) float64 {
	rate, whole, u := ts.order(r)[0], ts.order(r)[1], ts.Flow.Receivers[0].Utility
	for _, d := range b.Behind {
		a.needs[d] += rate / a.delivery(0)
	}
	// The whole flow gives way to a price, and this tree besides.
	buyer := pricing.Buyer{Utility: u, Rate: whole, Cost: 1 / (a.Capacity() * a.delivery(0)), Hops: len(ts.Flow.Trees[r]), Lag: ts.trees[r].Lag}
	const least = 0.03
	share := max(least, rate/(1+whole))
	return a.Link.Scaled(buyer).Yield * share * (share + u.Alpha*pricing.Damping*2)
}

func (ts *trees) answer(least, most float64) (float64, *float64) {
	var paid *float64
	if ts.Sources != nil {
		paid = ts.decide(least, most)
	}
	for _, tree := range ts.trees {
		if tree != nil {
			tree.Exchange()
		}
	}
	return ts.rate, paid
}

func (ts *trees) decide(least, most float64) *float64 {
	prices, capacity, lag := make([]float64, len(ts.trees)), 0.0, 0.0
	for r, tree := range ts.trees {
		prices[r] = math.Inf(1)
		if answer := ts.reply(r); answer != nil {
			prices[r], capacity, lag = answer[answerPrice], capacity+answer[answerCapacity], max(lag, tree.Lag)
		}
	}
	if lag == 0 {
		ts.rate = 0
		return nil
	}
	u, price := ts.Flow.Receivers[0].Utility, 0.0
	ts.shares, price = ts.split.Adapt(prices, u.Slope(ts.rate), lag)
	ts.rate = pricing.Rate(u, price, least, min(most, 1.5*capacity))
	return &price
}

func (ts *trees) choose() uint16 { return uint16(max(0, ts.turns.next(ts.shares))) }

func (ts *trees) route(destination int, way uint16) (*arc, uint16) {
	for _, b := range ts.trees[way].Branches {
		if slices.Contains(b.Behind, destination) {
			return b.Queue.(*arc), way
		}
	}
	return nil, 0
}

func (ts *trees) accepts(from int, way uint16) bool {
	return int(way) < len(ts.trees) && ts.trees[way] != nil && ts.trees[way].Parent == from
}

func (ts *trees) nodePrices() map[string]float64 { return nil }
