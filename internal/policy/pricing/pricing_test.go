package pricing

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/airloop/airloop/mac/mmu"
)

func TestTheDynamicProgramEqualsBruteForce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		levels := NewLevels(rapid.SliceOfN(rapid.Float64Range(1, 100), 1, 4).Draw(t, "layers"))
		nodes := rapid.IntRange(2, 6).Draw(t, "nodes")
		parents, prices, own := make([]int, nodes), make([]float64, nodes), make([]Table, nodes)
		for i := range nodes {
			parents[i], prices[i] = rapid.IntRange(0, max(0, i-1)).Draw(t, "parent"), rapid.Float64Range(0, 0.05).Draw(t, "price")
			own[i] = levels.Table(mmu.Utility{Alpha: rapid.SampledFrom([]float64{0.5, 1, 2}).Draw(t, "alpha"), Weight: float64(rapid.IntRange(0, 3).Draw(t, "weight"))}, 0)
		}
		chosen := make([]int, nodes)
		chosen[0] = len(levels) - 1
		profit := func() (sum float64) {
			for i := 1; i < nodes; i++ {
				sum += own[i][chosen[i]] - prices[i]*levels[chosen[i]]
			}
			return sum
		}
		var best func(node int) float64
		best = func(node int) (most float64) {
			if node == nodes {
				return profit()
			}
			for chosen[node] = 0; chosen[node] <= chosen[parents[node]]; chosen[node]++ {
				most = max(most, best(node+1))
			}
			return most
		}
		want := best(1)

		tables := []Table{make(Table, len(levels))}
		for _, table := range own[1:] {
			tables = append(tables, slices.Clone(table))
		}
		for i := nodes - 1; i > 0; i-- {
			levels.AddBranch(tables[parents[i]], tables[i], prices[i])
		}
		for i := 1; i < nodes; i++ {
			chosen[i] = levels.Choose(tables[i], prices[i], chosen[parents[i]])
		}
		if promised := tables[0][chosen[0]]; math.Abs(promised-want) > 1e-9 || math.Abs(profit()-want) > 1e-9 {
			t.Fatalf("the table promises %v, levels %v make %v, and the best is %v", promised, chosen, profit(), want)
		}
	})
}

// A point is the projection if no corner of the simplex lies at an acute angle from it.
func TestProjectionIsTheNearestPoint(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		values, total := rapid.SliceOfN(rapid.Float64Range(-5, 5), 1, 6).Draw(t, "values"), rapid.Float64Range(0, 3).Draw(t, "total")
		point := slices.Clone(values)
		project(point, total)
		away := floats.SubTo(make([]float64, len(values)), values, point)
		if floats.Min(point) < 0 || math.Abs(floats.Sum(point)-total) > 1e-9 || total*floats.Max(away) > floats.Dot(away, point)+1e-9 {
			t.Fatalf("got %v", point)
		}
	})
}

func TestASplitLeavesATreeThatIsCutAndComesBack(t *testing.T) {
	s := Split{0.5, 0.5}
	if shares, price := s.Adapt([]float64{math.Inf(1), 2}, 2, 2); !slices.Equal(shares, []float64{0, 1}) || price != 2 {
		t.Errorf("got %v at %v", shares, price)
	}
	for range 500 {
		s.Adapt([]float64{1, 2}, 2, 2)
	}
	if s[0] < 0.999 {
		t.Errorf("the cheaper tree has %v", s[0])
	}
}

func TestSchedulesAreFreeOfConflictAndExactWhenSmall(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		nodes := []int{1 + random.IntN(11), 3 * MaxExact}[seed%2]
		weights, heard := make([]float64, nodes), make([][]int, nodes)
		for i := range nodes {
			weights[i] = max(0, random.Float64()-0.1)
			for range random.IntN(3) {
				heard[i] = append(heard[i], random.IntN(nodes))
			}
		}
		conflicts := Conflicts(heard)
		weigh := func(set []int) (sum float64) {
			for i, node := range set {
				if sum += weights[node]; slices.ContainsFunc(set[:i], func(other int) bool { return conflicts[node][other] }) {
					return -1
				}
			}
			return sum
		}
		want := slices.Max(weights)
		for mask := 0; nodes <= MaxExact && mask < 1<<nodes; mask++ {
			var set []int
			for node := range nodes {
				if mask>>node&1 == 1 {
					set = append(set, node)
				}
			}
			want = max(want, weigh(set))
		}
		if got := weigh(Schedule(weights, conflicts)); got < want-1e-12 {
			t.Errorf("seed %d: the schedule weighs %v, and %v is possible", seed, got, want)
		}
	}
}

func TestHiddenNodesConflict(t *testing.T) {
	// A line of four, in which each hears the next.
	if c := Conflicts([][]int{{1}, {0, 2}, {1, 3}, {2}}); !c[0][1] || !c[0][2] || c[0][3] {
		t.Errorf("got %v", c[0])
	}
}
