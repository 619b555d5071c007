// Package channel models propagation and interference. It is the emulator's
// truth: agents and online policies must not import it.
package channel

import (
	"math"
)

// A Point is a position in metres.
type Point struct {
	X float64 `json:"X"`
	Y float64 `json:"Y"`
	Z float64 `json:"Z"`
}

// Distance is the straight line to q, in metres.
func (p Point) Distance(q Point) float64 {
	level := math.Hypot(p.X-q.X, p.Y-q.Y)
	return math.Hypot(level, p.Z-q.Z)
}

// Towards is the point that lies a part of the way to another.
func (p Point) Towards(q Point, part float64) Point {
	return Point{X: p.X + part*(q.X-p.X), Y: p.Y + part*(q.Y-p.Y), Z: p.Z + part*(q.Z-p.Z)}
}

// PathLoss is the ITU indoor model, as in equation (2.34) of Su's dissertation (Rutgers, 2016).
type PathLoss struct {
	Megahertz float64
	Exponent  float64
	FloorLoss float64 // dB
}

// Decibels is the loss over a distance. The model holds from one metre, so
// anything nearer counts as that.
func (l PathLoss) Decibels(metres float64) float64 {
	// unitOffset, in dB, is the model's constant for frequencies in MHz and distances in metres.
	const unitOffset = 28
	byFrequency := 20 * math.Log10(l.Megahertz)
	byDistance := 10 * l.Exponent * math.Log10(max(metres, 1))
	return byFrequency + byDistance + l.FloorLoss - unitOffset
}

// Gains returns the share of each point's power that reaches each other point.
func (l PathLoss) Gains(points []Point) [][]float64 {
	gains := Square(len(points))
	for i, from := range points {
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
	Gains          [][]float64 // by sender and listener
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
		interference := max(0, total-signal) / m.ProcessingGain
		ratios[from][to] = signal / (interference + m.Noise)
	}
}

// BPSKDelivery is the probability that no bit of a packet is in error (2.13, 2.14).
func BPSKDelivery(sinr float64, bits int) float64 {
	bitErrorRate := 0.5 * math.Erfc(math.Sqrt(sinr/2))
	return errorFree(bitErrorRate, bits)
}

// errorFree is (1 − bitErrorRate)^bits, in a form that keeps its precision for tiny rates.
func errorFree(bitErrorRate float64, bits int) float64 {
	return math.Exp(float64(bits) * math.Log1p(-bitErrorRate))
}

// Square returns an n × n matrix of zeros.
func Square(n int) [][]float64 {
	cells := make([]float64, n*n)
	rows := make([][]float64, n)
	for i := range rows {
		rows[i] = cells[i*n:][:n:n]
	}
	return rows
}
