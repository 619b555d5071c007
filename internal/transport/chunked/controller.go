package chunked

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/transport"
)

// A controller is the transport's half at the controller. It keeps the directory, and accounts for chunks and links.
type controller struct {
	run      *transport.Run
	resolver *resolver
	index    map[string]int // of nodes, by their agents' names
	nodes    []nodeAccount
}

type nodeAccount struct {
	flows map[string]*flowAccount
	// last and lastLinks are from its latest report.
	last      map[string]Counts
	lastLinks map[string]protocol.LinkUse
	// busy is for the measured time. A radio is one link, whoever it sends to.
	busy map[transport.Port]time.Duration
}

// A flowAccount outlasts a restart of the agent, whose totals then start from zero.
type flowAccount struct {
	chunks, beforeRestart ChunkCounts
	arrived, atMark       arrivals
}

// arrivals are sums over the packets that came to a receiver.
type arrivals struct{ packets, hops, delay float64 }

func newController(run *transport.Run) transport.Controller {
	run.Plan.Sections = append(run.Plan.Sections, CongestionOf(run.Experiment.Sections))
	c := &controller{run: run, resolver: newResolver(run), index: map[string]int{}}
	for node, agent := range run.Plan.Nodes {
		c.index[agent] = node
		account := nodeAccount{flows: map[string]*flowAccount{}, busy: map[transport.Port]time.Duration{}}
		for _, flow := range run.OwnFlows() {
			account.flows[flow.Name] = new(flowAccount)
		}
		c.nodes = append(c.nodes, account)
	}
	return c
}

// Stop implements [transport.Controller].
func (c *controller) Stop() { c.resolver.stop() }

// Marked implements [transport.Controller].
func (c *controller) Marked(report transport.Report, part float64) {
	node := &c.nodes[report.Node]
	totals := transport.OwnTotals[Counts](report)
	for name, account := range node.flows {
		account.atMark = node.arrivedBy(report, name, totals[name], part)
	}
}

// Reported implements [transport.Controller].
func (c *controller) Reported(report transport.Report) {
	node := &c.nodes[report.Node]
	totals := transport.OwnTotals[Counts](report)
	for _, flow := range c.run.OwnFlows() {
		account := node.flows[flow.Name]
		total := totals[flow.Name]
		account.arrived = node.arrivedBy(report, flow.Name, total, 1)
		if report.Afresh {
			account.beforeRestart = account.chunks
		}
		if total.Chunks == nil {
			continue
		}
		account.chunks = total.Chunks.plus(account.beforeRestart)
		if report.HasRows(flow) {
			addRows(report, flow, total.Chunks)
		}
	}
	c.takeLinks(report)
	node.last = totals
	node.lastLinks = report.Links
}

// arrivedBy adds a part of what a report says has arrived since the one before.
func (n *nodeAccount) arrivedBy(report transport.Report, flow string, total Counts, part float64) arrivals {
	hops := total.hops()
	if total.Chunks != nil && !report.Afresh {
		hops -= n.last[flow].hops()
	}
	change := report.Change[flow]
	arrived := n.flows[flow].arrived
	arrived.packets += part * float64(change.Delivered)
	arrived.hops += part * float64(hops)
	arrived.delay += part * change.Delay.Seconds()
	return arrived
}

// plus adds the running totals of other counts.
func (c ChunkCounts) plus(other ChunkCounts) ChunkCounts {
	c.Resent += other.Resent
	c.Stored += other.Stored
	c.Dropped += other.Dropped
	c.Pushed += other.Pushed
	c.Unicast += other.Unicast
	c.Multicast += other.Multicast
	return c
}

func addRows(report transport.Report, flow *spec.Flow, total *ChunkCounts) {
	if total.Allowed > 0 {
		report.Add(metric.Allowed, flow.Name, "", results.Rounded(total.Allowed))
	}
	if total.Stored > 0 || total.StoredBytes > 0 || ChunkingOf(flow).Handover {
		report.Add(Stored, flow.Name, "", float64(total.StoredBytes))
	}
}

// takeLinks makes the rows of a node's hops, and adds to their use in the measured time.
func (c *controller) takeLinks(report transport.Report) {
	e := c.run.Experiment
	node := &c.nodes[report.Node]
	span := report.Elapsed - report.Since
	measured := min(1, max(0, float64(report.Elapsed-e.MeasureFrom)/float64(span)))
	for _, agent := range slices.Sorted(maps.Keys(report.Links)) {
		peer, known := c.index[agent]
		if !known {
			continue
		}
		use := report.Links[agent]
		busy := use.Busy
		if !report.Afresh {
			busy -= node.lastLinks[agent].Busy
		}
		if !report.Sliver {
			report.Add(Utilization, "", agent, results.Rounded(min(1, float64(busy)/float64(span))))
			report.Add(metric.Buffered, "", agent, float64(use.Queued))
		}
		port := transport.Port(spec.WireBetween(e.Wires, report.Node, peer))
		node.busy[port] += time.Duration(measured * float64(busy))
	}
}

// WhyUnreached implements [transport.Controller].
func (c *controller) WhyUnreached(index int, receivers []int) string {
	flow := &c.run.Experiment.Flows[index]
	alone := c.run.Names(func(node int) bool {
		return c.resolver.isolated(node) && (flow.StartsAt(node) || slices.Contains(receivers, node))
	})
	if alone == nil {
		return ""
	}
	return fmt.Sprintf("no neighbour is heard at %s: on a radio, try more power or a lower bit rate", nodeset.Brief(alone))
}
