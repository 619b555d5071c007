package parser

import (
	"strings"
	"testing"
	"time"
)

const flowsOfEachKind = `
duration: 9s
nodes: [a, b]
flows:
  cbr: {transport: unicast, source: a, receivers: b, rate: 800kbps}
  mixed: {transport: coded, source: a, receivers: b}
  file: {transport: coded, source: a, receivers: b, size: 1MB}
  tunnel: {transport: unicast, source: a, receivers: b, udp_in: "127.0.0.1:5001"}
  video: {transport: multirate, source: a, receivers: b, layers: [10pps, 10pps]}
  needy: {transport: elastic, source: a, receivers: b, require: 50pps}
events: `

func TestAChangeThatMeansNothingForItsFlowIsRefused(t *testing.T) {
	for _, c := range []struct{ event, why string }{
		{"flow: mixed, packet_size: 500B", "coded generation"},
		{"flow: needy, packet_size: 500B", "broadcast, unicast"},
		{"flow: file, rate: 10pps", "transfer"},
		{"flow: tunnel, rate: 10pps", "udp_in"},
		{"flow: video, rate: 10pps", "layers"},
		{"flow: needy, rate: 10pps", "requires 50"},
		{"flow: cbr, packet_size: 9000B", "packet_size"},
		{"flow: cbr, rate: auto", "rate"},
		{"flow: cbr, rate: 10pps, node: a", "an event of its own"},
		{"flow: cbr, rate: 10pps, power: 3dBm", "an event of its own"},
		{"flow: cbr", "a new rate or packet_size"},
		{"flow: cbt, rate: 10pps", `did you mean "cbr"`},
		{"node: a, packet_size: 500B", "with flow"},
	} {
		_, err := Parse("f", []byte(flowsOfEachKind+"{at: 1s, "+c.event+"}"))
		if err == nil || !strings.Contains(err.Error(), c.why) {
			t.Errorf("%s: got %v, want %q", c.event, err, c.why)
		}
	}
}

func TestASnapshotHasTheOfferOfItsTime(t *testing.T) {
	e := must(Parse("f", []byte(flowsOfEachKind+
		"[{at: 3s, flow: cbr, packet_size: 100B}, {at: 2s, flow: cbr, rate: 70pps}, {at: 1s, flow: cbr, packet_size: 500B}]")))
	for second, want := range []struct {
		rate float64
		size int
	}{{100, 1000}, {200, 500}, {70, 500}, {70, 100}} {
		got := e.Snapshot(time.Duration(second) * time.Second).Flows[0]
		if got.Rate != want.rate || got.PacketSize != want.size {
			t.Errorf("at %d s it offers %g packets of %d bytes, want %v", second, got.Rate, got.PacketSize, want)
		}
	}
}
