package allocator

import (
	"math"
	"slices"
)

// treePoint has only the senders of the shortest paths to the receivers loud and quick,
// and all others as quiet and patient as they may be. A search that moves one node at a
// time would take long to come upon that in a large network.
func (b *broyden) treePoint(o *Observation) []int {
	at := slices.Clone(b.box.Low)
	nodes := len(o.Nodes)
	for _, f := range o.Flows {
		parents := b.model.shortestPaths(f.Source, b.box.High)
		for _, receiver := range f.Receivers {
			for node := parents[receiver]; node != noParent; node = parents[node] {
				at[node] = b.box.High[node]
				at[nodes+node] = b.box.High[nodes+node]
			}
		}
		at[f.Source] = b.box.High[f.Source]
		at[nodes+f.Source] = b.box.High[nodes+f.Source]
	}
	return at
}

const noParent = -1

// shortestPaths gives each node's parent on the way that takes the fewest frames, if nobody else sends.
func (m *model) shortestPaths(source int, at []int) (parents []int) {
	parents = slices.Repeat([]int{noParent}, m.nodes)
	frames := slices.Repeat([]float64{math.Inf(1)}, m.nodes)
	frames[source] = 0
	curve := curveOf(m.signals.shape)
	for queue := []int{source}; len(queue) > 0; queue = queue[1:] {
		from := queue[0]
		for _, l := range m.links[m.network.first[from]:m.network.first[from+1]] {
			if !m.heard[l.index] {
				continue
			}
			delivery := 1.0
			if l.gain > 0 {
				signal := l.gain * linear(m.signals.radiated(at, from))
				delivery = logistic(curve.logOdds(signal, 0))
			}
			if through := frames[from] + 1/delivery; through < frames[l.to] {
				frames[l.to] = through
				parents[l.to] = from
				queue = append(queue, l.to)
			}
		}
	}
	return parents
}
