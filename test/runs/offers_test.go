package runs

import (
	"math"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/testbed/emulation"
)

// steadyFlow has room for all that its events ask. The rates are measured after the last of them.
const steadyFlow = `
duration: 8s
measure_from: 4s
medium: {model: wifi}
nodes: {a: {at: [0, 0]}, b: {at: [5, 0]}, c: {at: [10, 0]}}
flows:
  cbr: {transport: broadcast, source: a, receivers: c, rate: 800kbps, packet_size: 1000B}
`

// expectBits holds the flow's receiver to within 3% of some packets and bits a second.
func (tr *trial) expectBits(packets, bits float64) {
	tr.Helper()
	tr.expect(0.97*packets, 1.03*packets, "cbr", "c")
	if got := *tr.receiver("cbr", "c").Bits; math.Abs(got/bits-1) > 0.03 {
		tr.Errorf("got %g bits a second, want %g", got, bits)
	}
	if malformed := tr.Summary.Nodes["c"].MalformedReceived; malformed > 0 {
		tr.Errorf("%d frames were taken to be malformed", malformed)
	}
}

func TestEventsChangeAFlowsRateAndPacketSize(t *testing.T) {
	t.Parallel()
	carriers := [][]string{
		{"flows.cbr.transport=broadcast"},
		{"flows.cbr.transport=unicast", "flows.cbr.paths=[[a, b, c]]"},
		{"flows.cbr.transport=unicast"},
		{"flows.cbr.transport=unicast", "nodes.a.mode=station", "nodes.b.mode=ap", "nodes.c.mode=station"},
	}
	for _, c := range []struct {
		name, events  string
		packets, bits float64
	}{
		{"a rate", "{at: 1s, flow: cbr, rate: 300pps}", 300, 2.4e6},
		{"a rate in bits stays", "{at: 1s, flow: cbr, packet_size: 250B}", 400, 800e3},
		{"a rate in packets stays", "{at: 1s, flow: cbr, rate: 200pps}, {at: 2s, flow: cbr, packet_size: 1400B}", 200, 2.24e6},
		{"both", "{at: 0s, flow: cbr, rate: 1Mbps, packet_size: 500B}", 250, 1e6},
		{"half of the time", "{at: 6s, flow: cbr, rate: 300pps, packet_size: 500B}", 200, 1e6},
		{"repeated", "{every: 10ms, flow: cbr, rate: 50pps}", 50, 400e3},
		{"while stopped", "{at: 1s, stop: cbr}, {at: 2s, flow: cbr, rate: 300pps}, {at: 3s, start: cbr}", 300, 2.4e6},
		{"a trigger", "{when: {metric: delivered_packets, above: 50}, flow: cbr, packet_size: 500B}", 200, 800e3},
	} {
		t.Run(c.name, func(t *testing.T) {
			for _, carrier := range carriers {
				inline(t, steadyFlow+"events: ["+c.events+"]", carrier...).run().expectBits(c.packets, c.bits)
			}
		})
	}
}

func TestEveryKindOfStreamTakesANewRate(t *testing.T) {
	t.Parallel()
	for _, transport := range []string{"broadcast", "unicast", "coded", "multirate", "elastic", "multipath"} {
		for _, rate := range []string{"50pps", "600pps", "null"} {
			t.Run(transport+" from "+rate, func(t *testing.T) {
				tr := inline(t, steadyFlow+"events: {at: 1s, flow: cbr, rate: 300pps}",
					"flows.cbr.transport="+transport, "flows.cbr.rate="+rate, "duration=20s", "measure_from=6s")
				tr.run().expectBits(300, 2.4e6)
			})
		}
	}
}

func TestANodeThatRejoinsKeepsAChangedOffer(t *testing.T) {
	t.Parallel()
	for node := range 3 {
		tr := inline(t, steadyFlow+"events: {at: 1s, flow: cbr, rate: 200pps, packet_size: 1400B}",
			"flows.cbr.transport=unicast", "flows.cbr.paths=[[a, b, c]]", "duration=12s", "measure_from=8s")
		tr.Clock.After(3*time.Second, tr.Agents[node].Close)
		tr.Clock.After(4*time.Second, func() { emulation.NewAgent(tr.Agents[node].Config(), tr.Clock, tr.Bus) })
		tr.run().expectBits(200, 2.24e6)
	}
}
