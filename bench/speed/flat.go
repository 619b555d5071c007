package main

import (
	"fmt"
	"log/slog"
	"path/filepath"
	"runtime"
	"time"

	"github.com/airloop/airloop/controller"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/job"
	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/testbed"
	"github.com/airloop/airloop/internal/testbed/emulation"
)

// everything has each transport, the allocator, losses, and events that repeat.
const everything = `
duration: %v
measure_from: 1s
nodes: {s: {at: [0, 0]}, a: {at: [20, 5]}, b: {at: [20, -5]}, r: {at: [40, 0]}}
radio: {power: 10dBm, rate: 6Mbps}
allocator: {method: broyden, interval: 1s}
scheduler: {slot: 200ms}
pricing: {interval: 200ms}
wires:
  - {between: [s, a], capacity: 60pps, delay: 5ms, loss: 0.02}
  - {between: [s, b], capacity: 60pps, delay: 5ms}
  - {between: [a, r], capacity: 60pps, delay: 5ms}
  - {between: [b, r], capacity: 60pps, delay: 5ms, loss: 0.02}
flows:
  broadcast: {transport: broadcast, source: a, receivers: b, rate: 2pps, packet_size: 100B}
  coded: {transport: coded, source: s, receivers: r, send_rate: 10pps, packet_size: 100B, generation: 8}
  multirate: {transport: multirate, source: s, receivers: [a, r], rate: 10pps, packet_size: 100B}
  elastic: {transport: elastic, source: s, receivers: r, rate: 10pps, packet_size: 100B}
  layered: {transport: layered, source: s, receivers: [a, r], layers: [4pps, 4pps], packet_size: 100B}
  multipath: {transport: multipath, source: s, receivers: [a, r], rate: 10pps, packet_size: 100B, generation: 8}
  chunked: {transport: chunked, source: s, receivers: r, rate: 10pps, packet_size: 100B, chunk_size: 800B}
events:
  - {at: 10s, every: 30s, node: r, down: true}
  - {at: 13s, every: 30s, node: r, down: false}
`

// samples is how often the memory is measured in one run.
const samples = 6

func printMemory(at time.Duration) {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	fmt.Printf("| %v | %.2f MB | %d |\n", at, float64(m.HeapAlloc)/1e6, runtime.NumGoroutine())
}

func checkDelivery(s *results.Summary) {
	check(s.Err())
	for name, flow := range s.Flows {
		for node, r := range flow.Receivers {
			if *r.Packets < 1 || *r.Corrupt > 0 {
				panic(fmt.Sprintf("%s got %v packets a second of %s, and %d corrupt",
					node, *r.Packets, name, *r.Corrupt))
			}
		}
	}
}

// day is 24 hours of virtual time.
func (b bench) day() {
	const length = 24 * time.Hour
	e := must(parser.Parse("day", fmt.Appendf(nil, everything, length)))
	policy, stop, err := runner.StartPolicy(e, "")
	check(err)
	defer stop()
	virtual := testbed.NewVirtual(e, "")
	s := runner.NewSummary(e, results.Virtual, time.Now())
	folder := must(runner.CreateFolder(filepath.Join(b.scratch, "day"), e, s))
	defer folder.Close()
	printHeader("Virtual time", "Live heap", "Goroutines")
	for at := length / samples; at <= length; at += length / samples {
		virtual.Clock.After(at, func() { printMemory(at) })
	}
	virtual.Run(ctx, job.Job{Experiment: e, Summary: s, Policy: policy, Record: folder.Record})
	checkDelivery(s)
}

// soak is 10 minutes of a controller, its broker and the agents in one process, with a console that watches.
func (b bench) soak() {
	const length = 10 * time.Minute
	text := fmt.Appendf(nil, everything, length+time.Second)
	quiet := slog.New(slog.DiscardHandler)
	service := must(controller.Start(controller.Config{Dir: b.scratch, HTTP: "127.0.0.1:0", MQTT: "127.0.0.1:0"}))
	defer service.Close()
	reach := must(home.Home(b.scratch).Controller())
	e := must(parser.Parse("soak", text))
	broker := func(string) mqtt.Broker { return reach.Broker }
	nodes := must(emulation.Start(e, broker, protocol.DefaultPrefix, emulation.Allowed{}, quiet))
	defer nodes.Close()
	client := api.NewClient(reach.Login)
	run := startRun(client, text)
	start := time.Now()
	printHeader("Real time", "Live heap", "Goroutines")
	for at := length / samples; at <= length; at += length / samples {
		for time.Since(start) < at {
			must(api.Get[api.Inventory](ctx, client, "/nodes"))
			must(api.Get[api.Links](ctx, client, "/links"))
			time.Sleep(250 * time.Millisecond)
		}
		printMemory(at)
	}
	checkDelivery(awaitSummary(client, run))
}
