package forwarding

import (
	"time"

	"github.com/airloop/airloop/internal/policy/air"
	"github.com/airloop/airloop/internal/policy/links"
	"github.com/airloop/airloop/radio"
)

// forbiddenFor is how long two senders that spoilt each other's frames are kept apart,
// before they are tried together again.
const forbiddenFor = time.Minute

// overlaps are the pairs of senders that may not send at once, though the links show no
// reason. A sender that is too faint to be heard still adds to the noise.
type overlaps map[[2]int]loss

// A loss is a link's poor count from a round in which other nodes sent at the same time.
type loss struct {
	from, to int
	power    radio.Power
	count    links.Count
	at       time.Duration
}

// pair is the same key for two nodes in either order.
func pair(a, b int) [2]int { return [2]int{min(a, b), max(a, b)} }

func (o overlaps) forbid(others []int, l loss) {
	for _, other := range others {
		o[pair(l.from, other)] = l
	}
}

// keptApart reports whether two senders are still blamed for a loss. While they are, the
// link is measured alone. If it is as poor then, it was overrated, and they are cleared.
func (p *Planner) keptApart(n Network, a, b int) bool {
	l, blamed := p.overlaps[pair(a, b)]
	if !blamed || n.Now >= l.at+forbiddenFor {
		return false
	}
	if spoilt(l.count, p.table.Deliveries(l.from, l.power, l.count.Rate)[l.to]) {
		return true
	}
	delete(p.overlaps, pair(a, b))
	return false
}

// conflict reports whether two senders must not overlap.
func (p *Planner) conflict(n Network, a, b air.Link) bool {
	return p.keptApart(n, a.From, b.From) || air.Disturb(p.hearing, a, b)
}
