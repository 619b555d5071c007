package allocator

import "math"

// A network is sending rates and link deliveries, measured or predicted.
type network struct {
	links    []link
	first    []int     // by node: where its links start, and one more for the end
	delivery []float64 // by entry of links
	sent     []float64 // by flow, then node, in packets a second

	// boundCuts fills these in, by node, in packets a second.
	inflow []float64
	rate   []float64
}

// newNetwork takes links in the order of their senders.
func newNetwork(nodes, flows int, links []link) network {
	n := network{
		links:    links,
		first:    make([]int, nodes+1),
		delivery: make([]float64, len(links)),
		sent:     make([]float64, flows*nodes),
		inflow:   make([]float64, nodes),
		rate:     make([]float64, nodes),
	}
	for _, l := range links {
		n.first[l.from+1]++
	}
	for node := range nodes {
		n.first[node+1] += n.first[node]
	}
	return n
}

// notJoined is the rate of a node that boundCuts has not come to yet.
const notJoined = -1

// boundCuts fills rate with a lower bound on each node's min cut, which takes N²
// steps where the cut itself takes up to 2^N. Nodes join the source one at a time,
// the best served first; each gets what those before it send it, and no more
// than the one before got.
func (n *network) boundCuts(flow, source int) {
	sent := n.sent[flow*len(n.rate):]
	clear(n.inflow)
	for node := range n.rate {
		n.rate[node] = notJoined
	}
	node := source
	rate := math.Inf(1)
	for {
		n.rate[node] = rate
		for i := n.first[node]; i < n.first[node+1]; i++ {
			n.inflow[n.links[i].to] += sent[node] * n.delivery[i]
		}
		next, found := n.bestServed()
		if !found {
			return
		}
		node = next
		rate = min(rate, n.inflow[node])
	}
}

// bestServed finds the node with the most inflow, among those that have not joined.
func (n *network) bestServed() (best int, found bool) {
	for node, inflow := range n.inflow {
		if n.rate[node] == notJoined && (!found || inflow > n.inflow[best]) {
			best = node
			found = true
		}
	}
	return best, found
}

const (
	// meanWeight is the weight of the mean receiver beside the worst. It keeps the rest
	// served when one cannot be reached at all.
	meanWeight = 0.05
	// leastShare keeps the logarithm of a receiver that gets nothing finite.
	leastShare = 1e-12
)

// worth rates the network in two ways. share is about the worst receiver's rate
// over its flow's ceiling. logShare is a soft minimum of the logarithms, which still
// has a slope where share is as good as 0.
func (n *network) worth(o *Observation) (share, logShare float64) {
	worst := 1.0
	var sum, logSum, count float64
	for i, f := range o.Flows {
		n.boundCuts(i, f.Source)
		for _, receiver := range f.Receivers {
			if o.Nodes[receiver].Gone {
				continue
			}
			got := min(1, max(leastShare, n.rate[receiver]/f.Ceiling))
			worst = min(worst, got)
			sum += got
			logSum += math.Log(got)
			count++
		}
	}
	if count == 0 {
		// Nothing is gained, so the search goes on, and notices if that changes.
		return 0, 0
	}
	share = (1-meanWeight)*worst + meanWeight*sum/count
	logShare = (1-meanWeight)*math.Log(worst) + meanWeight*logSum/count
	return share, logShare
}
