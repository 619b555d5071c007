package multipath

import (
	"cmp"
	"math"
	"slices"

	"github.com/airloop/airloop/internal/policy/pricing"
	"github.com/airloop/airloop/internal/transport/market"
)

// minTreeShare is the least share of the flow that a tree counts for in a price's step, so that
// the step on the links of an unused tree stays finite.
const minTreeShare = 0.03

// A treeRequest goes down a tree. Its rates are in packets a second.
type treeRequest struct {
	treeRate float64
	flowRate float64 // of all the trees together
}

const treeRequestSize = 2

func (r treeRequest) encode() []float64 { return []float64{r.treeRate, r.flowRate} }

func decodeTreeRequest(values []float64) treeRequest {
	return treeRequest{treeRate: values[0], flowRate: values[1]}
}

// A treeFeedback comes up a tree, and describes it from its sender on.
type treeFeedback struct {
	price    float64 // of a packet
	capacity float64 // of the narrowest link, in packets a second that arrive
	// reached are the destinations that have answered. It is sent only if all agents can read it.
	reached destinationSet
}

const treeFeedbackSize = 2

func (f treeFeedback) encode() []float64 { return []float64{f.price, f.capacity} }

func decodeTreeFeedback(values []float64) treeFeedback {
	return treeFeedback{price: values[0], capacity: values[1]}
}

// A treeRouter is the router for given coding subgraphs (Chen 6 to 9). A token's label is the index of its tree.
type treeRouter struct {
	*endpoint
	trees []*market.Tree // nil for one that misses this node

	// The rest is of the source.
	rate       float64
	reached    destinationSet
	split      pricing.Split // the shares that the trees are settling to
	shares     []float64     // the shares in use now
	roundRobin weightedRoundRobin
}

func newTreeRouter(e *endpoint) *treeRouter {
	count := len(e.Flow.Trees)
	r := &treeRouter{
		endpoint: e,
		split:    slices.Repeat(pricing.Split{1 / float64(count)}, count),
		shares:   make([]float64, count),
		reached:  allOf(e.destinations()),
	}
	for index, route := range e.Flow.Trees {
		tree := e.NewTree(market.PacketType(index), route, r.messages(index))
		r.trees = append(r.trees, tree)
		if tree == nil {
			continue
		}
		for _, branch := range tree.Branches {
			e.arcTo(branch.To)
		}
	}
	return r
}

func (r *treeRouter) messages(index int) market.TreeMessages {
	feedbackSize := treeFeedbackSize
	if r.TellsReach {
		feedbackSize += setParts
	}
	return market.TreeMessages{
		RequestSize:  treeRequestSize,
		FeedbackSize: feedbackSize,
		Request: func(*market.Branch) []float64 {
			request, _ := r.request(index)
			return request.encode()
		},
		Feedback: func() []float64 {
			feedback, known := r.feedback(index)
			if !known {
				return nil
			}
			return append(feedback.encode(), feedback.reached.encode()...)[:feedbackSize]
		},
	}
}

// request is what the source asks of a tree. It is unknown off the tree, and while the parent is silent.
func (r *treeRouter) request(index int) (_ treeRequest, known bool) {
	tree := r.trees[index]
	switch {
	case tree == nil:
		return treeRequest{}, false
	case r.Sources != nil:
		return treeRequest{treeRate: r.shares[index] * r.rate, flowRate: r.rate}, true
	case tree.Request() == nil:
		return treeRequest{}, false
	}
	return decodeTreeRequest(tree.Request()), true
}

// feedback adds up a tree's price from here on, and is unknown if it leads to no destination now.
// On each link, a tree pays for the destinations that it serves there.
func (r *treeRouter) feedback(index int) (_ treeFeedback, known bool) {
	total := treeFeedback{capacity: math.MaxFloat32}
	if own := r.Flow.ReceiverAt(r.Self); own >= 0 {
		total.reached = 1 << own
	}
	for _, branch := range r.trees[index].Branches {
		if branch.Feedback == nil && !r.TellsReach {
			return treeFeedback{}, false
		}
		if branch.Feedback == nil {
			continue
		}
		beyond := decodeTreeFeedback(branch.Feedback)
		a := r.arcTo(branch.To)
		delivery := a.unicastDelivery()
		total.capacity = min(total.capacity, beyond.capacity, a.Capacity()*delivery)
		total.price += beyond.price
		for _, destination := range r.reachedBy(branch) {
			total.price += a.prices[destination] / delivery
			total.reached |= 1 << destination
		}
	}
	return total, total.reached != 0
}

