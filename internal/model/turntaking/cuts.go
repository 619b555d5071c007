package turntaking

import (
	"cmp"
	"slices"

	"github.com/airloop/airloop/internal/model/rank"
)

// tolerance is the share by which a cut may fall short.
const tolerance = 1e-3

// A subnet is some senders and one sink, as [rank.Hyperarcs]. Silent nodes make no
// difference to a min cut, so leaving them out keeps it quick in a network of any size.
type subnet struct {
	senders []Sender
	nodes   []int // the source, the sink, and then the other senders
}

// These are the indices of the source and the sink among the nodes of a subnet.
const (
	subnetSource = 0
	subnetSink   = 1
)

func (s subnet) Nodes() int { return len(s.nodes) }

func (s subnet) Chain(order []int, visit func(step, sender int, rate float64)) {
	for _, sender := range s.senders {
		local := slices.Index(s.nodes, sender.Node)
		missed := 1.0
		for step, listener := range order {
			missed *= 1 - sender.Delivery[s.nodes[listener]]
			visit(step, local, sender.Frames*(1-missed))
		}
	}
}

func newSubnet(senders []Sender, source, sink int) subnet {
	s := subnet{senders: senders, nodes: []int{source, sink}}
	for _, sender := range senders {
		if !slices.Contains(s.nodes, sender.Node) {
			s.nodes = append(s.nodes, sender.Node)
		}
	}
	return s
}

// MinCut is the rank that a node gains for each packet that the senders are to deliver.
func MinCut(senders []Sender, source, sink int) float64 {
	return rank.MinCut(newSubnet(senders, source, sink), subnetSource, subnetSink).Capacity
}

// violatedCut returns the sink's side of a cut that too little crosses, or nil if there is none.
func violatedCut(senders []Sender, source, sink int) (sinkSide []int) {
	s := newSubnet(senders, source, sink)
	cut, found := rank.CutBelow(s, subnetSource, subnetSink, 1-tolerance)
	if !found {
		return nil
	}
	for _, local := range cut.Inside {
		sinkSide = append(sinkSide, s.nodes[local])
	}
	return sinkSide
}

// served marks the nodes that hear enough straight from nodes that have everything.
// Those need no min cut, which matters when there are hundreds of receivers.
func (m Multicast) served(senders []Sender) []bool {
	served := make([]bool, m.Nodes)
	served[m.Source] = true
	inflow := make([]float64, m.Nodes)
	counted := make([]bool, len(senders))
	for grown := true; grown; {
		grown = false
		for i, sender := range senders {
			if counted[i] || !served[sender.Node] {
				continue
			}
			counted[i] = true
			grown = true
			for node, delivery := range sender.Delivery {
				inflow[node] += sender.Frames * delivery
				served[node] = served[node] || inflow[node] >= 1-tolerance
			}
		}
	}
	return served
}

// widened adds silent nodes to the sink's side of a cut for as long as too little
// crosses it. Then the cut cannot be met by a new sender that has heard nothing itself.
func (m Multicast) widened(sinkSide []int, senders []Sender) []int {
	sinkSide = slices.Clone(sinkSide)
	placed := make([]bool, m.Nodes)
	placed[m.Source] = true
	for _, node := range sinkSide {
		placed[node] = true
	}
	crossing := slices.DeleteFunc(slices.Clone(senders), func(s Sender) bool {
		return slices.Contains(sinkSide, s.Node)
	})
	missed := make([]float64, len(crossing))
	capacity := 0.0
	for i, sender := range crossing {
		placed[sender.Node] = true
		missed[i] = 1 - sender.reach(sinkSide)
		capacity += sender.Frames * (1 - missed[i])
	}
	extraCapacity := func(node int) (extra float64) {
		for i, sender := range crossing {
			extra += sender.Frames * missed[i] * sender.Delivery[node]
		}
		return extra
	}

	var silent []int
	firstExtra := make([]float64, m.Nodes)
	for node := range m.Nodes {
		if !placed[node] {
			silent = append(silent, node)
			firstExtra[node] = extraCapacity(node)
		}
	}
	slices.SortStableFunc(silent, func(a, b int) int { return cmp.Compare(firstExtra[a], firstExtra[b]) })
	// The cut must stay clearly too small, so it may use up only half of what it lacks.
	limit := (capacity + 1) / 2
	for _, node := range silent {
		extra := extraCapacity(node)
		if capacity+extra > limit {
			continue
		}
		capacity += extra
		sinkSide = append(sinkSide, node)
		for i, sender := range crossing {
			missed[i] *= 1 - sender.Delivery[node]
		}
	}
	return sinkSide
}

// reach is the share of the option's frames that at least one of the nodes hears.
func (o Option) reach(nodes []int) float64 {
	const never = 1e-9
	missed := 1.0
	for _, node := range nodes {
		missed *= 1 - o.Delivery[node]
		if missed < never {
			return 1
		}
	}
	return 1 - missed
}
