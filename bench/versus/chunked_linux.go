package main

import (
	"fmt"
	"log/slog"
	"net/netip"
	"time"

	"github.com/airloop/airloop/internal/controlplane/agenthost"
	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/experiment/job"
	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/host/udp"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/testbed"
	"github.com/airloop/airloop/internal/testbed/emulation"
)

// The wire is told nothing of the delay and the loss. Its capacity is the link's, less headers.
const network = `
nodes: [server, client]
wires: [{between: [server, client], capacity: 51.5Mbps}]
`

// streamFile takes the duration and the warm-up.
const streamFile = `duration: %v
measure_from: %v
flows: {f: {transport: chunked, source: server, receivers: client, packet_size: 1400B}}`

// objectsFile takes the size and number of the objects, and the time of the request.
// The first flow only names the content.
const objectsFile = `duration: 4s
flows:
  site: {transport: chunked, source: server, receivers: client, packet_size: 1400B, size: %dB, files: %d, start: 3.999s}
  f: {transport: chunked, fetch: site, receivers: client, start: %v}`

type chunked struct{}

// run has real agents on the real clock, with their wire in UDP across the link.
func (chunked) run(l link, text string) *results.Summary {
	e := must(parser.Parse("versus", []byte(network+text)))
	events := loop.NewReal()
	defer events.Close()
	var sockets []*udp.WiredSocket
	for _, s := range []*side{l.server, l.client} {
		s.inside(func() {
			socket := must(udp.NewWiredSocket(netip.AddrPortFrom(s.address, 0), events))
			sockets = append(sockets, socket)
		})
	}
	summary := runner.NewSummary(e, results.Emulated, time.Now())
	done := make(chan struct{})
	events.Do(func() {
		clock := events.Clock()
		messages := bus.NewMemory(clock)
		world := emulator.New(e, clock)
		controller := testbed.NewController(clock, messages)
		for i, node := range e.Nodes {
			config := agenthost.Config{
				Name:     node.Name,
				Prefix:   protocol.DefaultPrefix,
				Hardware: world.Radio(i),
				Wires:    sockets[i],
				Log:      slog.New(slog.DiscardHandler),
			}
			emulation.NewAgent(config, clock, messages)
		}
		work := job.Job{Experiment: e, Summary: summary, Record: func([]results.Row) error { return nil }}
		must(controller.Start(job.Launch{Job: work, ID: "versus", Done: func() { close(done) }}))
	})
	<-done
	check(summary.Err())
	return summary
}

func (c chunked) goodput(l link) float64 {
	s := c.run(l, fmt.Sprintf(streamFile, warmUp+measured, warmUp))
	return *s.Flows["f"].Receivers["client"].Bits
}

// fetch counts from the client's request.
func (c chunked) fetch(l link) time.Duration {
	const start = time.Second
	s := c.run(l, fmt.Sprintf(objectsFile, objectSize, objects, start))
	completed := s.Flows["f"].Receivers["client"].Completed
	if completed == 0 {
		panic("the objects did not all come")
	}
	return time.Duration(completed*float64(time.Second)) - start
}