// reachedBy lists the destinations behind a branch, less any that its feedback says are cut off.
func (r *treeRouter) reachedBy(branch *market.Branch) []int {
	if !r.TellsReach {
		return branch.Behind
	}
	if branch.Feedback == nil {
		return nil
	}
	reached := decodeSet(branch.Feedback[treeFeedbackSize:])
	return slices.DeleteFunc(slices.Clone(branch.Behind), func(destination int) bool { return !reached.has(destination) })
}

func (r *treeRouter) reaches(destination int) bool { return r.reached.has(destination) }

// widestReach returns the destinations of the tree that reaches the most. While no tree has answered,
// it returns them all.
func (r *treeRouter) widestReach() destinationSet {
	var widest destinationSet
	for index := range r.trees {
		if feedback, _ := r.feedback(index); feedback.reached.size() > widest.size() {
			widest = feedback.reached
		}
	}
	return cmp.Or(widest, allOf(r.destinations()))
}

func (r *treeRouter) addDemand() {
	for _, tree := range r.trees {
		if tree != nil {
			tree.Expire()
		}
	}
	for _, a := range r.arcs {
		clear(a.needs)
		yield := 0.0
		for index := range r.trees {
			yield += r.addNeeds(a, index)
		}
		if yield > 0 {
			// A link's yield is in shares of its time, and a destination's in packets.
			a.apportionPrice(yield * a.Capacity() * a.Capacity())
		}
		a.Ask(pricing.Demand{Load: a.load(), Yield: yield})
	}
}

// addNeeds adds a tree's rate to an arc's needs if it uses the arc, and returns its [pricing.Demand] yield there.
func (r *treeRouter) addNeeds(a *arc, index int) (yield float64) {
	request, known := r.request(index)
	if !known {
		return 0
	}
	tree := r.trees[index]
	at := slices.IndexFunc(tree.Branches, func(branch *market.Branch) bool { return branch.Hop == a.Hop })
	if at < 0 {
		return 0
	}
	delivery := a.unicastDelivery()
	for _, destination := range r.reachedBy(tree.Branches[at]) {
		a.needs[destination] += request.treeRate / delivery
	}

	wholeFlow := a.Link.Scaled(pricing.Buyer{
		Utility: r.utility(),
		Rate:    request.flowRate,
		Cost:    1 / (a.Capacity() * delivery),
		Hops:    len(r.Flow.Trees[index]),
		Lag:     tree.Lag,
	})
	// A price makes the whole flow give way, of which the tree has its share, and moves the split besides.
	share := max(minTreeShare, request.treeRate/(1+request.flowRate))
	bySplit := r.utility().Alpha * pricing.Damping * 2
	return wholeFlow.Yield * share * (share + bySplit)
}

func (r *treeRouter) reactToPrices(minRate, maxRate float64) (rate float64, price *float64) {
	if r.Sources != nil {
		price = r.chooseRate(minRate, maxRate)
	}
	for _, tree := range r.trees {
		if tree != nil {
			tree.Exchange()
		}
	}
	return r.rate, price
}

// chooseRate moves the split (Chen 9) and sets the rate (6). It returns the price, or nil if no tree has answered.
func (r *treeRouter) chooseRate(minRate, maxRate float64) *float64 {
	prices := make([]float64, len(r.trees))
	var capacity, lag float64
	answered := false
	r.reached = r.widestReach()
	for index, tree := range r.trees {
		feedback, known := r.feedback(index)
		if !known || feedback.reached != r.reached {
			prices[index] = math.Inf(1)
			continue
		}
		answered = true
		prices[index] = feedback.price
		capacity += feedback.capacity
		lag = max(lag, tree.Lag)
	}
	if !answered {
		r.rate = 0
		return nil
	}
	shares, price := r.split.Adapt(prices, r.utility().Slope(r.rate), lag)
	r.shares = shares
	r.rate = pricing.Rate(r.utility(), price, minRate, min(maxRate, overdemand*capacity))
	return &price
}

func (r *treeRouter) firstLabel() label { return label(max(0, r.roundRobin.next(r.shares))) }

func (r *treeRouter) route(destination int, in label) (*arc, label) {
	for _, branch := range r.trees[in].Branches {
		if slices.Contains(branch.Behind, destination) {
			return branch.Queue.(*arc), in
		}
	}
	return nil, 0
}

func (r *treeRouter) accepts(from int, in label) bool {
	return int(in) < len(r.trees) && r.trees[in] != nil && r.trees[in].Parent == from
}

func (r *treeRouter) nodePrices() map[string]float64 { return nil }
