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

const (
	// Wolfe's algorithm takes a few steps for each node. These limits end one that rounding has stalled.
	baseSteps    = 100
	stepsPerNode = 20
	// exactness is the relative distance from the lower bound at which a cut counts as the least.
	exactness = 1e-9
)

// search runs Wolfe's algorithm until it has the least cut, or until enough accepts the
// least capacity so far, given a bound below all capacities.
func search(h Hyperarcs, source, sink int, enough func(least, bound float64) bool) Cut {
	w := newWolfe(h, source, sink)
	point := make([]float64, len(w.open))
	for range baseSteps + stepsPerNode*len(w.open) {
		vertex := w.greedy(point)
		if len(w.open) == 0 {
			break
		}
		// The starting point, of zeros, is not in the polytope, and so gives no bound.
		if w.vertices != nil {
			bound := w.lowerBound(point)
			exact := w.best.Capacity-bound <= exactness*(1+w.sinkAlone)
			if exact || enough(w.best.Capacity, bound) {
				break
			}
		}
		w.vertices = append(w.vertices, vertex)
		w.weights = append(w.weights, 0)
		if !w.shorten(point) {
			break
		}
	}
	slices.Sort(w.best.Inside)
	return w.best
}

// A wolfe is the state of Wolfe's algorithm. Its points have a coordinate for each open node.
type wolfe struct {
	Hyperarcs
	sink      int
	open      []int   // the nodes that may be on either side
	joinsAt   []int   // by node: the step of the last chain in which it joins the sink's side
	sinkAlone float64 // the capacity of the cut around only the sink
	best      Cut

	// The present point is the weighted mean of these vertices of the polytope.
	vertices [][]float64
	weights  []float64
}

func newWolfe(h Hyperarcs, source, sink int) *wolfe {
	w := &wolfe{
		Hyperarcs: h,
		sink:      sink,
		joinsAt:   make([]int, h.Nodes()),
		best:      Cut{Capacity: math.Inf(1)},
	}
	for node := range h.Nodes() {
		if node != source && node != sink {
			w.open = append(w.open, node)
		}
	}
	w.joinsAt[source] = h.Nodes() // after the last step
	return w
}

// lowerBound is the sink's own cut plus the negative coordinates of a point of the polytope.
// No cut is below that.
func (w *wolfe) lowerBound(point []float64) float64 {
	bound := w.sinkAlone
	for _, coordinate := range point {
		bound += min(0, coordinate)
	}
	return bound
}

// greedy returns the vertex that lies farthest in the direction opposite to a point,
// and notes the best of the cuts that it passes.
func (w *wolfe) greedy(point []float64) []float64 {
	ranked := make([]int, len(point))
	for i := range ranked {
		ranked[i] = i
	}
	slices.SortStableFunc(ranked, func(a, b int) int { return cmp.Compare(point[a], point[b]) })
	order := []int{w.sink}
	for _, i := range ranked {
		w.joinsAt[w.open[i]] = len(order)
		order = append(order, w.open[i])
	}
	cuts := make([]float64, len(order))
	w.Chain(order, func(step, sender int, rate float64) {
		if w.joinsAt[sender] > step {
			cuts[step] += rate
		}
	})
	least := floats.MinIdx(cuts)
	if cuts[least] < w.best.Capacity {
		w.best = Cut{Inside: order[:least+1], Capacity: cuts[least]}
	}
	vertex := make([]float64, len(point))
	for step, i := range ranked {
		vertex[i] = cuts[step+1] - cuts[step]
	}
	w.sinkAlone = cuts[0]
	return vertex
}

// shorten moves a point to the shortest one between the vertices, and drops those
// that it does not need. It reports false when rounding leaves no way forward.
func (w *wolfe) shorten(point []float64) bool {
	for {
		affine, ok := w.shortestAffine()
		if !ok {
			return false
		}
		step, leaving := w.longestStep(affine)
		clear(point)
		for i := range w.weights {
			w.weights[i] += step * (affine[i] - w.weights[i])
			floats.AddScaled(point, w.weights[i], w.vertices[i])
		}
		if leaving < 0 {
			return true
		}
		w.vertices = slices.Delete(w.vertices, leaving, leaving+1)
		w.weights = slices.Delete(w.weights, leaving, leaving+1)
	}
}

// longestStep returns the share of the way to the target weights over which none becomes
// negative, and the vertex whose weight then is 0. That is -1 if the whole way is open.
func (w *wolfe) longestStep(target []float64) (step float64, leaving int) {
	step = 1
	leaving = -1
	for i, weight := range target {
		if weight >= 0 {
			continue
		}
		untilZero := w.weights[i] / (w.weights[i] - weight)
		if untilZero < step {
			step = untilZero
			leaving = i
		}
	}
	return step, leaving
}

// shortestAffine returns the weights, of any sign, of the shortest point in the vertices' affine
// hull. It solves (offset + VVᵀ) a = 1, and scales a to add up to 1.
func (w *wolfe) shortestAffine() ([]float64, bool) {
	count := len(w.vertices)
	gram := mat.NewSymDense(count, nil)
	offset := 1 + floats.Dot(w.vertices[0], w.vertices[0])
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
