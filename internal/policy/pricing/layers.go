package pricing

import "github.com/airloop/airloop/mac/mmu"

// Levels are the rates of the first 0, 1, 2 and so on of a flow's layers (b).
type Levels []float64

// NewLevels takes each layer's own rate.
func NewLevels(layers []float64) Levels {
	levels := Levels{0}
	for i, rate := range layers {
		levels = append(levels, levels[i]+rate)
	}
	return levels
}

// A Table is the most profit that a subtree can make at each level: Kar's CMP table.
type Table []float64

// Table is a receiver's own. Up to the rate that it requires, a layer outbids any that is merely wanted.
func (levels Levels) Table(u mmu.Utility, require float64) Table {
	const urgency = 1e4
	t := make(Table, len(levels))
	for k, rate := range levels {
		t[k] = u.Value(rate) + urgency*u.Weight*min(rate, require)
	}
	return t
}

// AddBranch adds a child's table, less the price of its branch (Kar 28), in time linear in the layers.
func (levels Levels) AddBranch(t, child Table, price float64) {
	best := child[0]
	for k, rate := range levels {
		best = max(best, child[k]-price*rate)
		t[k] += best
	}
}

// Choose is the level to send to a child, of those that this node gets (Kar 27). Of equal ones it is the lowest.
func (levels Levels) Choose(child Table, price float64, gets int) (level int) {
	for k, rate := range levels[:gets+1] {
		if child[k]-price*rate > child[level]-price*levels[level] {
			level = k
		}
	}
	return level
}
