package apps

import (
	"bytes"
	"path"
	"slices"
	"strconv"
	"strings"
)

// A Kind is what a figure measures.
type Kind int

// The kinds of figure.
const (
	Throughput Kind = iota // in bits a second
	Jitter                 // in seconds
	Loss                   // as a share of the packets sent
	RoundTrip              // in seconds
)

// A Figure is one number from a program's output.
type Figure struct {
	Kind   Kind
	Value  float64
	Weight float64 // in a mean: the seconds that it covers, or 1
	Stream string
	Peer   string // an address, if the output gives one
}

// A Reader finds the figures of iperf 2, iperf 3 and ping, and none in any other program's output.
type Reader struct {
	parse       func(line string) []Figure // nil for any other program
	partial     []byte                     // the start of a line whose end has yet to come
	otherFormat bool
}

// NewReader takes a command, in which the program may follow another, such as stdbuf.
func NewReader(command []string) *Reader {
	switch {
	case runs(command, "iperf"):
		parser := iperfParser{peers: map[string]string{}, reported: map[string]bool{}}
		return &Reader{parse: parser.parse, otherFormat: slices.ContainsFunc(command, iperfOtherFormat.MatchString)}
	case runs(command, "ping"):
		return &Reader{parse: parsePing}
	}
	return &Reader{}
}

// runs reports whether a command names a program, or a variant such as iperf3 or ping6.
func runs(command []string, program string) bool {
	return slices.ContainsFunc(command, func(word string) bool {
		return strings.TrimRight(path.Base(word), "2346") == program
	})
}

// OtherFormat reports whether the program was told to print its figures in a form that is not read, such as JSON.
func (r *Reader) OtherFormat() bool { return r.otherFormat }

// Take takes the next piece of standard output, and returns the figures in the lines that it completes.
func (r *Reader) Take(output []byte) (figures []Figure) {
	const longestLine = 4096 // bytes
	if r.parse == nil {
		return nil
	}
	text := append(r.partial, output...)
	r.partial = nil
	for line := range bytes.Lines(text) {
		if bytes.HasSuffix(line, []byte("\n")) {
			figures = append(figures, r.parse(string(line))...)
		} else if len(line) < longestLine {
			r.partial = slices.Clone(line)
		}
	}
	return figures
}

const millisecondsPerSecond = 1000

// number reads digits that a pattern has matched. It is capped so that sums and products stay finite.
func number(text string) float64 {
	const largest = 1e15
	value, _ := strconv.ParseFloat(text, 64)
	return min(value, largest)
}
