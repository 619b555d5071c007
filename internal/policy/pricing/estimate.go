package pricing

import "gonum.org/v1/gonum/stat"

// Averaged is how many values an averaged estimate covers.
const Averaged = 4

// An Estimate stands for a price or a rate that is heard only from time to time (Low 15 to 22).
type Estimate struct {
	Depth  int // 1 takes the latest value
	values []float64
}

// Hear adds the newest value.
func (e *Estimate) Hear(value float64) {
	e.values = append(e.values[max(0, len(e.values)+1-e.Depth):], value)
}

// Value is the mean of those that are kept. There must be one.
func (e *Estimate) Value() float64 { return stat.Mean(e.values, nil) }
