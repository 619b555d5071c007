package market_test

import (
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/transport/market"
	"github.com/airloop/airloop/internal/transport/transporttest"
)

// startFork signals along a tree that forks at b. A request counts the hops from the
// source, and feedback counts the nodes of a subtree. It returns each node's part.
func startFork(t *testing.T) (*rig, []*market.Tree) {
	r := startRig(t, `
duration: 100s
nodes: [a, b, c, d, aside]
wires:
  - {between: [a, b], capacity: 100pps}
  - {between: [b, c], capacity: 100pps}
  - {between: [b, d], capacity: 100pps}
  - {between: [a, aside], capacity: 100pps}
flows: {f: {transport: layered, source: a, receivers: [c, d], layers: [10pps]}}`)
	trees := make([]*market.Tree, len(r.Nodes))
	for i, node := range r.Nodes {
		s := r.script("f", node.Name)
		trees[i] = s.NewTree(testPacket, s.Flow.Tree, market.TreeMessages{
			RequestSize:  1,
			FeedbackSize: 1,
			Request:      func(*market.Branch) []float64 { return []float64{depth(trees[i]) + 1} },
			Feedback:     func() []float64 { return []float64{size(trees[i])} },
		})
		if trees[i] != nil {
			s.onDemand = trees[i].Expire
			s.onPrices = trees[i].Exchange
		}
	}
	return r, trees
}

func depth(tree *market.Tree) float64 {
	if tree.Request() == nil {
		return 0
	}
	return tree.Request()[0]
}

func size(tree *market.Tree) float64 {
	nodes := 1.0
	for _, branch := range tree.Branches {
		if branch.Feedback != nil {
			nodes += branch.Feedback[0]
		}
	}
	return nodes
}

func TestRequestsGoDownATreeAndFeedbackComesUp(t *testing.T) {
	r, trees := startFork(t)
	r.Advance(2 * interval) // in the first, the fork does not yet know whom to wait for
	if depth(trees[c]) != 2 || depth(trees[d]) != 2 || size(trees[a]) != 4 {
		t.Errorf("the leaves are at depths %g and %g of a tree of %g", depth(trees[c]), depth(trees[d]), size(trees[a]))
	}
	if behind := trees[a].Branches[0].Behind; !slices.Equal(behind, []int{0, 1}) {
		t.Errorf("the receivers behind the first hop are %v", behind)
	}
	if aside := r.Node("aside").Self; trees[aside] != nil {
		t.Error("a node off the route has a tree")
	}
}

func TestAForkSendsOneFeedbackForAllItsChildren(t *testing.T) {
	r, _ := startFork(t)
	r.Advance(time.Second)
	before := r.Flow("f", "a").Counts().From.Of("b").Received
	r.Advance(20 * interval)
	if got := r.Flow("f", "a").Counts().From.Of("b").Received - before; got != 20 {
		t.Errorf("%d came in 20 intervals", got)
	}
}

func TestASilentNeighbourIsForgottenAfterASecond(t *testing.T) {
	r, trees := startFork(t)
	r.Advance(time.Second)
	r.Nodes[d].IsDown = true

	r.Advance(900 * time.Millisecond)
	if size(trees[a]) != 4 || trees[d].Request() == nil {
		t.Error("it was forgotten too soon")
	}
	r.Advance(300 * time.Millisecond)
	if size(trees[a]) != 3 || trees[d].Request() != nil {
		t.Errorf("the source still counts %g nodes, and the leaf has the request %v", size(trees[a]), trees[d].Request())
	}
	r.Nodes[d].IsDown = false
	r.Advance(3 * interval)
	transporttest.Near(t, "the tree's size once it is back", size(trees[a]), 4, 0)
}

func TestARelayRepeatsItselfWhileRequestsAreLost(t *testing.T) {
	r, trees := startFork(t)
	r.Advance(time.Second)
	r.Lose = func(sent transporttest.Transmission) bool { return sent.Sender == a }
	r.Advance(1900 * time.Millisecond)

	// The relay goes on for one timeout, and its children for another.
	if trees[b].Request() != nil || trees[c].Request() == nil {
		t.Errorf("the relay has the request %v and its child %v", trees[b].Request(), trees[c].Request())
	}
}

func TestTheLagIsTheLongestRoundTrip(t *testing.T) {
	r, trees := startFork(t)
	r.Advance(time.Second)
	if lag := trees[a].Lag; lag < 2 || lag > 3 {
		t.Errorf("without delays the lag is %g, want 2, and at most one more for the fork", lag)
	}

	// Feedback from d now comes 4.4 intervals after its request. It is used in the
	// fifth, and the new rate takes effect in the sixth.
	r.Wires[2].Delay = 110 * time.Millisecond
	r.Advance(10 * time.Second)
	transporttest.Near(t, "the source's lag", trees[a].Lag, 6, 0.01)
	transporttest.Near(t, "the lag that the other leaf is told", trees[c].Lag, 6, 0.01)
}

func TestARadioThatHasGoneIsAskedTwiceASecond(t *testing.T) {
	r := startRig(t, oneRadioLink)
	source := r.script("f", "a")
	tree := source.NewTree(testPacket, source.Flow.Tree, market.TreeMessages{
		Request: func(*market.Branch) []float64 { return nil },
	})
	source.onPrices = tree.Exchange
	r.Advance(2 * time.Second)

	requests := 0
	r.Lose = func(sent transporttest.Transmission) bool {
		if sent.Payload == 0 {
			requests++
		}
		return false
	}
	r.Advance(5 * time.Second)
	if requests != 10 {
		t.Errorf("it was sent %d requests in 5 s", requests)
	}
}
