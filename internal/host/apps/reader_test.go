package apps

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestCapturedOutputGivesTheProgramsOwnTotals(t *testing.T) {
	for _, s := range scenarios {
		t.Run(s.name, func(t *testing.T) {
			for i, printed := range s.captured(t) {
				s.sides()[i].check(t, printed)
			}
		})
	}
}

// In these scenarios the rate is steady, so each row must be near the total, and not one stream's share of it.
func TestRowsAreTheSumOfParallelStreams(t *testing.T) {
	steady := []string{"iperf3-parallel", "iperf3-bidir", "iperf2-parallel", "iperf2-csv", "iperf2-dual", "iperf2-duplex"}
	for _, s := range scenarios {
		if !slices.Contains(steady, s.name) {
			continue
		}
		for i, printed := range s.captured(t) {
			_, figures := printed.read()
			for kind, total := range s.sides()[i].want {
				want := total(t, printed.text())
				rows := slices.DeleteFunc(slices.Clone(figures), func(f Figure) bool { return f.Kind != kind })
				isOff := func(f Figure) bool { return math.Abs(f.Value-want) > 0.1*want || f.Peer != "127.0.0.1" }
				if len(rows) != 2 || slices.ContainsFunc(rows, isOff) {
					t.Errorf("%s gives %v, and not two rows of %g", printed.command, rows, want)
				}
			}
		}
	}
}

func TestCutsAndLineEndingsChangeNothing(t *testing.T) {
	var all []transcript
	for _, s := range scenarios {
		all = append(all, s.captured(t)...)
	}
	rapid.Check(t, func(t *rapid.T) {
		whole := all[rapid.IntRange(0, len(all)-1).Draw(t, "transcript")]
		ending := rapid.SampledFrom([]string{"\n", "\r\n"}).Draw(t, "ending")
		cut := transcript{command: whole.command}
		for _, p := range whole.pieces {
			for text := strings.ReplaceAll(p.text, "\n", ending); text != ""; {
				length := rapid.IntRange(1, len(text)).Draw(t, "length")
				cut.pieces = append(cut.pieces, piece{at: p.at, text: text[:length]})
				text = text[length:]
			}
		}
		reader, want := whole.read()
		cutReader, got := cut.read()
		if !slices.Equal(got, want) || cutReader.Totals() != reader.Totals() {
			t.Fatalf("%s gives %v, and in pieces %v", whole.command, want, got)
		}
	})
}

func TestOutputThatEndsAtAnyByteGivesTheRateOrAWarning(t *testing.T) {
	for _, s := range scenarios {
		if !slices.Contains([]string{"iperf3-parallel", "iperf3-json-bidir", "iperf2-parallel"}, s.name) {
			continue
		}
		whole := s.captured(t)[1]
		text := whole.text()
		want := s.clients[0].want[Throughput](t, text)
		for end := 0; end < len(text); end += 7 {
			reader, _ := transcript{command: whole.command, pieces: []piece{{text: text[:end]}}}.read()
			got, found := reader.Totals().Mean(Throughput)
			if found && math.Abs(got-want) > 0.1*want || !found && reader.WhyNoFigure() == "" {
				t.Fatalf("%g, and not %g, from\n%s", got, want, text[:end])
			}
		}
	}
}

