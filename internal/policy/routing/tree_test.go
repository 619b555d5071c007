package routing

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/airloop/airloop/internal/experiment/spec"
)

// A graph has the cost of each hop that exists, by its sender and its listener.
type graph map[[2]int]float64

func (g graph) costs(from, to int) float64 {
	if cost, exists := g[[2]int{from, to}]; exists {
		return cost
	}
	return Unusable
}

// randomGraph has small whole costs, so that sums are exact and ties are common.
func randomGraph(random *rand.Rand, nodes int) graph {
	g := graph{}
	density := random.Float64() * 0.6
	for from := range nodes {
		for to := range nodes {
			if from != to && random.Float64() < density {
				g[[2]int{from, to}] = float64(1 + random.IntN(9))
			}
		}
	}
	return g
}

// distancesFrom is the Bellman-Ford algorithm.
func (g graph) distancesFrom(source, nodes int) []float64 {
	distances := slices.Repeat([]float64{math.Inf(1)}, nodes)
	distances[source] = 0
	for range nodes {
		for ends, cost := range g {
			distances[ends[1]] = min(distances[ends[1]], distances[ends[0]]+cost)
		}
	}
	return distances
}

func (g graph) costOf(hops []spec.Hop) (sum float64) {
	for _, hop := range hops {
		sum += g.costs(hop.From, hop.To)
	}
	return sum
}

func flowOf(source int, receivers ...int) *spec.Flow {
	flow := &spec.Flow{Source: source}
	for _, node := range receivers {
		flow.Receivers = append(flow.Receivers, spec.Receiver{Node: node})
	}
	return flow
}

func randomFlow(random *rand.Rand, nodes int) *spec.Flow {
	order := random.Perm(nodes)
	receivers := 1 + random.IntN(nodes-1)
	return flowOf(order[0], order[1:1+receivers]...)
}

// pathThrough is the tree of one receiver, which is the last node.
func pathThrough(nodes ...int) (path spec.Tree) {
	for i, node := range nodes[1:] {
		path = append(path, spec.Hop{From: nodes[i], To: node, Receivers: 1})
	}
	return path
}

func checkTree(t *testing.T, got, want spec.Tree) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("the tree is %v, want %v", got, want)
	}
}

// checkNoLoops requires each hop to lead from a node that has the packet to one that has not.
func checkNoLoops(t *testing.T, tree spec.Tree, source int) {
	t.Helper()
	reached := map[int]bool{source: true}
	for _, hop := range tree {
		if !reached[hop.From] || reached[hop.To] {
			t.Fatalf("the hop %v is out of place in %v, from node %d", hop, tree, source)
		}
		reached[hop.To] = true
	}
}

func TestATreeReachesExactlyTheReachableReceivers(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		nodes := 2 + random.IntN(11)
		g := randomGraph(random, nodes)
		flow := randomFlow(random, nodes)
		tree := Tree(nodes, g.costs, flow, nil)
		distances := g.distancesFrom(flow.Source, nodes)
		for _, receiver := range flow.Receivers {
			reached := tree.HopTo(receiver.Node) >= 0
			if distance := distances[receiver.Node]; reached != (distance < Unusable) {
				t.Fatalf("node %d is at a distance of %v in %v, and the tree is %v", receiver.Node, distance, g, tree)
			}
		}
	}
}

func TestATreeHasNoLoopsAndOnlyUsableHops(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for range 500 {
		nodes := 2 + random.IntN(11)
		g := randomGraph(random, nodes)
		flow := randomFlow(random, nodes)
		tree := Tree(nodes, g.costs, flow, nil)
		checkNoLoops(t, tree, flow.Source)
		if g.costOf(tree) == Unusable {
			t.Fatalf("the tree %v has a hop that is not in %v", tree, g)
		}
	}
}

func TestASingleReceiverGetsTheShortestPath(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for range 500 {
		nodes := 2 + random.IntN(11)
		g := randomGraph(random, nodes)
		order := random.Perm(nodes)
		want := g.distancesFrom(order[0], nodes)[order[1]]
		if want == Unusable {
			continue
		}
		tree := Tree(nodes, g.costs, flowOf(order[0], order[1]), nil)
		if got := g.costOf(tree); got != want {
			t.Fatalf("the path %v costs %v, and %v is possible in %v", tree, got, want, g)
		}
	}
}

func TestGivenHopsAreKeptWhateverTheyCost(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	for range 500 {
		nodes := 4 + random.IntN(9)
		g := randomGraph(random, nodes)
		order := random.Perm(nodes)
		flow := flowOf(order[0], order[2:]...)
		given := pathThrough(order[:3]...)
		tree := Tree(nodes, g.costs, flow, given)
		checkNoLoops(t, tree, flow.Source)
		for _, hop := range given {
			if at := tree.HopTo(hop.To); at < 0 || tree[at].From != hop.From {
				t.Fatalf("the tree %v lacks the given hop %v", tree, hop)
			}
		}
	}
}

func TestOtherReceiversBranchFromAGivenPath(t *testing.T) {
	g := graph{{0, 1}: 5, {1, 2}: 5, {1, 3}: 1, {0, 3}: 2}
	got := Tree(4, g.costs, flowOf(0, 2, 3), pathThrough(0, 1, 2))
	checkTree(t, got, spec.Tree{
		{From: 0, To: 1, Receivers: 2},
		{From: 1, To: 2, Receivers: 1},
		{From: 1, To: 3, Receivers: 1},
	})
}

func TestReceiversShareAHopUnlessItIsALongWayRound(t *testing.T) {
	g := graph{{0, 1}: 4, {0, 2}: 5, {1, 2}: 2}
	checkTree(t, Tree(3, g.costs, flowOf(0, 1, 2), nil), spec.Tree{
		{From: 0, To: 1, Receivers: 2},
		{From: 1, To: 2, Receivers: 1},
	})

	g[[2]int{1, 2}] = 4.5
	checkTree(t, Tree(3, g.costs, flowOf(0, 1, 2), nil), spec.Tree{
		{From: 0, To: 1, Receivers: 1},
		{From: 0, To: 2, Receivers: 1},
	})
}

func TestReachedMarksWhatAnySourceHasAPathTo(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	for range 200 {
		nodes := 2 + random.IntN(11)
		g := randomGraph(random, nodes)
		fromFirst := g.distancesFrom(0, nodes)
		fromSecond := g.distancesFrom(1, nodes)
		for node, got := range Reached(nodes, g.costs, 0, 1) {
			if want := min(fromFirst[node], fromSecond[node]) < Unusable; got != want {
				t.Fatalf("node %d is marked %v in %v", node, got, g)
			}
		}
	}
}

func TestAReceiverLeavesAGivenPathThatHasFailed(t *testing.T) {
	g := graph{{0, 1}: 1, {1, 2}: 1, {2, 3}: 1, {0, 3}: 2}
	route := NewRoute(flowOf(0, 2, 3), pathThrough(0, 1, 2))
	parentOf3 := func() int { return route.Tree[route.Tree.HopTo(3)].From }

	route.Update(4, g.costs, 0)
	if parentOf3() != 2 {
		t.Fatalf("while the given path works, the tree is %v", route.Tree)
	}
	delete(g, [2]int{0, 1})
	route.Update(4, g.costs, 1)
	if parentOf3() != 0 {
		t.Errorf("after it has failed, the tree is %v", route.Tree)
	}
}
