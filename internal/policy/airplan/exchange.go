package airplan

import (
	"slices"

	"github.com/airloop/airloop/internal/experiment/spec"
)

// throughputMemory is the number of rounds over which an exchange averages the receivers' throughputs.
const throughputMemory = 8

// An exchange makes the utilities of different transports comparable. A linear utility is worth hundreds
// of times what a logarithmic one is, and would take all of the air. So each family's is scaled until its
// receivers pay, for what they get, just their weights. That leaves logarithmic utilities as they are.
//
// It holds the mean throughputs, by flow and receiver.
type exchange map[int][]float64

// update returns each family's rate of exchange.
func (x exchange) update(n measured) map[string]float64 {
	weights := map[string]float64{}
	paid := map[string]float64{}
	for i, f := range n.Flows {
		family := familyOf(f.Transport)
		if !f.Due {
			delete(x, i)
			continue
		}
		for r, throughput := range x.average(i, f.Throughputs) {
			utility := f.Receivers[r].Utility
			weights[family] += utility.Weight
			paid[family] += utility.Slope(throughput) * (1 + throughput)
		}
	}
	rates := map[string]float64{}
	for _, f := range n.Flows {
		family := familyOf(f.Transport)
		rates[family] = 1
		if paid[family] > 0 {
			rates[family] = weights[family] / paid[family]
		}
	}
	return rates
}

// average begins with the first round in which something has arrived.
func (x exchange) average(flow int, throughputs []float64) []float64 {
	means := x[flow]
	if len(means) == 0 || slices.Max(means) == 0 {
		x[flow] = slices.Clone(throughputs)
		return throughputs
	}
	for r, throughput := range throughputs {
		means[r] += (throughput - means[r]) / throughputMemory
	}
	return means
}

// familyOf names the flows whose utilities count against each other as they are.
func familyOf(t spec.Transport) string {
	if t.Priced {
		return "priced"
	}
	return t.Name
}
