// Package secant learns how outputs answer to settings, from the points at which they were measured.
package secant

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	// forgetting is the share of its weight that a sample keeps from one round to the next.
	forgetting = 0.95
	// reach is the distance, in dB, at which a sample counts a quarter.
	reach = 4
	// ridge is the squared step, in dB, that it takes to move the Jacobian halfway.
	ridge = 1
)

// A Model is the multi-secant form of Broyden's update (Su 2.29). The classic one
// makes the least change to the Jacobian that fits the last secant, and so forgets
// the others and follows the noise. This one makes the least change to the first
// guess that fits all recent secants at once, the nearer and newer ones best:
//
//	J = Yᵀ (X Xᵀ + ridge I)⁻¹ X
//
// The rows of X and Y are the samples' steps from their weighted centre, in the
// settings and in what the first guess missed, each times the root of its weight.
// J is kept as these factors, since there are far fewer samples than entries.
type Model struct {
	centre      []float64   // the weighted mean of the points
	solved      *mat.Dense  // (X Xᵀ + ridge I)⁻¹ X
	outputSteps [][]float64 // Y

	// These are by output.
	mean []float64 // weighted
	low  []float64 // the least that may be predicted
	high []float64 // the most

	step []float64 // memory for Predict
}

// leeway is how far a prediction may pass the outputs that were seen. It keeps a slope
// that was fitted over 2 dB from being trusted over 15.
const leeway = 1

// Fit takes points and their outputs, oldest first, and centres on the
// last. An output of NaN was not measured. It uses outputs as its own memory.
func Fit(points [][]int, outputs [][]float64) *Model {
	settingCount := len(points[0])
	outputCount := len(outputs[0])
	s := &Model{
		centre:      make([]float64, settingCount),
		outputSteps: outputs,
		mean:        make([]float64, outputCount),
		low:         make([]float64, outputCount),
		high:        make([]float64, outputCount),
		step:        make([]float64, settingCount),
	}
	weights := sampleWeights(points)
	s.solved = solveRidge(s.centrePoints(points, weights))
	s.centreOutputs(weights)
	return s
}

// sampleWeights favours the points that are near the last one, in space and in time.
func sampleWeights(points [][]int) []float64 {
	last := len(points) - 1
	weights := make([]float64, len(points))
	for t, point := range points {
		nearness := 1 / (1 + SquaredDistance(point, points[last])/(reach*reach))
		weights[t] = nearness * nearness * math.Pow(forgetting, float64(last-t))
	}
	return weights
}

// centrePoints finds the centre, and returns X.
func (s *Model) centrePoints(points [][]int, weights []float64) *mat.Dense {
	total := floats.Sum(weights)
	for t, point := range points {
		for i, setting := range point {
			s.centre[i] += weights[t] / total * float64(setting)
		}
	}
	x := mat.NewDense(len(points), len(s.centre), nil)
	for t, point := range points {
		for i, setting := range point {
			x.Set(t, i, math.Sqrt(weights[t])*(float64(setting)-s.centre[i]))
		}
	}
	return x
}

// solveRidge returns (X Xᵀ + ridge I)⁻¹ X.
func solveRidge(x *mat.Dense) *mat.Dense {
	var gram mat.SymDense
	gram.SymOuterK(1, x)
	for t := range gram.SymmetricDim() {
		gram.SetSym(t, t, gram.At(t, t)+ridge)
	}
	// The ridge makes the matrix positive definite, so neither step can fail.
	var cholesky mat.Cholesky
	cholesky.Factorize(&gram)
	solved := new(mat.Dense)
	_ = cholesky.SolveTo(solved, x)
	return solved
}

// centreOutputs finds each output's mean and bounds, and turns the outputs into Y.
func (s *Model) centreOutputs(weights []float64) {
	for k := range s.mean {
		s.summarise(k, weights)
	}
	for t, row := range s.outputSteps {
		root := math.Sqrt(weights[t])
		for k, y := range row {
			if math.IsNaN(y) {
				row[k] = 0
			} else {
				row[k] = root * (y - s.mean[k])
			}
		}
	}
}

// summarise finds the mean and the bounds of one output. They stay 0 if it was never measured.
func (s *Model) summarise(output int, weights []float64) {
	var sum, weight float64
	lowest := math.Inf(1)
	highest := math.Inf(-1)
	for t, row := range s.outputSteps {
		y := row[output]
		if math.IsNaN(y) {
			continue
		}
		sum += weights[t] * y
		weight += weights[t]
		lowest = min(lowest, y)
		highest = max(highest, y)
	}
	if weight > 0 {
		s.mean[output] = sum / weight
		s.low[output] = lowest - leeway
		s.high[output] = highest + leeway
	}
}

// Flatten takes the slopes away, and leaves the outputs' means.
func (s *Model) Flatten() { s.solved.Zero() }

// Predict fills in the outputs at a point: mean + J (at − centre), within their bounds.
func (s *Model) Predict(outputs []float64, at []int) {
	for i, setting := range at {
		s.step[i] = float64(setting) - s.centre[i]
	}
	copy(outputs, s.mean)
	for t, row := range s.outputSteps {
		floats.AddScaled(outputs, floats.Dot(s.solved.RawRowView(t), s.step), row)
	}
	for k, y := range outputs {
		outputs[k] = min(max(y, s.low[k]), s.high[k])
	}
}

// SquaredDistance is that between two points.
func SquaredDistance(a, b []int) float64 {
	sum := 0
	for i := range a {
		sum += (a[i] - b[i]) * (a[i] - b[i])
	}
	return float64(sum)
}
