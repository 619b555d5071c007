package apps

import (
	"math"
	"slices"
	"testing"
)

func FuzzFiguresDoNotDependOnHowOutputIsCut(f *testing.F) {
	f.Add([]byte("[  1] 0.00-1.00 sec  1.25 MBytes  10.5 Mbits/sec   0.012 ms 3/892 (0.34%)\n"), uint8(30))
	f.Add([]byte("64 bytes from 10.0.0.2: icmp_seq=1 ttl=64 time=0.5 ms\n3 packets transmitted, 2 received, 33% packet loss\n"), uint8(7))
	f.Fuzz(func(t *testing.T, output []byte, cut uint8) {
		output = output[:min(len(output), 4000)]
		at := min(int(cut), len(output))
		for _, program := range []string{"iperf", "ping"} {
			whole, r := NewReader([]string{program}).Take(output), NewReader([]string{program})
			if parts := slices.Concat(r.Take(slices.Clone(output[:at])), r.Take(output[at:])); !slices.Equal(whole, parts) {
				t.Errorf("%s gives %v, and in two parts %v", program, whole, parts)
			}
			for _, figure := range whole {
				if sum := figure.Value + figure.Weight; math.IsNaN(sum) || math.IsInf(sum, 0) {
					t.Errorf("%s gives %v", program, figure)
				}
			}
		}
	})
}
