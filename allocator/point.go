package allocator

import (
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/model/lattice"
	"github.com/airloop/airloop/radio"
)

// The search works on points of whole numbers, which are called "at" throughout. For N nodes,
// at[node] is a node's power in dBm, and at[N+node] is its attempt level.

// attemptLevel is the rate at which a node attempts to send, in whole dB over one attempt a
// millisecond. A backoff of 1 ms gives 0, and one of 100 µs gives 10.
func attemptLevel(backoff time.Duration) int {
	// A backoff that is not known is taken for that of a driver's usual window: 7.5 slots of 9 µs.
	const usualBackoff = 67500 * time.Nanosecond
	if backoff <= 0 {
		backoff = usualBackoff
	}
	milliseconds := 1000 * backoff.Seconds()
	return int(math.Round(-10 * math.Log10(milliseconds)))
}

// backoffAt is the inverse of attemptLevel.
func backoffAt(level int) time.Duration {
	milliseconds := linear(-float64(level))
	return time.Duration(milliseconds * float64(time.Millisecond)).Round(time.Microsecond)
}

// applied is the point at which a round was counted.
func applied(o *Observation) []int {
	at := make([]int, 2*len(o.Nodes))
	for i, node := range o.Nodes {
		if node.Power != nil {
			at[i] = int(node.Power.Whole())
		}
		at[len(o.Nodes)+i] = attemptLevel(node.Backoff)
	}
	return at
}

// fixed is the point with only the settings that may not be changed, as when a person has pinned one.
func fixed(o *Observation) []int {
	const adjustable = math.MinInt
	at := applied(o)
	for i, node := range o.Nodes {
		if node.PowerRange != nil {
			at[i] = adjustable
		}
		if node.MaxBackoff > 0 {
			at[len(o.Nodes)+i] = adjustable
		}
	}
	return at
}

// boxAround gives the points that may be chosen. A setting that may not be changed, or whose
// change would do nothing, keeps its value in at.
func (b *broyden) boxAround(at []int) lattice.Box {
	box := lattice.Box{Low: slices.Clone(at), High: slices.Clone(at)}
	for i, node := range b.nodes {
		if node.Gone {
			continue
		}
		if node.PowerRange != nil && b.responses.Share(i) > 0 {
			box.Low[i] = int(node.PowerRange.Min)
			box.High[i] = int(node.PowerRange.Max)
		}
		if node.MaxBackoff > 0 {
			box.Low[len(b.nodes)+i] = attemptLevel(node.MaxBackoff)
			box.High[len(b.nodes)+i] = attemptLevel(node.MinBackoff)
		}
	}
	return box
}

// settingsAt lists what a point of the box asks of each node that has something to set.
func (b *broyden) settingsAt(at []int) []Setting {
	var settings []Setting
	for i := range b.nodes {
		s := Setting{Node: i, Backoff: b.backoffOf(i, at)}
		if b.box.Low[i] < b.box.High[i] {
			s.Power = new(radio.Power(at[i]))
		}
		if s.Power != nil || s.Backoff > 0 {
			settings = append(settings, s)
		}
	}
	return settings
}

// backoffOf is a node's backoff at a point, or 0 if it has no choice. The ends of the box stand
// for the node's exact limits, which a whole dB could overstep.
func (b *broyden) backoffOf(node int, at []int) time.Duration {
	i := len(b.nodes) + node
	switch {
	case b.box.Low[i] == b.box.High[i]:
		return 0
	case at[i] == b.box.High[i]:
		return b.nodes[node].MinBackoff
	case at[i] == b.box.Low[i]:
		return b.nodes[node].MaxBackoff
	}
	return backoffAt(at[i])
}
