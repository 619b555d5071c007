package main

import (
	"fmt"
	"os"
	"path/filepath"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/testbed/rig"
)

// These repeat what the two experiments below say.
const (
	relayWarmUp     = 2 * time.Second
	relayPacketSize = 1400 // bytes
)

const (
	forwarded = `
duration: 14s
measure_from: 2s
nodes: [source, relay, sink]
wires: [{between: [source, relay], capacity: 400Mbps}, {between: [relay, sink], capacity: 400Mbps}]
flows: {f: {transport: multirate, source: source, receivers: sink, rate: 200Mbps, packet_size: 1400B}}`
	recoded = `
duration: 14s
measure_from: 2s
nodes: [source, relay, sink]
flows: {f: {transport: coded, source: source, receivers: sink, relays: all, send_rate: 200Mbps, packet_size: 1400B}}`
)

// agent measures the middle one of three processes in a line.
func (b bench) agent() {
	printHeader("Transport", "Sent by the relay", "Delivered", "Relay's share of a core", "Idle agent")
	b.relay("multirate", forwarded, func(r *rig.Rig, name string) (*rig.Process, error) {
		return r.Serve("online", "airloop-agent",
			"--name", name,
			"--wire-address", "127.0.0.1",
			"--state-dir", filepath.Join(r.Dir, name),
			"--radio", "none")
	})
	// The nodes start from the sink backwards, so each sends to the address that the last one printed.
	var nextHop string
	b.relay("coded", recoded, func(r *rig.Rig, name string) (*rig.Process, error) {
		p, err := r.Serve("\n", must(os.Executable()), codedNode, name, nextHop)
		fmt.Sscan(p.Printed(), &nextHop)
		return p, err
	})
}

func (b bench) relay(transport, experiment string, start func(r *rig.Rig, name string) (*rig.Process, error)) {
	const measured = 10 * time.Second
	r := b.rig()
	defer r.Close()
	must(r.Serve("State:", "airloop", "controller", "--http", "0", "--mqtt", "0"))
	must(start(r, "sink"))
	relay := must(start(r, "relay"))
	must(start(r, "source"))
	time.Sleep(6 * time.Second) // for it to look for radios again
	idle, client := must(relay.Usage()), must(r.Client())
	run := startRun(client, []byte(experiment))
	time.Sleep(relayWarmUp)
	before := must(relay.Usage())
	time.Sleep(measured)
	after := must(relay.Usage())
	sink := awaitSummary(client, run).Flows["f"].Receivers["sink"]
	if *sink.Corrupt > 0 {
		panic("payloads were corrupt")
	}
	resident := "" // this program is not the agent, and is larger
	if relay.Path != must(os.Executable()) {
		resident = fmt.Sprintf("%.1f MB", idle.Resident)
	}
	percentOfCore := 100 * (after.CPU - before.CPU).Seconds() / measured.Seconds()
	fmt.Printf("| `%s` | %.1f Mb/s | %.1f Mb/s | **%.0f%%** | %s |\n",
		transport, sentMegabits(r, run, "relay"), *sink.Bits/1e6, percentOfCore, resident)
}

// sentMegabits returns a node's mean rate after the warm-up, in Mb/s.
func sentMegabits(r *rig.Rig, run, node string) float64 {
	var rates []float64
	check(results.ReadMetrics(r.Home.Path(home.Runs, run), func(row results.Row) {
		if row.Metric == metric.Sent.Name && row.Node == node && row.Time > relayWarmUp {
			rates = append(rates, row.Value*relayPacketSize*8/1e6)
		}
	}))
	return stat.Mean(rates, nil)
}