// These are made up, for what loopback or Debian's versions do not produce.
var examples = []struct {
	name, transcript string
	rows             map[Kind][]float64
	means            map[Kind]float64
}{
	{name: "loss counts packets and jitter counts time", transcript: `$ iperf -sui1
[  1] local 10.0.0.2 port 5001 connected with 10.0.0.1 port 40312
[  1] 0.0-1.0 sec   122 KBytes  1.00 Mbits/sec   0.250 ms 0/100 (0%)
[  1] 1.0-2.0 sec  0.00 Bytes  0.00 bits/sec   0.000 ms 0/0 (0%)
[  1] 2.0-3.0 sec  61.0 KBytes   500 Kbits/sec   0.750 ms 150/200 (75%)
`,
		rows:  map[Kind][]float64{Throughput: {1e6, 0, 5e5}, Jitter: {0.00025, 0.00075}, Loss: {0, 0.75}},
		means: map[Kind]float64{Throughput: 5e5, Jitter: 0.0005, Loss: 0.5}},
	{name: "clients overlap in part", transcript: `$ iperf -s
[  1] local 10.0.0.2 port 5001 connected with 10.0.0.1 port 40312
[  2] local 10.0.0.2 port 5001 connected with 10.0.0.1 port 40313
@ 10s
[  1] 0.0-10.0 sec  3.58 MBytes  3.00 Mbits/sec
@ 15s
[  2] 0.0-10.0 sec  3.58 MBytes  3.00 Mbits/sec
`,
		rows:  map[Kind][]float64{Throughput: {4e6}},
		means: map[Kind]float64{Throughput: 4e6}},
	{name: "clients are out of step", transcript: `$ iperf -s -i 1
[  1] local 10.0.0.2 port 5001 connected with 10.0.0.1 port 40312
[  2] local 10.0.0.2 port 5001 connected with 10.0.0.1 port 40313
@ 1s
[  1] 0.0-1.0 sec   122 KBytes  1.00 Mbits/sec
[  2] 0.0-0.5 sec   122 KBytes  2.00 Mbits/sec
`,
		rows:  map[Kind][]float64{Throughput: {3e6}},
		means: map[Kind]float64{Throughput: 2e6}},
	{name: "each peer has its rows", transcript: `$ iperf -s -i 1
[  1] local 10.0.0.2 port 5001 connected with 10.0.0.1 port 40312
[  2] local 10.0.0.2 port 5001 connected with 10.0.0.3 port 40312
[  1] 0.0-1.0 sec   122 KBytes  1.00 Mbits/sec
[  2] 0.0-1.0 sec   244 KBytes  2.00 Mbits/sec
[SUM] 0.0-1.0 sec   366 KBytes  3.00 Mbits/sec
`,
		rows:  map[Kind][]float64{Throughput: {1e6, 2e6}},
		means: map[Kind]float64{Throughput: 3e6}},
	{name: "the directions differ, and a sliver has no row", transcript: `$ iperf3 -s
[  5] local 10.0.0.2 port 5201 connected to 10.0.0.1 port 37314
[  8] local 10.0.0.2 port 5201 connected to 10.0.0.1 port 37316
[  5][RX-S]   0.00-1.00   sec   124 KBytes  1.02 Mbits/sec
[  8][TX-S]   0.00-1.00   sec   623 KBytes  5.10 Mbits/sec    0    945 KBytes
[  5][RX-S]   1.00-1.02   sec  0.00 Bytes  0.00 bits/sec
[  8][TX-S]   1.00-1.02   sec  0.00 Bytes  0.00 bits/sec    0    945 KBytes
`,
		rows:  map[Kind][]float64{Throughput: {1.02e6}, ReverseThroughput: {5.1e6}},
		means: map[Kind]float64{Throughput: 1e6, ReverseThroughput: 5e6}},
	{name: "omitted seconds do not count", transcript: `$ iperf3 -c 10.0.0.2 -O 1
[  5] local 10.0.0.1 port 37314 connected to 10.0.0.2 port 5201
[  5]   0.00-1.00   sec  1.07 MBytes  9.00 Mbits/sec    0    945 KBytes       (omitted)
[  5]   0.00-1.00   sec   122 KBytes  1.00 Mbits/sec    0    945 KBytes
[  5]   1.00-2.00   sec   366 KBytes  3.00 Mbits/sec    0    945 KBytes
`,
		rows:  map[Kind][]float64{Throughput: {1e6, 3e6}},
		means: map[Kind]float64{Throughput: 2e6}},
	{name: "the server's output does not count at the client", transcript: `$ iperf3 -c 10.0.0.2 --get-server-output
[  5] local 10.0.0.1 port 37314 connected to 10.0.0.2 port 5201
[  5]   0.00-1.00   sec   366 KBytes  3.00 Mbits/sec    0    945 KBytes

Server output:
[  6] local 10.0.0.2 port 5201 connected to 10.0.0.1 port 37314
[  6]   0.00-1.00   sec   244 KBytes  2.00 Mbits/sec

iperf Done.
`,
		rows:  map[Kind][]float64{Throughput: {3e6}},
		means: map[Kind]float64{Throughput: 3e6}},
	{name: "the way back reports first", transcript: `$ iperf -c 10.0.0.2 -di1
[  1] local 10.0.0.1 port 34166 connected with 10.0.0.2 port 5001
[  2] local 10.0.0.1 port 5001 connected with 10.0.0.2 port 37258
[  2] 0.0-1.0 sec   610 KBytes  5.00 Mbits/sec
[  1] 0.0-1.0 sec   122 KBytes  1.00 Mbits/sec
`,
		rows:  map[Kind][]float64{Throughput: {1e6}, ReverseThroughput: {5e6}},
		means: map[Kind]float64{Throughput: 1e6, ReverseThroughput: 5e6}},
	{name: "events of JSON", transcript: `$ iperf3 -c 10.0.0.2 --json-stream --bidir
{"event":"start","data":{"connected":[{"socket":5,"remote_host":"10.0.0.2"},{"socket":7,"remote_host":"10.0.0.2"}]}}
{"event":"interval","data":{"streams":[{"socket":5,"start":0,"end":1,"bytes":1000,"sender":true},` +
		`{"socket":7,"start":0,"end":1,"bytes":3000,"sender":false}],"sum":{"start":0,"end":1,"bytes":1000}}}
{"event":"server_output_text","data":"[  5] 1.00-2.00 sec 122 KBytes 1.00 Mbits/sec \"}{\n"}
{"event":"end","data":{"streams":[{"sender":{"socket":5,"start":0,"end":1,"bytes":9000,"sender":true}}]}}
`,
		rows:  map[Kind][]float64{Throughput: {8000}, ReverseThroughput: {24000}},
		means: map[Kind]float64{Throughput: 8000, ReverseThroughput: 24000}},
	{name: "the CSV of iperf 2.2", transcript: `$ iperf -c 10.0.0.2 -e -y C -i 1
time,srcaddress,srcport,dstaddr,dstport,transferid,istart,iend,bytes,speed,writecnt,writeerr,tcpretry
+0000:20250605191028.955,10.0.0.1,43380,10.0.0.2,5001,1,0.0,1.0,1000,8000,5,2,7
+0000:20250605191028.955,10.0.0.1,0,10.0.0.2,5001,-1,0.0,1.0,1000,8000,5,2,7
`,
		rows:  map[Kind][]float64{Throughput: {8000}},
		means: map[Kind]float64{Throughput: 8000}},
	{name: "ping with commas, a duplicate and an error", transcript: `$ ping fe80::2%wlan0
64 bytes from fe80::2%wlan0: icmp_seq=1 ttl=64 time=2,50 ms
64 bytes from fe80::2%wlan0: icmp_seq=1 ttl=64 time=9,00 ms (DUP!)
From fe80::1%wlan0 icmp_seq=2 Destination unreachable: Address unreachable
64 bytes from node2 (fe80::2%wlan0): icmp_seq=3 ttl=64 time=0,500 ms
4 packets transmitted, 2 received, +1 duplicates, +1 errors, 50% packet loss, time 3004ms
rtt min/avg/max/mdev = 0,500/4,000/9,000/3,629 ms
`,
		rows:  map[Kind][]float64{RoundTrip: {0.0025, 0.0005}, Loss: {0.5}},
		means: map[Kind]float64{RoundTrip: 0.0015, Loss: 0.5}},
	{name: "a flood that loses more dots than a line holds", transcript: "$ ping -f 10.0.0.2\n" +
		strings.Repeat(".", 2*longestLine) + `
400000 packets transmitted, 100000 received, 75% packet loss, time 3004ms
rtt min/avg/max/mdev = 0,500/4,000/9,000/3,629 ms, ipg/ewma 0,046/0,027 ms
`,
		rows:  map[Kind][]float64{RoundTrip: {0.004}, Loss: {0.75}},
		means: map[Kind]float64{RoundTrip: 0.004, Loss: 0.75}},
	{name: "another program", transcript: "$ cat\n64 bytes from 10.0.0.2: seq=1 ttl=64 time=0.500 ms\n"},
}

