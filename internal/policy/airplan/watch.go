package airplan

import (
	"maps"
	"slices"
	"time"
)

const (
	// A link is probed once it carries less than fallen times what it usually does, over enoughTime of sending.
	fallen     = 0.6
	enoughTime = 20 * time.Millisecond
	// usualMemory is the number of such stretches over which a link that does better comes to be expected to.
	usualMemory = 40
)

// A linkWatch notices from the traffic that a link has become worse. It only has the link probed,
// since traffic also suffers from other traffic, and routes that followed the load would flap.
type linkWatch map[[2]int]*watchedLink

type watchedLink struct {
	// usual is what it carries, as a share of what a perfect link would.
	usual float64
	// These have been counted since it was last looked at.
	took, ideal time.Duration
}

// suspects returns both ends of each link that has become worse.
func (w linkWatch) suspects(n measured) (nodes []int) {
	maps.DeleteFunc(w, func(ends [2]int, _ *watchedLink) bool {
		return slices.Contains(n.Changed, ends[0]) || slices.Contains(n.Changed, ends[1])
	})
	for from, node := range n.Nodes {
		if node.Round == nil {
			continue
		}
		for _, to := range slices.Sorted(maps.Keys(node.Round.Sent)) {
			if to != from && n.Nodes[to].OnAir && w.hasFallen(n, from, to) {
				nodes = append(nodes, to, from)
			}
		}
	}
	return nodes
}

func (w linkWatch) hasFallen(n measured, from, to int) bool {
	link := w[[2]int{from, to}]
	if link == nil {
		link = &watchedLink{usual: n.efficiency(from, to)}
		w[[2]int{from, to}] = link
	}
	sent := n.Nodes[from].Round.Sent[to]
	link.took += sent.Took
	link.ideal += sent.Ideal
	if link.took < enoughTime {
		return false
	}
	efficiency := float64(link.ideal) / float64(link.took)
	link.took = 0
	link.ideal = 0
	if efficiency < fallen*link.usual {
		link.usual = efficiency // so that a link which stays poor is not probed over and over
		return true
	}
	link.usual += (efficiency - link.usual) / usualMemory
	return false
}
