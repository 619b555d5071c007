// Package channel models propagation and interference. It is the emulator's
// truth: agents and online policies must not import it.
package channel

import (
	"math"
	"math/rand/v2"
	"slices"
)

// A Point is a position in metres.
type Point struct{ X, Y, Z float64 }

// Distance is the straight line to q, in metres.
func (p Point) Distance(q Point) float64 { return math.Hypot(math.Hypot(p.X-q.X, p.Y-q.Y), p.Z-q.Z) }

// PathLoss is the ITU indoor model, as in Su (2.34).
type PathLoss struct {
	Megahertz float64
	Exponent  float64
	FloorLoss float64 // dB
}

// Decibels is the loss over a distance. The model holds from one metre, so
// anything nearer counts as that.
func (l PathLoss) Decibels(metres float64) float64 {
	return 20*math.Log10(l.Megahertz) + 10*l.Exponent*math.Log10(max(metres, 1)) + l.FloorLoss - 28
}

// Gains returns the share of each point's power that reaches each other point.
func (l PathLoss) Gains(points []Point) [][]float64 {
	gains := make([][]float64, len(points))
	for i, from := range points {
		gains[i] = make([]float64, len(points))
		for j, to := range points {
			if i != j {
				gains[i][j] = math.Pow(10, -l.Decibels(from.Distance(to))/10)
			}
		}
	}
	return gains
}

// Interference is the model of Su 2.4.1, in which every node is always
// transmitting and a processing gain weakens all but the wanted signal.
type Interference struct {
	Gains          [][]float64 // from, to
	Noise          float64     // mW
	ProcessingGain float64
}

// SINRAt fills ratios[from][to] at one receiver, for transmit powers in mW (2.12).
func (m Interference) SINRAt(ratios [][]float64, milliwatts []float64, to int) {
	total := 0.0
	for from, power := range milliwatts {
		total += power * m.Gains[from][to]
	}
	for from, power := range milliwatts {
		signal := power * m.Gains[from][to]
		ratios[from][to] = signal / (max(0, total-signal)/m.ProcessingGain + m.Noise)
	}
}

// BPSKDelivery is the probability that no bit of a packet is in error (2.13, 2.14).
func BPSKDelivery(sinr float64, bits int) float64 {
	return math.Exp(float64(bits) * math.Log1p(-0.5*math.Erfc(math.Sqrt(sinr/2))))
}

// Square returns an n × n matrix of zeros.
func Square(n int) [][]float64 {
	cells, rows := make([]float64, n*n), make([][]float64, n)
	for i := range rows {
		rows[i] = cells[i*n:][:n:n]
	}
	return rows
}

// Fade draws one frame's power over the mean, on a Rician channel with factor k.
func Fade(random *rand.Rand, k float64) float64 {
	scatter := math.Sqrt(0.5 / (k + 1))
	inPhase, quadrature := math.Sqrt(k/(k+1))+scatter*random.NormFloat64(), scatter*random.NormFloat64()
	return inPhase*inPhase + quadrature*quadrature
}

// FadeQuantiles returns so many fades that are equally likely, for taking a mean.
func FadeQuantiles(k float64, count int) []float64 {
	const draws = 20_000
	random := rand.New(rand.NewPCG(1, 1))
	all := make([]float64, draws)
	for i := range all {
		all[i] = Fade(random, k)
	}
	slices.Sort(all)
	fades := make([]float64, count)
	for i := range fades {
		fades[i] = all[(2*i+1)*draws/count/2]
	}
	return fades
}
