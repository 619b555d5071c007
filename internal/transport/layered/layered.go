// Package layered is multicast of cumulative layers, in which each branch of the tree
// gets as many as are worth its price (Kar and Tassiulas, "Multicast Rate Control using
// Lagrangian Relaxation and Dynamic Programming").
//
// A level is a number of layers, counted from the base. Tables of the profit at each level go up the
// tree as feedback, and the chosen levels come down it as requests. A link that cannot be filled
// by whole layers goes back and forth between two levels.
package layered

import (
	"math"
	"slices"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/policy/pricing"
	"github.com/airloop/airloop/internal/transport/market"
	"github.com/airloop/airloop/mac/mmu"
)

// treePacket is the type of all of a flow's control packets.
const treePacket market.PacketType = 0

const (
	// priceDamping slows a price, so that while a level takes effect it does not run on past the next.
	priceDamping = 2
	// rateMemory is the time over which a branch's rate is averaged, as a multiple of the tree's lag.
	rateMemory = 10
)

// An endpoint is one node of a flow's tree. It implements [market.Algorithm].
type endpoint struct {
	*market.Endpoint
	tree     *market.Tree // nil off the tree
	children []*child
	rates    pricing.Levels // packets a second at each level
	arrivals *loop.Timer    // fires when the application has its next payload
}

// A child is a branch of the tree, with what is sent along it.
type child struct {
	*market.Branch
	level    int
	meanRate float64 // packets a second
}

func (c *child) takes(layer int) bool { return layer < c.level }

func newEndpoint(base *market.Endpoint) market.Algorithm {
	e := &endpoint{Endpoint: base, rates: pricing.NewLevels(base.Flow.Layers)}
	e.tree = e.NewTree(treePacket, e.Flow.Tree, market.TreeMessages{
		RequestSize:  1,
		FeedbackSize: len(e.Flow.Layers),
		Request:      e.chooseLevel,
		Feedback:     e.profitTable,
	})
	if e.tree != nil {
		for _, branch := range e.tree.Branches {
			e.children = append(e.children, &child{Branch: branch})
		}
	}
	e.arrivals = e.NewTimer(e.Offered)
	if e.Sources != nil {
		e.arrivals.After(0)
	}
	return e
}

// ownLevel is how many layers reach this node.
func (e *endpoint) ownLevel() int {
	all := len(e.Flow.Layers)
	if e.Sources != nil && !e.Sources[0].Paused() {
		return all
	}
	request := e.tree.Request()
	if request == nil {
		return 0
	}
	return int(min(request[0], float64(all)))
}

// ownReceiver is nil unless this node is a receiver that has joined and not left.
func (e *endpoint) ownReceiver() *spec.Receiver {
	if e.Sink == nil {
		return nil
	}
	receiver := &e.Flow.Receivers[e.Flow.ReceiverAt(e.Self)]
	if !receiver.Present(e.Elapsed()) {
		return nil
	}
	return receiver
}

// chooseLevel sets a branch's level to the most profitable (Kar 27), and returns the request that says so.
func (e *endpoint) chooseLevel(branch *market.Branch) []float64 {
	c := e.children[slices.Index(e.tree.Branches, branch)]
	c.level = 0
	if c.Feedback != nil {
		// Any layer above the first level that fills the link would only be dropped.
		filling, _ := slices.BinarySearch(e.rates, c.Capacity())
		c.level = e.rates.Choose(decodeTable(c.Feedback), c.Price(), min(e.ownLevel(), filling))
	}
	return []float64{float64(c.level)}
}

// profitTable is the node's feedback: the most that it and its subtree can gain at each level (Kar 28).
func (e *endpoint) profitTable() []float64 {
	profit := make(pricing.Table, len(e.rates))
	if receiver := e.ownReceiver(); receiver != nil {
		profit = e.rates.Table(receiver.Utility, receiver.Require)
	}
	for _, c := range e.children {
		if c.Feedback != nil {
			e.rates.AddBranch(profit, decodeTable(c.Feedback), c.Price())
		}
	}
	return encodeTable(profit)
}

// encodeTable gives the gain from each layer, which keeps more precision in a float32 than the sums would.
func encodeTable(profit pricing.Table) []float64 {
	gains := make([]float64, len(profit)-1)
	for layer := range gains {
		gains[layer] = profit[layer+1] - profit[layer]
	}
	return gains
}

func decodeTable(gains []float64) pricing.Table {
	profit := make(pricing.Table, len(gains)+1)
	for layer, gain := range gains {
		profit[layer+1] = profit[layer] + gain
	}
	return profit
}

// AddDemand implements [market.Algorithm]. It gives each link the flow's part of the gradient (Kar 7).
func (e *endpoint) AddDemand() {
	if e.tree == nil {
		return
	}
	e.tree.Expire()
	for _, c := range e.children {
		c.level = min(c.level, e.ownLevel())
		if c.Feedback == nil {
			c.level = 0
		}
		rate := e.rates[c.level]
		c.meanRate += (rate - c.meanRate) / (rateMemory * e.tree.Lag)

		// The step is scaled at the mean rate. If it depended on the level, the mean load would miss its target.
		demand := c.Link.Scaled(pricing.Buyer{
			Utility: e.mostElasticUtility(c),
			Rate:    max(c.meanRate, e.rates[1]),
			Cost:    1 / c.Capacity(),
			Hops:    1,
			Lag:     priceDamping * e.tree.Lag,
		})
		demand.Load = rate / c.Capacity()
		c.Ask(demand)
	}
}

// mostElasticUtility is that of the receiver behind a child whose demand changes most with the price.
func (e *endpoint) mostElasticUtility(c *child) mmu.Utility {
	var chosen mmu.Utility
	least := math.Inf(1)
	for _, index := range c.Behind {
		utility := e.Flow.Receivers[index].Utility
		curvature := utility.Alpha * utility.Slope(c.meanRate) // but for a factor that all have
		if curvature < least {
			chosen = utility
			least = curvature
		}
	}
	return chosen
}

// ReactToPrices implements [market.Algorithm]. Levels are chosen as the requests go out.
func (e *endpoint) ReactToPrices() {
	if e.tree != nil {
		e.tree.Exchange()
	}
}

// Offered implements [market.Algorithm]. The source passes over the layers that no child takes.
func (e *endpoint) Offered() {
	for layer, source := range e.Sources {
		wanted := slices.ContainsFunc(e.children, func(c *child) bool { return c.takes(layer) })
		for range source.Waiting(e.Elapsed()) {
			if wanted {
				e.forward(e.Take(layer), layer)
			} else {
				source.Skip()
			}
		}
	}
	e.Await(e.arrivals)
}

func (e *endpoint) forward(body []byte, layer int) {
	for _, c := range e.children {
		if c.takes(layer) {
			c.Push(body)
		}
	}
}

// ReceiveData implements [market.Algorithm].
func (e *endpoint) ReceiveData(from int, body []byte) (innovative bool) {
	layer, valid := e.Layer(body)
	if !valid || e.tree == nil || from != e.tree.Parent {
		return false
	}
	if e.ownReceiver() != nil {
		e.Deliver(body)
	}
	if e.children != nil {
		e.forward(slices.Clone(body), layer)
	}
	return false
}

// Prices implements [market.Algorithm]. A layered flow has only its links'.
func (e *endpoint) Prices() *market.Prices { return nil }
