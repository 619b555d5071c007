package pricing

import "github.com/airloop/airloop/mac/mmu"

// Levels are the rates of the first 0, 1, 2 and so on of a flow's layers (b).
type Levels []float64

// NewLevels adds up the rates of a flow's layers.
func NewLevels(layers []float64) Levels {
	levels := Levels{0}
	for i, rate := range layers {
		levels = append(levels, levels[i]+rate)
	}
	return levels
}

// A Table is the most profit that a subtree can make at each level: Kar's CMP table.
type Table []float64

// Table returns a receiver's utility at each level. Up to the rate that it requires,
// a layer outbids any that is merely wanted.
func (levels Levels) Table(u mmu.Utility, require float64) Table {
	// penalty is the worth of a required packet, as a multiple of the utility's steepest slope.
	const penalty = 1e4
	t := make(Table, len(levels))
	for k, rate := range levels {
		t[k] = u.Value(rate) + penalty*u.Weight*min(rate, require)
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

// Choose returns the most profitable level to send to a child, up to the one that this
// node receives (Kar 27). Of equal ones it takes the lowest.
func (levels Levels) Choose(child Table, price float64, received int) int {
	profit := func(level int) float64 { return child[level] - price*levels[level] }
	best := 0
	for level := range received + 1 {
		if profit(level) > profit(best) {
			best = level
		}
	}
	return best
}
