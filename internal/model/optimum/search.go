package optimum

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/lattice"
)

const (
	// unreachable is a min cut, in packets a second, too small to keep a stream waiting.
	unreachable = 0.5
	trace       = 1e-3
)

// Rates is the best found for each receiver of each flow.
func (p *Problem) Rates() [][]float64 {
	_, rates := p.Best()
	return rates
}

// Best returns the best point found, which is always the same, and its rates. A
// multicast goes at the pace of its worst receiver, so all get that one's min
// cut, save those that cannot be reached at all.
func (p *Problem) Best() (point []int, rates [][]float64) {
	counted, dropped := p.receivers(true), false
	point = p.search(counted)
	for flow, cuts := range p.Cuts(point) {
		for i, cut := range cuts {
			if cut < unreachable && !p.reachable(flow, i) {
				counted[flow][i], dropped = false, true
			}
		}
	}
	if dropped {
		point = p.search(counted)
	}
	rates = p.Cuts(point)
	for flow, cuts := range rates {
		least := least(cuts, counted[flow])
		for i := range cuts {
			if cuts[i] = 0; counted[flow][i] {
				cuts[i] = least
			}
		}
	}
	return point, rates
}

// receivers marks each receiver of each flow alike.
func (p *Problem) receivers(mark bool) (marks [][]bool) {
	for _, f := range p.experiment.Flows {
		marks = append(marks, slices.Repeat([]bool{mark}, len(f.Receivers)))
	}
	return marks
}

// reachable searches on behalf of one receiver alone.
func (p *Problem) reachable(flow, receiver int) bool {
	alone := p.receivers(false)
	alone[flow][receiver] = true
	return p.Cuts(p.search(alone))[flow][receiver] >= unreachable
}

func least(rates []float64, counted []bool) float64 {
	least := math.Inf(1)
	for i, rate := range rates {
		if counted[i] {
			least = min(least, rate)
		}
	}
	return least
}

// search looks for the point that gives the worst receiver the largest share of
// its flow's ceiling.
func (p *Problem) search(counted [][]bool) []int {
	if p.experiment.Medium.Model == spec.Table {
		return p.Highest // its radios do not disturb each other
	}
	restarts, heat := 10, 0.5
	if p.experiment.Medium.Contended() {
		// Each try costs more, and there are fewer peaks.
		restarts, heat = 2, 0.1
	}
	search := lattice.Search{
		Box: lattice.Box{Low: p.Lowest, High: p.Highest}, Tries: 2500, Heat: heat, Enough: new(math.Log(0.9999)),
		Value: func(point []int) float64 {
			worst := 1.0
			for flow, cuts := range p.cuts(Settings(p, point), trace) {
				worst = min(worst, least(cuts, counted[flow])/p.ceiling(flow))
			}
			return math.Log(max(worst, 1e-30))
		},
	}
	random := rand.New(rand.NewPCG(1, 1))
	best, height := search.From(p.Start, random)
	for i := 1; i < restarts && height < *search.Enough && len(search.Free()) > 0; i++ {
		if point, h := search.From(search.Random(random), random); h > height {
			best, height = point, h
		}
	}
	return best
}

// ascend is Su's centralised algorithm, (2.20) and (2.55): it follows the worst
// receiver's gradient, found by differences, from a point to a local
// peak. A step that does not gain is halved, which stands in for the gain a.
// Where several cuts tie the gradient misleads, so that many whole steps are tried after it.
func (p *Problem) ascend(point []float64, rates func([]Setting) [][]float64, iterations, polish int) []int {
	const (
		difference = 0.05 // Δv
		// Receivers within a few percent of the worst count too, or it would zigzag between them.
		sharpness = 30
	)
	height := func(point []float64) float64 {
		var logs []float64
		for flow, cuts := range rates(Settings(p, point)) {
			for _, cut := range cuts {
				logs = append(logs, -sharpness*math.Log(max(cut/p.ceiling(flow), 1e-30)))
			}
		}
		return -floats.LogSumExp(logs) / sharpness
	}
	here, gradient := height(point), make([]float64, len(point))
	for step, iteration := 2.0, 0; step > difference && iteration < iterations; iteration++ {
		for i, x := range point {
			if gradient[i] = 0; p.Lowest[i] < p.Highest[i] {
				point[i] += difference
				gradient[i], point[i] = height(point)-here, x
			}
			if x >= float64(p.Highest[i]) && gradient[i] > 0 || x <= float64(p.Lowest[i]) && gradient[i] < 0 {
				gradient[i] = 0
			}
		}
		longest := floats.Norm(gradient, math.Inf(1))
		if longest < 1e-7 {
			break
		}
		next := slices.Clone(point)
		for i := range next {
			next[i] = min(max(point[i]+step*gradient[i]/longest, float64(p.Lowest[i])), float64(p.Highest[i]))
		}
		if there := height(next); there > here {
			point, here, step = next, there, min(2, 1.5*step)
		} else {
			step /= 2
		}
	}
	whole := make([]int, len(point))
	for i, x := range point {
		whole[i] = int(math.Round(x))
	}
	whole, _ = lattice.Search{Box: lattice.Box{Low: p.Lowest, High: p.Highest}, Tries: polish, Enough: new(-0.04), Value: func(whole []int) float64 {
		for i, x := range whole {
			point[i] = float64(x)
		}
		return height(point)
	}}.From(whole, rand.New(rand.NewPCG(1, 1)))
	return whole
}

func (p *Problem) continuousStart() (point []float64) {
	for i, start := range p.Start {
		x := float64(start)
		if node := i - len(p.settings); node >= 0 && p.Highest[i] > 0 {
			r := p.ranges[node]
			x = float64(p.Highest[i]) * math.Log(float64(r.Max)/float64(p.backoffs[node])) / math.Log(float64(r.Max)/float64(r.Min))
		}
		point = append(point, min(max(x, float64(p.Lowest[i])), float64(p.Highest[i])))
	}
	return point
}
