package apps

import (
	"slices"
	"testing"

	"pgregory.net/rapid"
)

var outputs = []struct {
	program, text string
	want          []Figure
}{
	{"/usr/bin/iperf", `[  1] local 10.0.0.2 port 5001 connected with 10.0.0.1 port 40312
[ ID] Interval       Transfer     Bandwidth        Jitter   Lost/Total Datagrams
[  1] 0.0000-1.0000 sec   129 KBytes  1.06 Mbits/sec   0.250 ms 10/100 (10%)
[  1] 1.0000-1.5000 sec  64.0 KBytes   128 KBytes/sec
[SUM] 1.0000-1.5000 sec  64.0 KBytes   128 KBytes/sec
[  1] 0.0000-1.5000 sec   193 KBytes  1.05 Mbits/sec
`, []Figure{{Throughput, 1.06e6, 1, "1", "10.0.0.1"}, {Jitter, 0.00025, 1, "1", "10.0.0.1"}, {Loss, 0.1, 1, "1", "10.0.0.1"}, {Throughput, 1 << 20, 0.5, "1", "10.0.0.1"}}},
	{"iperf3", `[  5] local 10.0.0.1 port 51234 connected to 10.0.0.2 port 5201
[  5]   0.00-1.00   sec  0.00 Bytes  0.00 bits/sec    1   1.41 KBytes
[  5]   0.00-1.00   sec  0.00 Bytes  0.00 bits/sec    1             sender
`, []Figure{{Throughput, 0, 1, "5", "10.0.0.2"}}},
	{"ping", `64 bytes from 10.0.0.2: icmp_seq=1 ttl=64 time=2.50 ms
64 bytes from 10.0.0.2: icmp_seq=1 ttl=64 time=3.00 ms (DUP!)
64 bytes from 10.0.0.2: seq=1 ttl=64 time=0.500 ms
4 packets transmitted, 3 received, 25% packet loss, time 3004ms
`, []Figure{{RoundTrip, 0.0025, 1, "", "10.0.0.2"}, {RoundTrip, 0.0005, 1, "", "10.0.0.2"}, {Loss, 0.25, 4, "", ""}}},
	{"cat", "64 bytes from 10.0.0.2: seq=1 ttl=64 time=0.500 ms\n", nil},
}

func TestFiguresAreFoundHoweverTheOutputIsCut(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for _, output := range outputs {
			var got []Figure
			r := NewReader([]string{output.program})
			for piece := range slices.Chunk([]byte(output.text), rapid.IntRange(1, 500).Draw(t, "piece")) {
				got = append(got, r.Take(piece)...)
			}
			if !slices.Equal(got, output.want) {
				t.Fatalf("%s gives %v", output.program, got)
			}
		}
	})
}
