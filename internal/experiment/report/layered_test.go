package report

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

const butterfly = `
duration: 6s
nodes: [y, bottom, right, source, top, x, left]
wires:
  - {between: [source, left], capacity: 100pps}
  - {between: [source, right], capacity: 100pps}
  - {between: [bottom, y], capacity: 100pps}
  - {between: [left, x], capacity: 100pps}
  - {between: [right, y], capacity: 100pps}
  - {between: [left, top], capacity: 100pps}
  - {between: [right, top], capacity: 100pps}
  - {between: [top, bottom], capacity: 100pps}
  - {between: [bottom, x], capacity: 100pps}
flows: {f: {transport: multirate, source: source, receivers: [x, y]}}
`

// The expected places are those of the figure in Ahlswede, Cai, Li and Yeung (2000).
func TestAButterflyLooksLikeOne(t *testing.T) {
	e, _ := parseRun(t, butterfly)
	want := map[string][2]float64{
		"source": {0.5, 1},
		"left":   {0, 0.75},
		"right":  {1, 0.75},
		"top":    {0.5, 0.5},
		"bottom": {0.5, 0.25},
		"x":      {0, 0},
		"y":      {1, 0},
	}
	var wires [][2]int
	for _, wire := range e.Wires {
		wires = append(wires, wire.Between)
	}
	for node, point := range diagramOf(e, wires).points {
		name := e.Nodes[node].Name
		if got := [2]float64{point.X, point.Y}; got != want[name] {
			t.Errorf("%s is at %v, want %v", name, got, want[name])
		}
	}
}

func checkApart(t *rapid.T, l *layering) {
	for a := range l.layerOf {
		if l.layerOf[a] == unplaced {
			t.Fatalf("node %d has no layer", a)
		}
		for b := range a {
			if l.layerOf[a] == l.layerOf[b] && math.Abs(l.across[a]-l.across[b]) < 1 {
				t.Fatalf("nodes %d and %d are at %v and %v of one layer", a, b, l.across[a], l.across[b])
			}
		}
	}
}

func TestEachChildOfATreeIsOneLayerOnAndNoEdgesCross(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		nodes := rapid.IntRange(2, 40).Draw(t, "nodes")
		var edges [][2]int
		for child := 1; child < nodes; child++ {
			edges = append(edges, [2]int{rapid.IntRange(0, child-1).Draw(t, "parent"), child})
		}
		l := newLayering(nodes, edges, []int{0}, rapid.SliceOfN(rapid.Bool(), nodes, nodes).Draw(t, "receivers"))
		checkApart(t, l)
		for _, edge := range edges {
			if l.layerOf[edge[1]] != l.layerOf[edge[0]]+1 {
				t.Fatalf("the edge %v spans the layers %d and %d", edge, l.layerOf[edge[0]], l.layerOf[edge[1]])
			}
			for _, other := range edges {
				isAlongside := l.layerOf[edge[0]] == l.layerOf[other[0]]
				if isAlongside && l.across[edge[0]] < l.across[other[0]] && l.across[edge[1]] > l.across[other[1]] {
					t.Fatalf("the edges %v and %v cross", edge, other)
				}
			}
		}
	})
}

func TestTheNodesOfAnyNetworkStandApart(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		nodes := rapid.IntRange(1, 20).Draw(t, "nodes")
		node := rapid.IntRange(0, nodes-1)
		edge := rapid.Custom(func(t *rapid.T) [2]int { return [2]int{node.Draw(t, "from"), node.Draw(t, "to")} })
		edges := rapid.SliceOfN(edge, 0, 40).Draw(t, "edges")
		roots := rapid.SliceOfDistinct(node, rapid.ID).Draw(t, "roots")
		checkApart(t, newLayering(nodes, edges, roots, rapid.SliceOfN(rapid.Bool(), nodes, nodes).Draw(t, "receivers")))
	})
}

func TestEveryNodeOfALargeTreeIsNamed(t *testing.T) {
	const nodes = 100
	var file strings.Builder
	file.WriteString("duration: 6s\nnodes: n[1-100]\nflows: {f: {transport: multirate, source: n1, receivers: 'n[51-100]'}}\nwires:\n")
	for child := 2; child <= nodes; child++ {
		fmt.Fprintf(&file, "  - {between: [n%d, n%d], capacity: 100pps}\n", child/2, child)
	}
	drawn := figureTitled(t, drawRun(t, file.String(), steady("throughput_pps,n51,f,,100")), "Over the whole run")
	if names := strings.Count(string(drawn.SVG()), "</text>"); names != nodes {
		t.Errorf("%d nodes are named", names)
	}
}
