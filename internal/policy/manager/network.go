package manager

import (
	"math"
	"slices"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/model/phy"
	"github.com/airloop/airloop/radio"
)

// A network is what the search works on. When its demands or its choices change, all that was learnt is void.
type network struct {
	objective allocator.Objective
	demands   []demand
	nodes     []allocator.Node // as last seen
	// knobs has each node's power, and then each node's contention.
	knobs []knob
	// gains are heard strength less sent power, in dB, between nodes that talk to each other.
	gains map[pair]float64
	// firstGains are those at the first reading that had each.
	firstGains map[pair]float64
}

type pair struct{ from, to int }

// A demand is one receiver of a flow, or what the apps at one node send to another.
type demand struct {
	flow string
	app  bool
	pair
	offered float64 // in bits a second, or 0 if it takes all that it can get
}

func demandOf(t allocator.Traffic) demand {
	d := demand{app: t.App, pair: pair{from: t.From, to: t.To}}
	if !t.App {
		d.flow = t.Name
	}
	if t.Offered != nil {
		d.offered = *t.Offered
	}
	return d
}

func demandsIn(o *allocator.Observation) (demands []demand) {
	for _, t := range o.Traffic {
		if d := demandOf(t); isServed(o, t) && !slices.Contains(demands, d) {
			demands = append(demands, d)
		}
	}
	return demands
}

func isServed(o *allocator.Observation, t allocator.Traffic) bool {
	if !t.App {
		return !o.Nodes[t.To].Gone
	}
	// A receiver that is starved from the start prints nothing, so only its sender shows that it is there.
	receiverMayReport := !t.Echo || t.To != allocator.Unknown
	return t.Throughput != nil && receiverMayReport
}

func newNetwork(o *allocator.Observation) *network {
	n := &network{objective: o.Objective, demands: demandsIn(o), knobs: knobsOf(o.Nodes), gains: map[pair]float64{}}
	n.firstGains = map[pair]float64{}
	n.follow(o)
	return n
}

// outdated reports whether traffic has come or gone, or someone has pinned a setting.
// An app that falls silent may have been starved by a trial, so that is left to [rest].
func (n *network) outdated(o *allocator.Observation) bool {
	now := demandsIn(o)
	isNew := func(d demand) bool { return !slices.Contains(n.demands, d) }
	hasEnded := func(d demand) bool { return !d.app && !slices.Contains(now, d) }
	sameChannels := func(a, b allocator.Node) bool { return slices.Equal(a.Channels, b.Channels) }
	sameChoices := slices.EqualFunc(n.knobs, knobsOf(o.Nodes), func(a, b knob) bool { return a.free() == b.free() })
	return slices.ContainsFunc(now, isNew) || slices.ContainsFunc(n.demands, hasEnded) ||
		!sameChoices || !slices.EqualFunc(n.nodes, o.Nodes, sameChannels)
}

// follow takes a round's nodes, and the gains of the links that are in use.
func (n *network) follow(o *allocator.Observation) {
	n.nodes = o.Nodes
	inUse := map[pair]bool{}
	for _, d := range n.demands {
		inUse[d.pair] = true
	}
	for _, link := range o.Links {
		sameCell := o.Nodes[link.From].Cell == o.Nodes[link.To].Cell
		if link.Frames > 0 && sameCell {
			inUse[pair{from: link.From, to: link.To}] = true
		}
	}
	for _, link := range o.Links {
		there := pair{from: link.From, to: link.To}
		back := pair{from: link.To, to: link.From}
		power := o.Nodes[link.From].Power
		if link.Signal == nil || power == nil || !inUse[there] && !inUse[back] {
			continue
		}
		// Acknowledgements come back by the same path.
		n.gains[there] = float64(*link.Signal - *power)
		n.gains[back] = n.gains[there]
	}
}

// weakened reports whether a link has lost much of its gain, as when a node walks away. It is to be
// called only at the end of a reading, since a station table's signal lags behind a change of power.
func (n *network) weakened() bool {
	const much = 5 // dB
	for link, gain := range n.gains {
		first, known := n.firstGains[link]
		if !known {
			n.firstGains[link] = gain
		} else if gain < first-much {
			return true
		}
	}
	return false
}

// weakestGains has, for each node, the gain to the furthest of those that it talks to, or +Inf.
func (n *network) weakestGains() []float64 {
	weakest := slices.Repeat([]float64{math.Inf(1)}, len(n.nodes))
	for link, gain := range n.gains {
		weakest[link.from] = min(weakest[link.from], gain)
	}
	return weakest
}

// inForce is the plan as read back.
func (n *network) inForce() (p plan) {
	for _, node := range n.nodes {
		p.channels = append(p.channels, node.Radio.Channel)
	}
	for _, k := range n.knobs {
		p.levels = append(p.levels, k.start)
	}
	return p
}

// allowed is the plan that comes nearest to an earlier one.
func (n *network) allowed(earlier plan) plan {
	p := n.inForce()
	for i, node := range n.nodes {
		if slices.Contains(node.Channels, earlier.channels[i]) {
			p.channels[i] = earlier.channels[i]
		}
	}
	for i, k := range n.knobs {
		p.levels[i] = k.nearest(earlier.levels[i])
	}
	return p
}

func (n *network) settings(p plan) []allocator.Setting {
	settings := make([]allocator.Setting, len(n.nodes))
	for i, node := range n.nodes {
		settings[i].Node = i
		if slices.Contains(node.Channels, p.channels[i]) {
			settings[i].Channel = p.channels[i]
		}
	}
	for i, k := range n.knobs {
		k.set(&settings[k.node], p.levels[i])
	}
	return settings
}

// ends are those of a demand's two nodes that are known.
func (d demand) ends() []int {
	return slices.DeleteFunc([]int{d.from, d.to}, func(node int) bool { return node == allocator.Unknown })
}

// overlap is the share of one node's channel that another's covers. Channels that are not known may be the same.
func (n *network) overlap(a int, onA radio.Channel, b int, onB radio.Channel) float64 {
	if onA == onB {
		return 1
	}
	spanA, knownA := phy.SpanOf(onA, max(n.nodes[a].Radio.Width, phy.Narrow))
	spanB, knownB := phy.SpanOf(onB, max(n.nodes[b].Radio.Width, phy.Narrow))
	if !knownA || !knownB {
		return 0
	}
	return float64(spanA.Shared(spanB)) / float64(spanA.High-spanA.Low)
}
