package rank

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A Cut is a set of nodes around a sink, and the rate at which packets cross into it.
type Cut struct {
	Inside   []int
	Capacity float64
}

// MinCut finds the least cut between two nodes in polynomial time. A cut's capacity
// is submodular in its set, and so is least where the shortest vector of the base
// polytope is negative. That vector is found by Wolfe's algorithm (Fujishige,
// Submodular Functions and Optimization, 7.1).
func MinCut(h Hyperarcs, source, sink int) Cut {
	return search(h, source, sink, func(least, bound float64) bool { return false })
}

// CutBelow looks for a cut of less than some capacity. It stops at one that falls short by at least
// half as much as any can, which is much quicker than finding the least.
func CutBelow(h Hyperarcs, source, sink int, capacity float64) (_ Cut, found bool) {
	cut := search(h, source, sink, func(least, bound float64) bool {
		return bound >= capacity || capacity-least > (capacity-bound)/2
	})
	return cut, cut.Capacity < capacity
}

// search asks enough at each step, with the least capacity so far and a bound below all.
func search(h Hyperarcs, source, sink int, enough func(least, bound float64) bool) Cut {
	w := wolfe{Hyperarcs: h, sink: sink, best: Cut{Capacity: math.Inf(1)}, position: make([]int, h.Nodes())}
	for node := range h.Nodes() {
		if node != source && node != sink {
			w.open = append(w.open, node)
		}
	}
	w.position[source] = h.Nodes()
	x := make([]float64, len(w.open))
	for range 100 + 20*len(w.open) {
		vertex := w.greedy(x)
		// No cut is below the sink's own plus the negative parts of a point of the polytope.
		bound := w.alone
		for _, part := range x {
			bound += min(0, part)
		}
		exact := w.best.Capacity-bound <= 1e-9*(1+w.alone)
		if len(x) == 0 || w.vertices != nil && (exact || enough(w.best.Capacity, bound)) {
			break
		}
		w.vertices, w.weights = append(w.vertices, vertex), append(w.weights, 0)
		if !w.shorten(x) {
			break
		}
	}
	slices.Sort(w.best.Inside)
	return w.best
}

type wolfe struct {
	Hyperarcs
	sink     int
	open     []int
	position []int
	alone    float64 // the cut around the sink alone
	best     Cut

	// The present point is their weighted mean.
	vertices [][]float64
	weights  []float64
}

// greedy returns the vertex that lies farthest against x, and notes the best of
// the cuts that it passes.
func (w *wolfe) greedy(x []float64) []float64 {
	ranked := make([]int, len(x))
	for i := range ranked {
		ranked[i] = i
	}
	slices.SortStableFunc(ranked, func(a, b int) int { return cmp.Compare(x[a], x[b]) })
	order := []int{w.sink}
	for _, i := range ranked {
		w.position[w.open[i]], order = len(order), append(order, w.open[i])
	}
	cuts := make([]float64, len(order))
	w.Chain(order, func(step, sender int, rate float64) {
		if w.position[sender] > step {
			cuts[step] += rate
		}
	})
	if least := floats.MinIdx(cuts); cuts[least] < w.best.Capacity {
		w.best = Cut{order[:least+1], cuts[least]}
	}
	vertex := make([]float64, len(x))
	for step, i := range ranked {
		vertex[i] = cuts[step+1] - cuts[step]
	}
	w.alone = cuts[0]
	return vertex
}

// shorten moves x to the shortest point between the vertices, and drops those
// that it does not need. It reports false when rounding leaves no way forward.
func (w *wolfe) shorten(x []float64) bool {
	for {
		affine, ok := w.shortestAffine()
		if !ok {
			return false
		}
		step, leaving := 1.0, -1
		for i, weight := range affine {
			if weight < 0 && w.weights[i]/(w.weights[i]-weight) < step {
				step, leaving = w.weights[i]/(w.weights[i]-weight), i
			}
		}
		clear(x)
		for i := range w.weights {
			w.weights[i] += step * (affine[i] - w.weights[i])
			floats.AddScaled(x, w.weights[i], w.vertices[i])
		}
		if leaving < 0 {
			return true
		}
		w.vertices, w.weights = slices.Delete(w.vertices, leaving, leaving+1), slices.Delete(w.weights, leaving, leaving+1)
	}
}

// shortestAffine solves (c + VVᵀ) a = 1, and scales a to add up to 1.
func (w *wolfe) shortestAffine() ([]float64, bool) {
	count := len(w.vertices)
	gram, offset := mat.NewSymDense(count, nil), 1+floats.Dot(w.vertices[0], w.vertices[0])
	for i, a := range w.vertices {
		for j := i; j < count; j++ {
			gram.SetSym(i, j, offset+floats.Dot(a, w.vertices[j]))
		}
	}
	var cholesky mat.Cholesky
	if !cholesky.Factorize(gram) {
		return nil, false
	}
	weights := slices.Repeat([]float64{1}, count)
	solution := mat.NewVecDense(count, weights)
	_ = cholesky.SolveVecTo(solution, solution) // a poor condition only costs some steps
	floats.Scale(1/floats.Sum(weights), weights)
	return weights, !floats.HasNaN(weights)
}
