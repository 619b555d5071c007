package apps

import (
	"math"
	"regexp"
	"strings"
)

// No pattern is tied to the start of a line, where --timestamps and -T put any text.
var (
	// iperfConnected matches "[  1] local 10.0.0.2 port 5001 connected with 10.0.0.1 port 40312". iperf 3 says "to".
	iperfConnected = regexp.MustCompile(`\[ *(?P<star>\*?)(?P<stream>\d+)\] local \S+ port (?P<localPort>\d+)` +
		` connected (?P<preposition>with|to) (?P<peer>\S+) port (?P<peerPort>\d+)`)
	// iperfInterval matches "[  1] 0.0-1.0 sec  129 KBytes  1.06 Mbits/sec", and for UDP "0.250 ms 10/100" after it.
	iperfInterval = regexp.MustCompile(`\[ *(?P<star>\*?)(?P<stream>\d+|SUM)(?:-\d+)?\](?:\[(?P<role>[TR]X-[CS])\])?` +
		` +(?P<start>` + decimal + `) *- *(?P<end>` + decimal + `) +sec` +
		` +(?P<amount>` + decimal + `) (?P<amountUnit>[KMGT]?Bytes)` +
		` +(?P<rate>` + decimal + `) (?P<rateUnit>[KMGT]?(?:bits|Bytes))/sec` +
		`(?: +(?P<jitter>` + decimal + `) ms)?(?: +(?P<lost>-?\d+)/ *(?P<sent>\d+))?(?P<rest>.*)`)
)

// An iperfText reads the usual text of iperf 2 and iperf 3.
type iperfText struct {
	options iperfOptions
	meter   *meter

	inEcho       bool // the lines are the server's, from --get-server-output
	serverReport bool // the next interval is the far end's, which iperf 2 prints after sending UDP
	dialled      bool // iperf 2 has acted as a client, as a server does for -d and -r
	sumsHaveLoss bool // the heading of --sum-only has Lost/Total, and not Write/Err
}

// isEcho reports whether the line is part of the server's output, as a client of iperf 3 repeats it.
func (t *iperfText) isEcho(line string) bool {
	if strings.HasSuffix(line, "Server output:") || strings.HasSuffix(line, "Server JSON output:") {
		t.inEcho = true
	}
	if strings.HasSuffix(line, "iperf Done.") {
		t.inEcho = false
	}
	return t.inEcho
}

func (t *iperfText) read(line string) {
	if field, found := fieldsOf(iperfInterval, line); found {
		t.readInterval(field)
		return
	}
	if field, found := fieldsOf(iperfConnected, line); found {
		t.readConnected(field, strings.Contains(line, "(full-duplex)"))
		return
	}
	switch {
	case strings.Contains(line, "Server Report:"):
		t.serverReport = true
	case strings.Contains(line, "Client connecting to"):
		t.dialled = true
	case strings.Contains(line, "[SUM-cnt]"):
		t.sumsHaveLoss = strings.Contains(line, "Lost/Total")
	}
}

// fields gives what a pattern's named groups matched.
type fields func(name string) string

func fieldsOf(pattern *regexp.Regexp, line string) (field fields, found bool) {
	match := pattern.FindStringSubmatch(line)
	return func(name string) string { return match[pattern.SubexpIndex(name)] }, match != nil
}

func (t *iperfText) readConnected(field fields, fullDuplex bool) {
	id := field("stream")
	peer := field("peer")
	if field("preposition") == "to" {
		t.meter.connectInStep(id, peer)
		return
	}
	t.meter.connect(id, peer, t.directionOf(field))
	t.meter.forget("*" + id)
	if fullDuplex {
		// One connection carries both directions, and a star marks the lines about the way back.
		t.meter.connect("*"+id, peer, ReverseThroughput)
	}
}

// directionOf finds the second connection of iperf 2's -d and -r, which the server opens to the client.
func (t *iperfText) directionOf(field fields) Kind {
	var reverse bool
	if t.options.client {
		reverse = t.options.twoWay && !t.options.hasPort(field("peerPort"))
	} else {
		// Old versions print no star.
		reverse = field("star") != "" || t.dialled && !t.options.hasPort(field("localPort"))
	}
	if reverse {
		return ReverseThroughput
	}
	return Throughput
}

func (t *iperfText) readInterval(field fields) {
	if t.serverReport {
		t.serverReport = false
		return
	}
	rest := field("rest")
	// iperf 3's totals are left out: after an interruption it divides all the bytes by only some of the time.
	if strings.Contains(rest, "sender") || strings.Contains(rest, "receiver") {
		return
	}
	report := interval{
		stream:  field("stream"),
		span:    span{start: number(field("start")), end: number(field("end"))},
		omitted: strings.Contains(rest, "(omitted)"),
		reverse: field("role") == "RX-C" || field("role") == "TX-S",
	}
	report.bits = bitsOf(field, report.seconds())
	if starred := field("star") + report.stream; t.meter.has(starred) {
		report.stream = starred
	}
	if field("jitter") != "" {
		report.jitter = new(number(field("jitter")) / millisecondsPerSecond)
	}
	if report.jitter != nil || report.stream == sumStream && t.sumsHaveLoss {
		report.lost = number(field("lost"))
		report.sent = number(field("sent"))
	}
	t.meter.take(report)
}

// bitsOf goes by the rate, unless -f has left that with fewer digits than the amount, as in "0.01 Gbits/sec".
func bitsOf(field fields, seconds float64) float64 {
	const usualDigits = 3
	if significantDigits(field("rate")) < min(usualDigits, significantDigits(field("amount"))) {
		return number(field("amount")) * bitsPerUnit(field("amountUnit"))
	}
	return number(field("rate")) * bitsPerUnit(field("rateUnit")) * seconds
}

func significantDigits(text string) int {
	digits := strings.TrimLeft(text, "0.,")
	return len(digits) - strings.Count(digits, ".") - strings.Count(digits, ",")
}

// bitsPerUnit follows iperf, whose prefixes are binary for bytes and decimal for bits.
func bitsPerUnit(unit string) float64 {
	exponent := float64(strings.IndexByte("KMGT", unit[0]) + 1)
	if strings.HasSuffix(unit, "Bytes") {
		return bitsPerByte * math.Pow(1024, exponent)
	}
	return math.Pow(1000, exponent)
}
