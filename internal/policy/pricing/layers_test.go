package pricing

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/airloop/airloop/mac/mmu"
)

// A tree has its source at node 0, and each node after its parent. Its slices are by node.
type tree struct {
	levels    Levels
	parents   []int
	prices    []float64 // of the branch into the node
	utilities []Table
}

func randomTree(t *rapid.T) tree {
	levels := NewLevels(rapid.SliceOfN(rapid.Float64Range(1, 100), 1, 4).Draw(t, "layers"))
	tr := tree{
		levels:    levels,
		parents:   []int{0},
		prices:    []float64{0},
		utilities: []Table{make(Table, len(levels))},
	}
	for earlier := range rapid.IntRange(1, 5).Draw(t, "branches") {
		utility := mmu.Utility{
			Alpha:  rapid.SampledFrom([]float64{0.5, 1, 2}).Draw(t, "alpha"),
			Weight: float64(rapid.IntRange(0, 3).Draw(t, "weight")),
		}
		tr.parents = append(tr.parents, rapid.IntRange(0, earlier).Draw(t, "parent"))
		tr.prices = append(tr.prices, rapid.Float64Range(0, 0.05).Draw(t, "price"))
		tr.utilities = append(tr.utilities, levels.Table(utility, 0))
	}
	return tr
}

func (tr tree) profit(chosen []int) (sum float64) {
	for node, level := range chosen {
		sum += tr.utilities[node][level] - tr.prices[node]*tr.levels[level]
	}
	return sum
}

// bruteForce returns the most profit, given the levels of the first few nodes.
func (tr tree) bruteForce(chosen []int) (most float64) {
	next := len(chosen)
	if next == len(tr.parents) {
		return tr.profit(chosen)
	}
	for level := range chosen[tr.parents[next]] + 1 {
		most = max(most, tr.bruteForce(append(chosen, level)))
	}
	return most
}

func TestTheDynamicProgramEqualsBruteForce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		tr := randomTree(t)
		var tables []Table
		for _, table := range tr.utilities {
			tables = append(tables, slices.Clone(table))
		}
		for node := len(tables) - 1; node > 0; node-- {
			tr.levels.AddBranch(tables[tr.parents[node]], tables[node], tr.prices[node])
		}
		top := len(tr.levels) - 1
		chosen := []int{top}
		for node := 1; node < len(tables); node++ {
			chosen = append(chosen, tr.levels.Choose(tables[node], tr.prices[node], chosen[tr.parents[node]]))
		}

		want := tr.bruteForce([]int{top})
		promised := tables[0][top]
		got := tr.profit(chosen)
		if math.Abs(promised-want) > 1e-9 || math.Abs(got-want) > 1e-9 {
			t.Fatalf("the table promises %v, levels %v make %v, and the best is %v", promised, chosen, got, want)
		}
	})
}

func TestRequiredLayersAreBoughtAtAPriceThatNoOthersAreWorth(t *testing.T) {
	levels := NewLevels([]float64{10, 10, 10})
	table := levels.Table(mmu.Utility{Alpha: 1, Weight: 1}, 20)
	if got := levels.Choose(table, 100, 3); got != 2 {
		t.Errorf("it chooses %d layers, want 2", got)
	}
}
