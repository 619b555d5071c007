package chunked

import (
	"cmp"
	"maps"
	"slices"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
)

// Summarise implements [transport.Controller].
func (c *controller) Summarise() {
	for _, flow := range c.run.OwnFlows() {
		c.summariseFlow(flow)
	}
	c.summariseNetwork()
}

func (c *controller) summariseFlow(flow *spec.Flow) {
	summary := c.run.Summary
	nodes := c.run.Experiment.Nodes
	var all ChunkCounts
	for i, node := range nodes {
		counts := c.nodes[i].flows[flow.Name].chunks
		all = all.plus(counts)
		all.HandedOver = max(all.HandedOver, counts.HandedOver)
		if counts.Problem != "" && summary.Status == results.Completed {
			summary.Status = results.Failed
			summary.Error = node.Name + ": flow " + flow.Name + ": " + counts.Problem
		}
		receiver := summary.Flows[flow.Name].Receivers[node.Name]
		server, served := c.index[counts.Server]
		if receiver != nil && served && ChunkingOf(flow).Pull {
			receiver.Server = nodes[server].Name
		}
	}
	summary.Flows[flow.Name].Chunks = &results.Chunks{
		Resent:     all.Resent,
		Stored:     all.Stored,
		Dropped:    all.Dropped,
		Pushed:     all.Pushed,
		Unicast:    all.Unicast,
		Multicast:  all.Multicast,
		HandedOver: all.HandedOver.Seconds(),
	}
}

// summariseNetwork gives Jain's index of the receivers' shares, the links' mean use, and the packets' mean delay.
func (c *controller) summariseNetwork() {
	const thousandths = 1000
	var shares, squares, receivers, delay, packets float64
	for _, flow := range c.run.OwnFlows() {
		for node := range c.nodes {
			if flow.ReceiverAt(node) < 0 || c.run.Node(node).Absent {
				continue
			}
			account := c.nodes[node].flows[flow.Name]
			// A share is throughput times hops. The time is left out, since it is the same for all.
			share := (account.arrived.hops - account.atMark.hops) * float64(flow.PacketSize)
			shares += share
			squares += share * share
			receivers++
			delay += account.arrived.delay - account.atMark.delay
			packets += account.arrived.packets - account.atMark.packets
		}
	}
	summary := c.run.Summary
	span := summary.Elapsed - summary.MeasureFrom
	if squares <= 0 || packets <= 0 || span <= 0 {
		return
	}
	summary.Network = &results.Network{
		Fairness:    results.Rounded(shares * shares / (receivers * squares)),
		Utilization: results.Rounded(min(1, c.meanBusySeconds()/span)),
		Delay:       results.Rounded(thousandths*delay/packets) / thousandths,
	}
}

// meanBusySeconds is over the links that were used at all.
func (c *controller) meanBusySeconds() float64 {
	var busy, links float64
	for _, node := range c.nodes {
		for _, port := range slices.Sorted(maps.Keys(node.busy)) {
			if used := node.busy[port]; used > 0 {
				busy += used.Seconds()
				links++
			}
		}
	}
	return busy / cmp.Or(links, 1)
}
