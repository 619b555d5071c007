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
	header("Transport", "Sent by the relay", "Delivered", "Relay's share of a core", "Idle agent")
	b.relay("multirate", forwarded, func(r *rig.Rig, name string) (*rig.Process, error) {
		return r.Serve("online", "airloop-agent", "--name", name, "--wire-address", "127.0.0.1", "--state-dir", filepath.Join(r.Dir, name), "--radio", "none")
	})
	var before string
	b.relay("coded", recoded, func(r *rig.Rig, name string) (*rig.Process, error) {
		p, err := r.Serve("\n", must(os.Executable()), codedNode, name, before)
		fmt.Sscan(p.Printed(), &before)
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
	run := underWay(client, []byte(experiment))
	time.Sleep(2 * time.Second)
	before := must(relay.Usage())
	time.Sleep(measured)
	after := must(relay.Usage())
	sink := conclusion(client, run).Flows["f"].Receivers["sink"]
	if *sink.Corrupt > 0 {
		panic("payloads were corrupt")
	}
	resident := "" // this program is not the agent, and is larger
	if relay.Path != must(os.Executable()) {
		resident = fmt.Sprintf("%.1f MB", idle.Resident)
	}
	fmt.Printf("| `%s` | %.1f Mb/s | %.1f Mb/s | **%.0f%%** | %s |\n", transport, sent(r, run, "relay"), *sink.Bits/1e6,
		100*(after.CPU-before.CPU).Seconds()/measured.Seconds(), resident)
}

// sent is a node's mean rate after the first 2 s, in Mb/s.
func sent(r *rig.Rig, run, node string) float64 {
	var rates []float64
	check(results.ReadMetrics(r.Home.Path(home.Runs, run), func(row results.Row) {
		if row.Metric == metric.Sent.Name && row.Node == node && row.Time > 2*time.Second {
			rates = append(rates, row.Value*1400*8/1e6)
		}
	}))
	return stat.Mean(rates, nil)
}
