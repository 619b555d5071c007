package apps

import (
	"encoding/json"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// A scenario runs real programs. The service test runs it anew, and the unit tests read its output from testdata.
// In a command, PORT and BACK stand for free ports.
type scenario struct {
	name    string
	server  side
	clients []side // one after another
	atOnce  bool   // the clients run together instead
	stopped bool   // the server is interrupted during the test
}

// A side is one program, and where its own totals are in its output. It must give no other figure, apart from jitter.
type side struct {
	command string
	want    map[Kind]oracle
}

// An oracle reads a program's own total, without the code under test.
type oracle func(t *testing.T, output string) float64

const (
	server2 = "iperf -s -B 127.0.0.1 -p PORT "
	client2 = "iperf -c 127.0.0.1 -p PORT -t 2 -b 1M -l 1250 "
	server3 = "iperf3 -s -B 127.0.0.1 -p PORT "
	client3 = "iperf3 -c 127.0.0.1 -p PORT -t 2 -b 1M -l 1250 "
	// whole matches the times of a total of iperf 2, which covers about 2 s.
	whole = `.*[ ,]0\.0+-(1\.[5-9]|[2-9])`
)

func rate(command string, throughput oracle) side {
	return side{command: command, want: map[Kind]oracle{Throughput: throughput}}
}

func twoWay(command string, forward, reverse oracle) side {
	return side{command: command, want: map[Kind]oracle{Throughput: forward, ReverseThroughput: reverse}}
}

// withLoss is for the receiver of UDP, which loses nothing on loopback.
func (s side) withLoss() side {
	s.want[Loss] = func(*testing.T, string) float64 { return 0 }
	return s
}

func pair(name string, server side, clients ...side) scenario {
	return scenario{name: name, server: server, clients: clients}
}

func ping(name, command string) scenario {
	want := map[Kind]oracle{RoundTrip: printedAfter(`max\S* = [\d.]+/`, 1e-3), Loss: printedAfter(`received, `, 1e-2)}
	return scenario{name: name, clients: []side{{command: command, want: want}}}
}

var (
	sent       = meanOf(`/sec.*sender`)
	received   = meanOf(`/sec.*receiver`)
	total2     = meanOf(whole)
	allStreams = sumOf(`\d\]` + whole)
	first      = meanOf(` 1\]` + whole)
	second     = meanOf(`2\]` + whole)
	starred    = meanOf(`\*1\]` + whole)
)

var scenarios = []scenario{
	pair("iperf3-twice", rate(server3, received), rate(client3, sent), rate(client3+"-b 2M -i 0", sent)),
	pair("iperf3-parallel", rate(server3, meanOf(`SUM.*receiver`)), rate(client3+"-P3", meanOf(`SUM.*sender`))),
	pair("iperf3-omit", rate(server3, received), rate(client3+"-O 1", sent)),
	pair("iperf3-echo", rate(server3+"--timestamps", received),
		rate(client3+"--get-server-output --timestamps -T [1]", sent)),
	pair("iperf3-echo-json", rate(server3+"-J", inJSON("sum_received")), rate(client3+"--get-server-output", sent)),
	pair("iperf3-reverse-udp", rate(server3+"-fK", sent), rate(client3+"-uRV -fk", received).withLoss()),
	pair("iperf3-units", rate(server3+"-f g", meanOfAmounts(`receiver`)), rate(client3+"-f M", meanOfAmounts(`sender`))),
	pair("iperf3-bidir",
		twoWay(server3, meanOf(`SUM.*RX-S.*receiver`), meanOf(`SUM.*TX-S.*sender`)).withLoss(),
		twoWay(client3+"--bidir -u -P 2", meanOf(`SUM.*TX-C.*sender`), meanOf(`SUM.*RX-C.*receiver`)).withLoss()),
	pair("iperf3-json", rate(server3+"-J", inJSON("sum_received")),
		rate(client3+"-J -P 2 -O 1 --get-server-output", inJSON("sum_sent")),
		rate(client3+"--json --timestamps -T title", inJSON("sum_sent"))),
	pair("iperf3-json-bidir",
		twoWay(server3+"-J", inJSON("sum_received"), inJSON("sum_sent_bidir_reverse")).withLoss(),
		twoWay(client3+"-Ju --bidir", inJSON("sum_sent"), inJSON("sum_received_bidir_reverse")).withLoss()),
	pair("iperf3-ipv6", rate("stdbuf -oL iperf3 -s -B ::1 -p PORT", received),
		rate("env LC_ALL=C timeout 20 /usr/bin/iperf3 -c ::1 -p PORT -t 2 -b 1M -l 1250", sent)),
	{name: "iperf3-stopped", stopped: true,
		server:  rate(server3+"--forceflush", received),
		clients: []side{rate(client3+"-t 20", meanOf(`\] +[01]\.\d+-.*KBytes +$`))}},

	pair("iperf2-twice", rate(server2+"-i 1", total2), rate(client2+"-i1", total2), rate(client2+"-b 2M", total2)),
	pair("iperf2-twice-totals", rate(server2, total2), rate(client2, total2), rate(client2+"-b 2M", total2)),
	pair("iperf2-parallel", rate(server2+"-ei1", allStreams), rate(client2+"-e -i 1 -P 3", allStreams)),
	pair("iperf2-udp", rate(server2+"-uei1", total2).withLoss(), rate(client2+"-uei1", meanOf(whole+`.*\d/0 +\d+ pps`))),
	pair("iperf2-sum-only", rate(server2+"-i 1 --sum-only", total2),
		rate(client2+"-i 1 -P 2 --sum-only", total2), rate(client2+"-P 2 --sum-only", total2)),
	pair("iperf2-sum-only-udp", rate(server2+"-u -i 1 --sum-only", total2).withLoss(),
		rate(client2+"-u -i 1 -P 2 --sum-only", meanOf(`SUM`+whole))),
	pair("iperf2-csv", rate(server2+"-i 1 -y C", sumOf(whole)), rate(client2+"-i 1 -P 2 -yc", sumOf(whole))),
	pair("iperf2-csv-twice", rate(server2+"-yC", total2), rate(client2+"-yC", total2), rate(client2+"-eyC -b 2M", total2)),
	pair("iperf2-csv-udp", rate(server2+"-ui1 -yC", total2).withLoss(), rate(client2+"-ui1 --reportstyle C", total2)),
	pair("iperf2-reverse", rate(server2+"-i 1", total2), rate(client2+"-i 1 -R", total2)),
	pair("iperf2-dual", twoWay(server2+"-i 1", first, second), twoWay(client2+"-i 1 -d -L BACK", first, second)),
	pair("iperf2-tradeoff", twoWay(server2, first, second), twoWay(client2+"-r -L BACK", first, second)),
	pair("iperf2-duplex", twoWay(server2+"-i 1", first, starred), twoWay(client2+"-i 1 --full-duplex", first, starred)),
	pair("iperf2-csv-duplex", side{command: server2 + "-i 1 -yC"}, side{command: client2 + "-i 1 -yC --full-duplex"}),
	pair("iperf2-ipv6", rate("iperf -s -V -B ::1 -p PORT -f A", total2),
		rate("iperf -V -c ::1 -p PORT -t 2 -b 1M -l 1250 -f k", total2)),
	{name: "iperf2-at-once", atOnce: true,
		server:  rate(server2+"-i 1", allStreams),
		clients: []side{rate(client2, total2), rate(client2+"-b 2M", total2)}},

	ping("ping", "ping -c 3 -i 0.2 localhost"),
	ping("ping-ipv6", "ping -D -c 3 -i 0.2 ::1"),
	ping("ping-quiet", "ping -qc3 -i 0.2 127.0.0.1"),
	ping("ping-flood", "ping -f -c 20 -i 0.01 127.0.0.1"),
	ping("busybox", "busybox ping -c 2 ::1"),
	ping("busybox-quiet", "busybox ping -q -c 2 127.0.0.1"),
}

// sides lists the server, if there is one, and then the clients.
func (s scenario) sides() []side {
	if s.server.command == "" {
		return s.clients
	}
	return append([]side{s.server}, s.clients...)
}

// check compares what is read from a side's output with the program's own totals.
func (s side) check(t *testing.T, printed transcript) {
	t.Helper()
	reader, _ := printed.read()
	for _, kind := range []Kind{Throughput, ReverseThroughput, Loss, RoundTrip} {
		got, found := reader.Totals().Mean(kind)
		total, wanted := s.want[kind]
		if found != wanted {
			t.Errorf("a figure of kind %d is found: %t, in\n%s", kind, found, printed)
		}
		if !found || !wanted {
			continue
		}
		// The programs print three digits, and streams do not quite start and end together.
		want := total(t, printed.text())
		slack := map[Kind]float64{Loss: 0.01, RoundTrip: 1e-6}[kind]
		if math.Abs(got-want) > 0.05*want+slack {
			t.Errorf("kind %d is %g, and the program says %g, in\n%s", kind, got, want, printed)
		}
	}
	if why := reader.WhyNoFigure(); (why == "") != (len(s.want) > 0) {
		t.Errorf("the warning is %q, for\n%s", why, printed)
	}
}

func parse(t *testing.T, text string) float64 {
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		t.Fatal(err)
	}
	return value
}

