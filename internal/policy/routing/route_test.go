package routing

import (
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
)

var (
	direct  = pathThrough(0, 2)
	relayed = pathThrough(0, 1, 2)
)

// triangle has a relayed path from node 0 to node 2 that costs 1, and a direct hop.
func triangle(directCost float64) Costs {
	return graph{{0, 1}: 0.5, {1, 2}: 0.5, {0, 2}: directCost}.costs
}

func TestARouteChangesOnlyWhenThatIsWorthIt(t *testing.T) {
	type step struct {
		at         time.Duration
		directCost float64
		want       spec.Tree
	}
	for name, steps := range map[string][]step{
		"a slightly worse path stays": {
			{at: time.Second, directCost: 1.1, want: direct},
			{at: time.Hour, directCost: 1.1, want: direct},
		},
		"a worse path goes after a second": {
			{at: 5 * time.Second, directCost: 1.3, want: direct},
			{at: 5999 * time.Millisecond, directCost: 1.3, want: direct},
			{at: 6 * time.Second, directCost: 1.3, want: relayed},
		},
		"a far worse path goes at once": {
			{at: time.Millisecond, directCost: 1.7, want: relayed},
		},
		"a broken path goes at once": {
			{at: time.Millisecond, directCost: Unusable, want: relayed},
		},
		"the wait begins again after the path has been the best": {
			{at: 1000 * time.Millisecond, directCost: 1.3, want: direct},
			{at: 1500 * time.Millisecond, directCost: 0.9, want: direct},
			{at: 2000 * time.Millisecond, directCost: 1.3, want: direct},
			{at: 3000 * time.Millisecond, directCost: 1.3, want: relayed},
		},
		"the wait begins again after the path has been nearly the best": {
			{at: 1000 * time.Millisecond, directCost: 1.3, want: direct},
			{at: 1500 * time.Millisecond, directCost: 1.1, want: direct},
			{at: 2000 * time.Millisecond, directCost: 1.3, want: direct},
			{at: 3000 * time.Millisecond, directCost: 1.3, want: relayed},
		},
		"the way back has a wait of its own": {
			{at: 1000 * time.Millisecond, directCost: 1.3, want: direct},
			{at: 2000 * time.Millisecond, directCost: 1.3, want: relayed},
			{at: 2500 * time.Millisecond, directCost: 0.8, want: relayed},
			{at: 3500 * time.Millisecond, directCost: 0.8, want: direct},
		},
	} {
		t.Run(name, func(t *testing.T) {
			route := NewRoute(flowOf(0, 2), nil)
			route.Update(3, triangle(0.9), 0)
			checkTree(t, route.Tree, direct)
			for _, s := range steps {
				hopsBefore := len(route.Tree)
				changed := route.Update(3, triangle(s.directCost), s.at)
				checkTree(t, route.Tree, s.want)
				if want := len(s.want) != hopsBefore; changed != want {
					t.Errorf("at %v Update returns %v, want %v", s.at, changed, want)
				}
			}
		})
	}
}

func TestAReceiverThatComesIntoReachIsJoinedAtOnce(t *testing.T) {
	route := NewRoute(flowOf(0, 1, 2), nil)
	route.Update(3, graph{{0, 1}: 1}.costs, 0)
	checkTree(t, route.Tree, pathThrough(0, 1))

	route.Update(3, graph{{0, 1}: 1, {0, 2}: 50}.costs, time.Millisecond)
	if route.Tree.HopTo(2) < 0 {
		t.Errorf("the tree is still %v", route.Tree)
	}
}

func TestARouteIsEmptyOnceNoPathIsLeft(t *testing.T) {
	route := NewRoute(flowOf(0, 2), nil)
	route.Update(3, triangle(0.9), 0)
	if !route.Update(3, graph{}.costs, time.Millisecond) {
		t.Error("no change is reported")
	}
	checkTree(t, route.Tree, nil)
}

func TestACostlyGivenHopDoesNotHideABetterBranch(t *testing.T) {
	g := graph{{0, 1}: 1000, {0, 2}: 1, {1, 2}: 2}
	route := NewRoute(flowOf(0, 1, 2), pathThrough(0, 1))
	route.Update(3, g.costs, 0)

	g[[2]int{0, 2}] = 4
	route.Update(3, g.costs, time.Millisecond)
	checkTree(t, route.Tree, spec.Tree{
		{From: 0, To: 1, Receivers: 2},
		{From: 1, To: 2, Receivers: 1},
	})
}
