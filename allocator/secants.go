package allocator

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	forgetting = 0.95
	// reach is the distance, in dB, at which a sample counts a quarter.
	reach = 4
	// ridge is the squared step, in dB, that it takes to move the Jacobian halfway.
	ridge = 1
)

// secants is the multi-secant form of Broyden's update (Su 2.29). The classic one
// makes the least change to the Jacobian that fits the last secant, and so forgets
// the others and follows the noise. This one makes the least change to the first
// guess that fits all recent secants at once, the nearer and newer ones best:
//
//	J = Yᵀ (X Xᵀ + ridge I)⁻¹ X
//
// The rows of X and Y are the samples' steps from their weighted centre, in the
// settings and in what the first guess missed, each times the root of its weight.
// J is kept as these factors, since there are far fewer samples than entries.
type secants struct {
	centre    []float64
	solved    *mat.Dense  // (X Xᵀ + ridge I)⁻¹ X
	steps     [][]float64 // Y
	mean      []float64
	low, high []float64 // of each output, which a prediction may pass only by leeway

	step []float64
}

// leeway keeps a slope that was fitted over 2 dB from being trusted over 15.
const leeway = 1

// fitSecants takes points and their outputs, oldest first, and centres on the
// last. An output of NaN was not measured. It uses outputs as its own memory.
func fitSecants(points [][]int, outputs [][]float64) *secants {
	count, size, width := len(points), len(points[0]), len(outputs[0])
	s := &secants{
		centre: make([]float64, size), step: make([]float64, size), steps: outputs,
		mean: make([]float64, width), low: make([]float64, width), high: make([]float64, width),
	}
	weights := make([]float64, count)
	for t, point := range points {
		near := 1 / (1 + squaredDistance(point, points[count-1])/(reach*reach))
		weights[t] = near * near * math.Pow(forgetting, float64(count-1-t))
	}
	x, total := mat.NewDense(count, size, nil), floats.Sum(weights)
	for t, point := range points {
		for i, setting := range point {
			s.centre[i] += weights[t] / total * float64(setting)
		}
	}
	for t, point := range points {
		for i, setting := range point {
			x.Set(t, i, math.Sqrt(weights[t])*(float64(setting)-s.centre[i]))
		}
	}
	s.centreOutputs(weights)

	var gram mat.SymDense
	gram.SymOuterK(1, x)
	for t := range count {
		gram.SetSym(t, t, gram.At(t, t)+ridge)
	}
	var cholesky mat.Cholesky
	cholesky.Factorize(&gram) // the ridge makes it positive definite
	s.solved = new(mat.Dense)
	_ = cholesky.SolveTo(s.solved, x)
	return s
}

func (s *secants) centreOutputs(weights []float64) {
	for k := range s.mean {
		sum, weight, low, high := 0.0, 0.0, math.Inf(1), math.Inf(-1)
		for t, row := range s.steps {
			if y := row[k]; !math.IsNaN(y) {
				sum, weight, low, high = sum+weights[t]*y, weight+weights[t], min(low, y), max(high, y)
			}
		}
		if weight > 0 {
			s.mean[k], s.low[k], s.high[k] = sum/weight, low-leeway, high+leeway
		}
	}
	for t, row := range s.steps {
		root := math.Sqrt(weights[t])
		for k, y := range row {
			if row[k] = root * (y - s.mean[k]); math.IsNaN(y) {
				row[k] = 0
			}
		}
	}
}

func (s *secants) predict(outputs []float64, at []int) {
	for i, setting := range at {
		s.step[i] = float64(setting) - s.centre[i]
	}
	copy(outputs, s.mean)
	for t, row := range s.steps {
		floats.AddScaled(outputs, floats.Dot(s.solved.RawRowView(t), s.step), row)
	}
	for k, y := range outputs {
		outputs[k] = min(max(y, s.low[k]), s.high[k])
	}
}

func squaredDistance(a, b []int) float64 {
	sum := 0
	for i := range a {
		sum += (a[i] - b[i]) * (a[i] - b[i])
	}
	return float64(sum)
}
