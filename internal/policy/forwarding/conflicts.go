package forwarding

import (
	"slices"
	"time"
)

// forbiddenFor is how long two senders that spoilt each other's frames are kept apart, before they are tried again.
const forbiddenFor = time.Minute

// overlaps are the pairs of senders that may not send at once, though the links show no
// reason, and until when. A sender that is too faint to be heard still adds to the noise.
type overlaps map[[2]int]time.Duration

func pair(a, b int) [2]int { return [2]int{min(a, b), max(a, b)} }

func (o overlaps) forbid(node int, others []int, now time.Duration) {
	for _, other := range others {
		o[pair(node, other)] = now + forbiddenFor
	}
}

// conflict reports whether two turns must not overlap.
func (p *Planner) conflict(n Network, a, b Turn) bool {
	return n.Now < p.overlaps[pair(a.Node, b.Node)] || p.disturbs(n, a.Node, b) || p.disturbs(n, b.Node, a)
}

// disturbs reports whether a sender is heard by a turn's node, or by any that it feeds.
func (p *Planner) disturbs(n Network, sender int, turn Turn) bool {
	hears := func(listener int) bool {
		return listener == sender || p.table.Audible(sender, listener, n.Nodes[sender].Power)
	}
	return hears(turn.Node) || slices.ContainsFunc(turn.Feeds, hears)
}