func linesWith(t *testing.T, pattern, output string) []string {
	lines := regexp.MustCompile(`(?m)^.*`+pattern+`.*$`).FindAllString(output, -1)
	// This remark of iperf's has an interval too.
	lines = slices.DeleteFunc(lines, func(line string) bool { return strings.Contains(line, "out-of-order") })
	if len(lines) == 0 {
		t.Fatalf("no line has %s in\n%s", pattern, output)
	}
	return lines
}

// sumOf adds the rates on the lines that match.
func sumOf(pattern string) oracle {
	units := map[string]float64{"Kbits": 1e3, "Mbits": 1e6, "KBytes": 8 << 10}
	return func(t *testing.T, output string) (sum float64) {
		for _, line := range linesWith(t, pattern, output) {
			if match := regexp.MustCompile(`([\d.]+) (\w+)/sec`).FindStringSubmatch(line); match != nil {
				sum += parse(t, match[1]) * units[match[2]]
			} else {
				const rateColumn = 8
				sum += parse(t, strings.Split(line, ",")[rateColumn])
			}
		}
		return sum
	}
}

// meanOf averages them, which suits tests of the same length.
func meanOf(pattern string) oracle {
	return func(t *testing.T, output string) float64 {
		return sumOf(pattern)(t, output) / float64(len(linesWith(t, pattern, output)))
	}
}

