package apps

import (
	"math"
	"strconv"
	"strings"
	"time"
)

// A Kind is what a figure measures.
type Kind int

// The kinds of figure.
const (
	Throughput        Kind = iota // in bits a second
	ReverseThroughput             // the same, from server to client in a test that goes both ways
	Jitter                        // in seconds
	Loss                          // as a share of the packets sent
	RoundTrip                     // in seconds
	kindCount
)

// A Figure is one measurement from a program's output.
type Figure struct {
	Kind  Kind
	Value float64
	At    time.Duration // when its last line was printed
	Peer  string        // an address, if the output gives one
}

// Totals holds the mean of each kind of figure, in a form that lets those of several launches be joined.
type Totals struct {
	sums, weights [kindCount]float64
}

// add takes an amount and what it is divided by, such as bits and seconds.
func (t *Totals) add(kind Kind, sum, weight float64) {
	t.sums[kind] += sum
	t.weights[kind] += weight
}

// Join adds the totals of another launch.
func (t *Totals) Join(other Totals) {
	for kind := range kindCount {
		t.add(kind, other.sums[kind], other.weights[kind])
	}
}

// Mean returns false if there was no figure of that kind.
func (t Totals) Mean(kind Kind) (mean float64, found bool) {
	if t.weights[kind] <= 0 {
		return 0, false
	}
	mean = bounded(t.sums[kind] / t.weights[kind])
	if kind == Loss {
		mean = min(mean, 1)
	}
	return mean, true
}

const (
	millisecondsPerSecond = 1000
	bitsPerByte           = 8
	// largest keeps sums and products finite, whatever a program prints.
	largest = 1e18
	// decimal matches a number with a point, or with the comma of many locales.
	decimal = `\d+(?:[.,]\d+)?`
)

// number returns 0 for text that is not a number.
func number(text string) float64 {
	value, _ := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	if math.IsNaN(value) {
		return 0
	}
	return max(-largest, min(value, largest))
}

func bounded(value float64) float64 { return max(0, min(value, largest)) }
