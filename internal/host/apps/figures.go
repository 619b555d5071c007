package apps

import (
	"bytes"
	"math"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A Kind is what a figure measures.
type Kind int

// The kinds, in bits a second, seconds, a ratio and seconds.
const (
	Throughput Kind = iota
	Jitter
	Loss
	RoundTrip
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
	read     func(line string) []Figure
	partial  []byte
	other    bool              // it was told to print in another form
	peers    map[string]string // by stream
	reported map[string]bool
}

// NewReader takes a command, in which the program may follow another, such as stdbuf.
func NewReader(command []string) *Reader {
	r := &Reader{peers: map[string]string{}, reported: map[string]bool{}}
	runs := func(program string) bool {
		return slices.ContainsFunc(command, func(word string) bool { return strings.TrimRight(path.Base(word), "2346") == program })
	}
	if runs("iperf") {
		r.read = r.iperf
		r.other = slices.ContainsFunc(command, otherForm.MatchString)
	} else if runs("ping") {
		r.read = r.ping
	}
	return r
}

var otherForm = regexp.MustCompile(`^(-y|-J|--reportstyle|--json)`)

// Baffled reports whether the program has figures, and prints them in a form that is not read.
func (r *Reader) Baffled() bool { return r.other }

// Take takes the next of standard output.
func (r *Reader) Take(output []byte) (figures []Figure) {
	const longestLine = 4096
	if r.read == nil {
		return nil
	}
	for line := range bytes.Lines(append(r.partial, output...)) {
		if r.partial = nil; bytes.HasSuffix(line, []byte("\n")) {
			figures = append(figures, r.read(string(line))...)
		} else if len(line) < longestLine {
			r.partial = slices.Clone(line)
		}
	}
	return figures
}

var (
	connected = regexp.MustCompile(`^\[ *\*?(\d+)\] local .* connected (?:with|to) ([\d.]+)`)
	interval  = regexp.MustCompile(`^\[ *\*?(\d+)\] +([\d.]+) *- *([\d.]+) +sec +[\d.]+ \w?Bytes +([\d.]+) ([KMGT]?)(bits|Bytes)/sec(?: +([\d.]+) ms +(\d+)/ *(\d+))?`)
	reply     = regexp.MustCompile(`bytes from (?:\S+ \()?([\d.]+)\)?:.* time[=<]([\d.]+) ms`)
	totals    = regexp.MustCompile(`^(\d+) packets transmitted, (\d+) (?:packets )?received`)
)

func number(text string) float64 {
	value, _ := strconv.ParseFloat(text, 64)
	return min(value, 1e15)
}

func (r *Reader) iperf(line string) []Figure {
	const mostStreams = 10_000
	if match := connected.FindStringSubmatch(line); match != nil && len(r.peers) < mostStreams {
		r.peers[match[1]], r.reported[match[1]] = match[2], false
	}
	match := interval.FindStringSubmatch(line)
	// A second line from 0 is the total of those before it.
	if match == nil || r.reported[match[1]] && number(match[2]) == 0 || number(match[3]) <= number(match[2]) || len(r.reported) > mostStreams {
		return nil
	}
	r.reported[match[1]] = true
	rate, power := number(match[4]), float64(strings.Index("KMGT", match[5])+min(1, len(match[5])))
	if match[6] == "Bytes" {
		rate *= 8 * math.Pow(1024, power)
	} else {
		rate *= math.Pow(1000, power)
	}
	figure := func(kind Kind, value float64) Figure {
		return Figure{kind, value, number(match[3]) - number(match[2]), match[1], r.peers[match[1]]}
	}
	figures := []Figure{figure(Throughput, math.Round(rate))}
	if sent := number(match[9]); sent > 0 {
		figures = append(figures, figure(Jitter, number(match[7])/1000), figure(Loss, min(1, number(match[8])/sent)))
	}
	return figures
}

func (r *Reader) ping(line string) []Figure {
	if match := reply.FindStringSubmatch(line); match != nil && !strings.Contains(line, "DUP!") {
		return []Figure{{Kind: RoundTrip, Value: number(match[2]) / 1000, Weight: 1, Peer: match[1]}}
	} else if match := totals.FindStringSubmatch(line); match != nil && number(match[1]) > 0 {
		return []Figure{{Kind: Loss, Value: max(0, 1-number(match[2])/number(match[1])), Weight: number(match[1])}}
	}
	return nil
}
