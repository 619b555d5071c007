package apps

import (
	"math"
	"regexp"
)

// maxStreams bounds the memory that a program's output can take.
const maxStreams = 10_000

var (
	iperfOtherFormat = regexp.MustCompile(`^(-y|-J|--reportstyle|--json)`)
	// iperfConnected matches "[  1] local 10.0.0.2 port 5001 connected with 10.0.0.1 port 40312".
	iperfConnected = regexp.MustCompile(`^\[ *\*?(\d+)\] local .* connected (?:with|to) ([\d.]+)`)
	// iperfInterval matches "[  1] 0.0-1.0 sec  129 KBytes  1.06 Mbits/sec", and for UDP "0.250 ms 10/100" after it.
	iperfInterval = regexp.MustCompile(`^\[ *\*?(?P<stream>\d+)\] +(?P<start>[\d.]+) *- *(?P<end>[\d.]+) +sec` +
		` +[\d.]+ \w?Bytes +(?P<rate>[\d.]+) (?P<prefix>[KMGT]?)(?P<unit>bits|Bytes)/sec` +
		`(?: +(?P<jitter>[\d.]+) ms +(?P<lost>\d+)/ *(?P<sent>\d+))?`)

	prefixExponents = map[string]float64{"": 0, "K": 1, "M": 2, "G": 3, "T": 4}
)

// An iperfParser reads the lines of iperf 2 and iperf 3.
type iperfParser struct {
	peers    map[string]string // the address at the other end of each stream
	reported map[string]bool   // the streams that have given an interval
}

func (p iperfParser) parse(line string) []Figure {
	if match := iperfConnected.FindStringSubmatch(line); match != nil && len(p.peers) < maxStreams {
		stream, peer := match[1], match[2]
		p.peers[stream] = peer
		p.reported[stream] = false
	}
	match := iperfInterval.FindStringSubmatch(line)
	if match == nil || len(p.reported) > maxStreams {
		return nil
	}
	field := func(name string) string { return match[iperfInterval.SubexpIndex(name)] }
	stream := field("stream")
	start, end := number(field("start")), number(field("end"))
	// A second line from time 0 is the total of those before it.
	isTotal := p.reported[stream] && start == 0
	if isTotal || end <= start {
		return nil
	}
	p.reported[stream] = true

	figure := func(kind Kind, value float64) Figure {
		return Figure{Kind: kind, Value: value, Weight: end - start, Stream: stream, Peer: p.peers[stream]}
	}
	rate := number(field("rate")) * bitsPerUnit(field("prefix"), field("unit"))
	figures := []Figure{figure(Throughput, math.Round(rate))}
	if sent := number(field("sent")); sent > 0 {
		figures = append(figures,
			figure(Jitter, number(field("jitter"))/millisecondsPerSecond),
			figure(Loss, min(1, number(field("lost"))/sent)))
	}
	return figures
}

// bitsPerUnit follows iperf, whose prefixes are binary for bytes and decimal for bits.
func bitsPerUnit(prefix, unit string) float64 {
	if unit == "Bytes" {
		return 8 * math.Pow(1024, prefixExponents[prefix])
	}
	return math.Pow(1000, prefixExponents[prefix])
}