func TestExamples(t *testing.T) {
	near := func(a, b float64) bool { return math.Abs(a-b) <= 1e-9*b }
	for _, example := range examples {
		reader, figures := parseTranscripts(example.transcript)[0].read()
		rows := map[Kind][]float64{}
		for _, figure := range figures {
			rows[figure.Kind] = append(rows[figure.Kind], figure.Value)
		}
		for kind := range kindCount {
			if !slices.EqualFunc(rows[kind], example.rows[kind], near) {
				t.Errorf("%s: kind %d has the rows %v, want %v", example.name, kind, rows[kind], example.rows[kind])
			}
			got, found := reader.Totals().Mean(kind)
			if want, wanted := example.means[kind]; found != wanted || !near(got, want) {
				t.Errorf("%s: kind %d has the mean %v, want %v", example.name, kind, got, want)
			}
		}
	}
}

func TestNoFigureIsExplained(t *testing.T) {
	const connected = "[  5] local 10.0.0.1 port 51234 connected to 10.0.0.2 port 5201\n"
	const omitted = "[  5] 0.00-1.00 sec 122 KBytes 1.00 Mbits/sec (omitted)\n"
	for _, c := range []struct {
		command              []string
		stdout, stderr, want string
	}{
		{command: []string{"iperf3", "-c", "h", "--logfile", "out.txt"}, want: `"out.txt"`},
		{command: []string{"sh", "-c", "iperf -s -o out.txt"}, want: `"out.txt"`},
		{command: []string{"iperf3", "-sD"}, want: "daemon"},
		{command: []string{"iperf3", "-s"}, stderr: "iperf3: interrupt - the server has terminated\n", want: "no test"},
		{command: []string{"iperf3", "-c", "h"}, stderr: "unable to connect\x1b[2J\nmore", want: `connect\x1b[2J"`},
		{command: []string{"iperf3", "-Jc", "h"}, stdout: "{\n\t\"error\":\t\"server is busy\"\n}\n", want: "is busy"},
		{command: []string{"iperf3", "-c", "h", "-O9"}, stdout: connected + omitted, want: "omit"},
		{command: []string{"iperf3", "-c", "h"}, stdout: connected, want: "first report"},
		{command: []string{"iperf", "-c", "h", "-d", "--sum-only"},
			stdout: "[SUM-2] 0.0-1.0 sec 122 KBytes 1.00 Mbits/sec\n", want: "two directions"},
		{command: []string{"ping", "h"}, stderr: "ping: unknown host\n", want: "unknown host"},
		{command: []string{"ping", "h"}, stdout: "3 Pakete übertragen, 3 empfangen\n", want: "LC_ALL=C"},
		{command: []string{"pkill", "iperf"}},
	} {
		reader := NewReader(c.command)
		reader.Take(0, []byte(c.stdout))
		reader.TakeStderr([]byte(c.stderr))
		reader.Finish()
		if why := reader.WhyNoFigure(); !strings.Contains(why, c.want) || (why == "") != (c.want == "") {
			t.Errorf("%v: the reason is %q, want %q in it", c.command, why, c.want)
		}
	}
}

func TestMemoryStaysBounded(t *testing.T) {
	const reports = 30_000
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	reader := NewReader([]string{"iperf3", "-J"})
	reader.Take(0, []byte("{\n\t\"intervals\":\t[\n"))
	before := heap()
	for i := range reports {
		const format = "\t{\"streams\": [{\n\"socket\": 5, \"start\": %d, \"end\": %d, \"bytes\": 1000}]},\n"
		reader.Take(time.Hour, fmt.Appendf(nil, format, i, i+1))
	}
	if grown := heap() - before; grown > 200<<10 {
		t.Errorf("the heap grew by %d bytes", grown)
	}
	reader.Finish()
	if got, _ := reader.Totals().Mean(Throughput); math.Round(got) != 8000 {
		t.Errorf("the mean is %g", got)
	}
}