// meanOfAmounts divides a total's amount by its time, for a rate that is printed with too few digits.
func meanOfAmounts(pattern string) oracle {
	return func(t *testing.T, output string) float64 {
		line := linesWith(t, pattern, output)[0]
		return printedAfter(`sec +`, 8<<10)(t, line) / printedAfter(`-`, 1)(t, line)
	}
}

func printedAfter(pattern string, unit float64) oracle {
	return func(t *testing.T, output string) float64 {
		match := regexp.MustCompile(pattern + `([\d.]+)`).FindStringSubmatch(output)
		if match == nil {
			t.Fatalf("no number follows %s in\n%s", pattern, output)
		}
		return parse(t, match[1]) * unit
	}
}

// inJSON averages one of the sums at the end of each test.
func inJSON(key string) oracle {
	return func(t *testing.T, output string) float64 {
		sum, tests := 0.0, 0.0
		for decoder := json.NewDecoder(strings.NewReader(output)); decoder.More(); {
			var document struct{ End map[string]any }
			if err := decoder.Decode(&document); err != nil {
				t.Fatalf("%v in\n%s", err, output)
			}
			if total, found := document.End[key].(map[string]any); found {
				sum += total["bits_per_second"].(float64)
				tests++
			}
		}
		if tests == 0 {
			t.Fatalf("there is no %s in\n%s", key, output)
		}
		return sum / tests
	}
}
