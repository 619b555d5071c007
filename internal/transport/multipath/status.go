package multipath

import "github.com/airloop/airloop/internal/transport/window"

// A status tells the source what a receiver has.
type status struct {
	oldest uint64 // the number of the oldest generation that it holds open
	ranks  []int  // of the generations from that one on
}

// A generation's number travels in parts that a float32 holds exactly, the lowest first.
const (
	numberParts = 3
	partBits    = 22
	maxPart     = 1<<partBits - 1
)

func (s status) encode() []float64 {
	values := make([]float64, 0, numberParts+len(s.ranks))
	for i := range numberParts {
		part := (s.oldest >> (i * partBits)) & maxPart
		values = append(values, float64(part))
	}
	for _, rank := range s.ranks {
		values = append(values, float64(rank))
	}
	return values
}

func decodeStatus(values []float64) (s status, valid bool) {
	if len(values) < numberParts {
		return status{}, false
	}
	for i, part := range values[:numberParts] {
		s.oldest |= uint64(min(part, maxPart)) << (i * partBits)
	}
	for _, rank := range values[numberParts:] {
		s.ranks = append(s.ranks, int(min(rank, window.MaxGeneration)))
	}
	return s, true
}
