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

type chunked struct{}

// run has real agents on the real clock, with their wire in UDP across the link.
func (chunked) run(l link, text string) *results.Summary {
	e := must(parser.Parse("versus", []byte(network+text)))
	real, done, log := loop.NewReal(), make(chan struct{}), slog.New(slog.DiscardHandler)
	defer real.Close()
	var jacks []*udp.WiredSocket
	for _, s := range []*side{l.server, l.client} {
		s.inside(func() { jacks = append(jacks, must(udp.NewWiredSocket(netip.AddrPortFrom(s.address, 0), real))) })
	}
	summary := runner.NewSummary(e, results.Emulated, time.Now())
	real.Do(func() {
		clock := real.Clock()
		b, world := bus.NewMemory(clock), emulator.New(e, clock)
		c := testbed.NewController(clock, b)
		for i, node := range e.Nodes {
			emulation.NewAgent(agenthost.Config{Name: node.Name, Prefix: protocol.DefaultPrefix, Hardware: world.Radio(i), Wires: jacks[i], Log: log}, clock, b)
		}
		j := job.Job{Experiment: e, Summary: summary, Record: func([]results.Row) error { return nil }}
		must(c.Start(job.Launch{Job: j, ID: "versus", Done: func() { close(done) }}))
	})
	<-done
	check(summary.Err())
	return summary
}

func (c chunked) goodput(l link) float64 {
	s := c.run(l, fmt.Sprintf("duration: %v\nmeasure_from: %v\nflows: {f: {transport: chunked, source: server, receivers: client, packet_size: 1400B}}", warmUp+measured, warmUp))
	return *s.Flows["f"].Receivers["client"].Bits
}

// fetch counts from the client's request. The first flow only names the content.
func (c chunked) fetch(l link) time.Duration {
	const start = time.Second
	s := c.run(l, fmt.Sprintf(`duration: 4s
flows:
  site: {transport: chunked, source: server, receivers: client, packet_size: 1400B, size: %dB, files: %d, start: 3.999s}
  f: {transport: chunked, fetch: site, receivers: client, start: %v}`, objectSize, objects, start))
	completed := s.Flows["f"].Receivers["client"].Completed
	if completed == 0 {
		panic("the objects did not all come")
	}
	return time.Duration(completed*float64(time.Second)) - start
}
