package allocator

import "math"

// A network is sending rates and link deliveries, measured or predicted.
type network struct {
	links    []link
	first    []int     // by node: where its links start, and one more for the end
	delivery []float64 // by link
	sent     []float64 // by flow, then node

	inflow, rate []float64
}

func newNetwork(nodes, flows int, links []link) network {
	n := network{
		links: links, first: make([]int, nodes+1), delivery: make([]float64, len(links)),
		sent: make([]float64, flows*nodes), inflow: make([]float64, nodes), rate: make([]float64, nodes),
	}
	for _, l := range links {
		n.first[l.from+1]++
	}
	for node := range nodes {
		n.first[node+1] += n.first[node]
	}
	return n
}

// spread fills rate with a lower bound on each node's min cut, which takes N²
// steps where the cut itself takes up to 2^N. Nodes join the source one at a time,
// the best served first; each gets what those before it send it, and no more
// than the one before got.
func (n *network) spread(flow, source int) {
	const outside = -1
	sent := n.sent[flow*len(n.rate):]
	clear(n.inflow)
	for node := range n.rate {
		n.rate[node] = outside
	}
	for node, rate := source, math.Inf(1); node != outside; {
		n.rate[node] = rate
		for i := n.first[node]; i < n.first[node+1]; i++ {
			n.inflow[n.links[i].to] += sent[node] * n.delivery[i]
		}
		node = outside
		for other, inflow := range n.inflow {
			if n.rate[other] == outside && (node == outside || inflow > n.inflow[node]) {
				node = other
			}
		}
		if node != outside {
			rate = min(rate, n.inflow[node])
		}
	}
}

// others is the weight of the mean receiver beside the worst. It keeps the rest
// served when one cannot be reached at all.
const others = 0.05

// worth rates the network in two ways. share is about the worst receiver's rate
// over its flow's ceiling. height is a soft minimum of the logarithms, which still
// has a slope where share is as good as 0.
func (n *network) worth(o *Observation) (share, height float64) {
	worst, sum, logSum, count := 1.0, 0.0, 0.0, 0.0
	for i, f := range o.Flows {
		n.spread(i, f.Source)
		for _, receiver := range f.Receivers {
			if !o.Nodes[receiver].Gone {
				got := min(1, max(1e-12, n.rate[receiver]/f.Ceiling))
				worst, sum, logSum, count = min(worst, got), sum+got, logSum+math.Log(got), count+1
			}
		}
	}
	if count == 0 {
		// Nothing is gained, so the search goes on, and notices if that changes.
		return 0, 0
	}
	return (1-others)*worst + others*sum/count, (1-others)*math.Log(worst) + others*logSum/count
}
