package air

import (
	"math/rand/v2"
	"slices"
	"testing"
)

type radios struct {
	weights   []float64
	conflicts [][]bool
}

func randomRadios(random *rand.Rand, nodes int) radios {
	r := radios{weights: make([]float64, nodes), conflicts: make([][]bool, nodes)}
	for i := range nodes {
		r.weights[i] = max(0, random.Float64()-0.1)
		r.conflicts[i] = make([]bool, nodes)
		for j := range i {
			r.conflicts[i][j] = random.IntN(nodes) < 3
			r.conflicts[j][i] = r.conflicts[i][j]
		}
	}
	return r
}

// weigh returns -1 for a set with a conflict.
func (r radios) weigh(set []int) (sum float64) {
	for i, node := range set {
		for _, other := range set[:i] {
			if r.conflicts[node][other] {
				return -1
			}
		}
		sum += r.weights[node]
	}
	return sum
}

func (r radios) bruteForce() (most float64) {
	for mask := range 1 << len(r.weights) {
		var set []int
		for node := range r.weights {
			if mask&(1<<node) != 0 {
				set = append(set, node)
			}
		}
		most = max(most, r.weigh(set))
	}
	return most
}

func TestSmallSchedulesAreExact(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 100 {
		r := randomRadios(random, 1+random.IntN(11))
		got := r.weigh(Heaviest(r.weights, r.conflicts))
		if want := r.bruteForce(); got < want-1e-12 {
			t.Errorf("the schedule weighs %v, and %v is possible", got, want)
		}
	}
}

func TestLargeSchedulesAreFreeOfConflict(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 100 {
		r := randomRadios(random, 70)
		got := r.weigh(Heaviest(r.weights, r.conflicts))
		if heaviest := slices.Max(r.weights); got < heaviest {
			t.Errorf("the schedule weighs %v, and one radio alone %v", got, heaviest)
		}
	}
}
