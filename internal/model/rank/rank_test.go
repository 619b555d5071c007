package rank

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func randomNetwork(random *rand.Rand, nodes int, density float64) Network {
	n := Network{Delivery: make([][]float64, nodes)}
	for from := range nodes {
		n.Sent, n.Delivery[from] = append(n.Sent, 100+900*random.Float64()), make([]float64, nodes)
		for to := range nodes {
			if from != to && random.Float64() < density {
				n.Delivery[from][to] = random.Float64()
			}
		}
	}
	return n
}

func TestWolfeEqualsBranchAndBound(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 400 {
		n := randomNetwork(random, 2+random.IntN(15), 0.1+0.5*random.Float64())
		cut, want, across := MinCut(n, 0, 1), n.MinCut(0, 1), 0.0
		n.Chain(cut.Inside, func(step, sender int, rate float64) {
			if step == len(cut.Inside)-1 && !slices.Contains(cut.Inside, sender) {
				across += rate
			}
		})
		if math.Abs(cut.Capacity-want) > 1e-6*(1+want) || math.Abs(across-want) > 1e-6*(1+want) {
			t.Fatalf("got %+v, across which %v flows; want %v", cut, across, want)
		}
	}
}

func TestRankGrowsAtTheMinCut(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for range 15 {
		n := randomNetwork(random, 3+random.IntN(4), 0.5)
		e, err := NewEquations(n, 0, 1e9)
		if err != nil {
			t.Fatal(err)
		}
		e.Advance(0.5)
		before := slices.Clone(e.ranks)
		e.Advance(0.25)
		for node := 1; node < n.Nodes(); node++ {
			if slope, want := 4*(e.Rank(node)-before[1<<node]), n.MinCut(0, node); math.Abs(slope-want) > 0.005*want+1e-9 {
				t.Errorf("the slope is %v, and the min cut %v", slope, want)
			}
		}
	}
	if _, err := NewEquations(randomNetwork(random, maxEquations+1, 1), 0, 1); err == nil {
		t.Error("there is no limit")
	}
}

// In a line of three with α = μ, the states are nobody, each alone, and both ends.
func TestCSMAOnALine(t *testing.T) {
	ones := []float64{1, 1, 1}
	m := NewCSMA(Contention{Neighbours: []uint32{0b010, 0b101, 0b010}, Attempts: ones, Lasts: ones, Delivery: [][]float64{ones, ones, ones}})
	got := []float64{m.Sent(0), m.Sent(1), MinCut(m, 0, 1).Capacity}
	if want := []float64{2. / 5, 1. / 5, 1. / 5}; !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-12 }) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func BenchmarkMinCutOf200(b *testing.B) {
	n := randomNetwork(rand.New(rand.NewPCG(1, 1)), 200, 0.05)
	for b.Loop() {
		MinCut(n, 0, 1)
	}
}
