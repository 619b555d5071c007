package pricing

import "gonum.org/v1/gonum/stat"

// Averaged is how many values an averaged estimate covers.
const Averaged = 4

// An Estimate stands for a price or a rate that is heard only from time to time (Low 15 to 22).
type Estimate struct {
	Depth  int // how many values are averaged; 1 takes the latest
	values []float64
}

// Hear adds the newest value.
func (e *Estimate) Hear(value float64) {
	outdated := max(0, len(e.values)+1-e.Depth)
	e.values = append(e.values[outdated:], value)
}

// Value is the mean of the latest values. At least one must have been added.
func (e *Estimate) Value() float64 { return stat.Mean(e.values, nil) }
