package manager

import (
	"slices"
	"time"

	"github.com/airloop/airloop/allocator"
)

const (
	// settleTime lets queues and rate control follow new settings before anything is counted.
	settleTime = 140 * time.Millisecond
	// rejoinTime is the longest that stations are given to find their access point on a new channel.
	rejoinTime = 10 * time.Second

	// A measurement takes enoughFrames for each demand, but no less than shortest and no more than longest.
	enoughFrames = 100
	shortest     = 400 * time.Millisecond
	longest      = 2 * time.Second
	// appPatience is how long an app may take to give a figure, after which it counts as starved.
	appPatience = 4 * time.Second
)

// A reading is what each demand got with one plan, in bits a second.
type reading struct {
	throughputs []float64
	at          time.Duration // when it was complete
	appEnded    bool          // some app no longer gives figures at either end
}

// A gauge makes one reading out of several rounds.
type gauge struct {
	network *network
	setAt   time.Duration
	change  change
	from    time.Duration // when counting may begin

	frames int64
	sums   []float64 // by demand
	rounds []int
}

func newGauge(n *network, now time.Duration, c change) gauge {
	g := gauge{network: n, setAt: now, change: c, from: now}
	if c != noChange {
		g.from += settleTime
	}
	g.sums = make([]float64, len(n.demands))
	g.rounds = make([]int, len(n.demands))
	return g
}

func (g *gauge) take(o *allocator.Observation) (_ reading, complete bool) {
	isOut := func(node allocator.Node) bool { return node.OutOfNetwork && !node.Gone }
	if g.change == newChannels && o.Elapsed < g.setAt+rejoinTime && slices.ContainsFunc(o.Nodes, isOut) {
		g.from = o.Elapsed + settleTime
		return reading{}, false
	}
	g.count(o)
	if !g.hasEnough(o.Elapsed - g.from) {
		return reading{}, false
	}
	measured := reading{throughputs: make([]float64, len(g.sums)), at: o.Elapsed}
	measured.appEnded = len(demandsIn(o)) < len(g.network.demands)
	for i, sum := range g.sums {
		measured.throughputs[i] = sum / float64(max(1, g.rounds[i]))
	}
	return measured, true
}

func (g *gauge) count(o *allocator.Observation) {
	counted := false
	for _, t := range o.Traffic {
		at := slices.Index(g.network.demands, demandOf(t))
		if at >= 0 && t.Throughput != nil && !t.Echo && t.Since >= g.from {
			g.sums[at] += *t.Throughput
			g.rounds[at]++
			counted = true
		}
	}
	if !counted {
		return
	}
	for _, link := range o.Links {
		g.frames += link.Frames
	}
}

func (g *gauge) hasEnough(spent time.Duration) bool {
	if slices.Contains(g.rounds, 0) {
		return spent >= appPatience
	}
	// One figure of an app covers a whole second, which is enough.
	onlyApps := !slices.ContainsFunc(g.network.demands, func(d demand) bool { return !d.app })
	manyFrames := g.frames >= int64(enoughFrames*len(g.sums))
	return spent >= longest || spent >= shortest && (manyFrames || onlyApps)
}
