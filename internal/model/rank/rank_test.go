package rank

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func randomNetwork(random *rand.Rand, nodes int, density float64) Network {
	n := Network{Sent: make([]float64, nodes), Delivery: make([][]float64, nodes)}
	for from := range nodes {
		n.Sent[from] = 100 + 900*random.Float64()
		n.Delivery[from] = make([]float64, nodes)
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
		want := n.MinCut(0, 1)
		cut := MinCut(n, 0, 1)
		across := floats.Sum(ratesInto(n, cut.Inside))
		tolerance := 1e-6 * (1 + want)
		if math.Abs(cut.Capacity-want) > tolerance || math.Abs(across-want) > tolerance {
			t.Fatalf("got %+v, across which %v flows; want %v", cut, across, want)
		}
	}
}

func TestRankGrowsAtTheMinCut(t *testing.T) {
	const settling, measured = 0.5, 0.25 // seconds
	random := rand.New(rand.NewPCG(2, 2))
	for range 15 {
		n := randomNetwork(random, 3+random.IntN(4), 0.5)
		e, err := NewEquations(n, 0, 1e9)
		if err != nil {
			t.Fatal(err)
		}
		e.Advance(settling)
		before := make([]float64, n.Nodes())
		for node := range before {
			before[node] = e.Rank(node)
		}
		e.Advance(measured)
		for node := 1; node < n.Nodes(); node++ {
			slope := (e.Rank(node) - before[node]) / measured
			want := n.MinCut(0, node)
			if math.Abs(slope-want) > 0.005*want+1e-9 {
				t.Errorf("the slope is %v, and the min cut %v", slope, want)
			}
		}
	}
}

func TestTheEquationsRefuseALargeNetwork(t *testing.T) {
	n := randomNetwork(rand.New(rand.NewPCG(1, 1)), maxEquationNodes+1, 1)
	if _, err := NewEquations(n, 0, 1); err == nil {
		t.Error("there is no limit")
	}
}

// In a line of three with α = μ, five states are equally likely: nobody sends, one does, or both ends do.
func TestCSMAOnALine(t *testing.T) {
	ones := []float64{1, 1, 1}
	m := NewCSMA(Contention{
		Neighbours: []uint32{0b010, 0b101, 0b010},
		Attempts:   ones,
		Lasts:      ones,
		Delivery:   [][]float64{ones, ones, ones},
	})
	got := []float64{m.Sent(0), m.Sent(1), MinCut(m, 0, 1).Capacity}
	want := []float64{2. / 5, 1. / 5, 1. / 5}
	if !floats.EqualApprox(got, want, 1e-12) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func BenchmarkMinCutOf200(b *testing.B) {
	n := randomNetwork(rand.New(rand.NewPCG(1, 1)), 200, 0.05)
	for b.Loop() {
		MinCut(n, 0, 1)
	}
}
