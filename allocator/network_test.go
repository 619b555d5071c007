package allocator

import (
	"math"
	"testing"

	"pgregory.net/rapid"
)

// minCut tries every set of nodes that holds the source, node 0, and not the receiver.
// A cut carries the sum of its links' rates.
func minCut(n *network, receiver int) float64 {
	least := math.Inf(1)
	for inside := 1; inside < 1<<len(n.rate); inside += 2 {
		if inside&(1<<receiver) != 0 {
			continue
		}
		across := 0.0
		for i, l := range n.links {
			if inside&(1<<l.from) != 0 && inside&(1<<l.to) == 0 {
				across += n.sent[l.from] * n.delivery[i]
			}
		}
		least = min(least, across)
	}
	return least
}

func TestTheBoundNeverPassesTheMinCutAndIsExactOnATree(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		nodes := rapid.IntRange(2, 7).Draw(t, "nodes")
		isTree := rapid.Bool().Draw(t, "tree")
		var links []link
		for from := range nodes {
			for to := 1; to < nodes; to++ {
				isParent := from == (to-1)/2
				if isParent || (!isTree && from != to) {
					links = append(links, link{from: from, to: to})
				}
			}
		}
		n := newNetwork(nodes, 1, links)
		for i := range n.delivery {
			n.delivery[i] = rapid.Float64Range(0, 1).Draw(t, "delivery")
		}
		for i := range n.sent {
			n.sent[i] = rapid.Float64Range(0, 1000).Draw(t, "sent")
		}

		n.boundCuts(0, 0)
		for node := 1; node < nodes; node++ {
			const rounding = 1e-9
			exact := minCut(&n, node)
			if n.rate[node] > exact+rounding || (isTree && n.rate[node] < exact-rounding) {
				t.Fatalf("node %d: the bound is %g, and the min cut %g", node, n.rate[node], exact)
			}
		}
	})
}
