// Package layered is multicast of cumulative layers, in which each branch of the tree
// gets as many as are worth its price (Kar and Tassiulas, "Multicast Rate Control using
// Lagrangian Relaxation and Dynamic Programming").
//
// Tables of profit go up the tree and levels come down it. A link that cannot be filled
// by whole layers goes back and forth between two levels.
package layered

import (
	"math"
	"slices"

	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/policy/pricing"
	"github.com/airloop/airloop/internal/transport/market"
	"github.com/airloop/airloop/mac/mmu"
)

// caution slows a price, so that while a level takes effect it does not run on past the next.
const caution = 2

type trader struct {
	*market.Stall
	tree     *market.Tree // nil off the tree
	levels   pricing.Levels
	children map[*market.Branch]*child
	arrivals *loop.Timer
}

type child struct {
	level int
	mean  float64 // of its rate
}

func newTrader(stall *market.Stall) market.Trader {
	t := &trader{Stall: stall, levels: pricing.NewLevels(stall.Flow.Layers), children: map[*market.Branch]*child{}}
	t.tree = stall.NewTree(0, stall.Flow.Tree, market.Rules{OrderSize: 1, AnswerSize: len(stall.Flow.Layers), Instruct: t.instruct, Reply: t.reply})
	for _, b := range t.branches() {
		t.children[b] = new(child)
	}
	if t.arrivals = stall.Timer(t.Offered); stall.Sources != nil {
		t.arrivals.After(0)
	}
	return t
}

func (t *trader) branches() []*market.Branch {
	if t.tree == nil {
		return nil
	}
	return t.tree.Branches
}

// gets is the node's own level.
func (t *trader) gets() int {
	if t.Sources != nil && !t.Sources[0].Paused() {
		return len(t.Flow.Layers)
	} else if order := t.tree.Order(); order != nil {
		return int(min(order[0], float64(len(t.Flow.Layers))))
	}
	return 0
}

// table adds up an answer. A table travels as its steps, which keep their precision.
func table(steps []float64) pricing.Table { return pricing.Table(pricing.NewLevels(steps)) }

func (t *trader) instruct(b *market.Branch) []float64 {
	c := t.children[b]
	if c.level = 0; b.Answer != nil {
		// More than the first level that overfills the link would only be dropped.
		fits, _ := slices.BinarySearch(t.levels, b.Capacity())
		c.level = t.levels.Choose(table(b.Answer), b.Price(), min(t.gets(), fits))
	}
	return []float64{float64(c.level)}
}

func (t *trader) present() bool {
	return t.Sink != nil && t.Flow.Receivers[t.Flow.ReceiverAt(t.Self)].Present(t.Elapsed())
}

func (t *trader) reply() []float64 {
	profit := make(pricing.Table, len(t.levels))
	if t.present() {
		r := t.Flow.Receivers[t.Flow.ReceiverAt(t.Self)]
		profit = t.levels.Table(r.Utility, r.Require)
	}
	for _, b := range t.branches() {
		if b.Answer != nil {
			t.levels.AddBranch(profit, table(b.Answer), b.Price())
		}
	}
	for k := range t.Flow.Layers {
		profit[k] = profit[k+1] - profit[k]
	}
	return profit[:len(t.Flow.Layers)]
}

func (t *trader) Demand() {
	if t.tree == nil {
		return
	}
	t.tree.Expire()
	for _, b := range t.branches() {
		c := t.children[b]
		if c.level = min(c.level, t.gets()); b.Answer == nil {
			c.level = 0
		}
		// The step must not depend on the level, or the mean load would miss its target.
		const memory = 10
		c.mean += (t.levels[c.level] - c.mean) / (memory * t.tree.Lag)
		d := b.Link.Scaled(pricing.Buyer{Utility: t.touchiest(b, c.mean), Rate: max(c.mean, t.levels[1]), Cost: 1 / b.Capacity(), Hops: 1, Lag: caution * t.tree.Lag})
		d.Load = t.levels[c.level] / b.Capacity()
		b.Ask(d)
	}
}

// touchiest is the utility, of those behind a branch, that answers a price most sharply.
func (t *trader) touchiest(b *market.Branch, rate float64) (u mmu.Utility) {
	least := math.Inf(1)
	for _, i := range b.Behind {
		if own := t.Flow.Receivers[i].Utility; own.Alpha*own.Slope(rate) < least {
			u, least = own, own.Alpha*own.Slope(rate)
		}
	}
	return u
}

func (t *trader) Answer() {
	if t.tree != nil {
		t.tree.Exchange()
	}
}

func (t *trader) Offered() {
	for layer, source := range t.Sources {
		for range source.Waiting(t.Elapsed()) {
			if slices.ContainsFunc(t.branches(), func(b *market.Branch) bool { return layer < t.children[b].level }) {
				t.forward(t.Take(layer), layer)
			} else {
				source.Skip()
			}
		}
	}
	t.Await(t.arrivals)
}

func (t *trader) forward(body []byte, layer int) {
	for _, b := range t.branches() {
		if layer < t.children[b].level {
			b.Push(body)
		}
	}
}

func (t *trader) Carry(from int, body []byte) bool {
	layer, sound := t.Layer(body)
	if !sound || t.tree == nil || from != t.tree.Parent {
		return false
	}
	if t.present() {
		t.Deliver(body)
	}
	if t.branches() != nil {
		t.forward(slices.Clone(body), layer)
	}
	return false
}

func (t *trader) Prices() *market.Prices { return nil }
