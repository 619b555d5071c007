package transporttest

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/warning"
	"github.com/airloop/airloop/internal/transport"
)

// A Controller is a family's half at the controller, with what that has recorded.
type Controller struct {
	transport.Controller
	Summary  *results.Summary
	Rows     []results.Row
	Warnings []warning.Warning

	network *Network
	last    map[int]*protocol.Report // by node
}

// StartController makes the controller's half of a family. It comes before [Network.Start], since
// the half may amend the plan. The half can speak on its topics, but has no [transport.Radios].
func (n *Network) StartController(family *transport.Family) *Controller {
	c := &Controller{Summary: new(results.Summary), network: n, last: map[int]*protocol.Report{}}
	var own []int
	for index, flow := range n.plan.Flows {
		if d := n.transports.Find(flow.Transport.Name); d != nil && d.Family == family {
			own = append(own, index)
		}
	}
	n.plan.Sections = nil // the half adds those that the nodes need
	c.Controller = family.NewController(&transport.Run{
		Conductor:  conductor{Controller: c},
		Experiment: n.Experiment,
		Plan:       n.plan,
		Summary:    c.Summary,
		Clock:      n.Clock,
		Own:        own,
	})
	return c
}

// Collect hands the half a report from every node, of its flows' [Flow.Counts].
func (c *Controller) Collect() {
	for _, node := range c.network.Nodes {
		sent := protocol.Report{Run: runName, Elapsed: node.Elapsed(), Total: protocol.Counts{}}
		for _, flow := range node.Flows {
			sent.Total[flow.Flow.Name] = flow.Counts()
		}
		report := new(protocol.Report)
		if err := protocol.Decode(protocol.Encode(&sent), report); err != nil {
			c.network.t.Fatalf("the report of %s: %v", node.Name, err)
		}
		c.Reported(c.compare(node, report))
		c.last[node.Self] = report
	}
}

// compare sets a report against the node's last.
func (c *Controller) compare(node *Node, report *protocol.Report) transport.Report {
	news := transport.Report{
		Report:    report,
		Node:      node.Self,
		Change:    report.Total,
		Malformed: func(err error) { c.network.t.Errorf("the report of %s: %v", node.Name, err) },
	}
	news.Add = func(m metric.Metric, flow, peer string, value float64) {
		row := results.Row{Time: report.Elapsed, Metric: m.Name, Node: node.Name, Flow: flow, Peer: peer, Value: value}
		c.Rows = append(c.Rows, row)
	}
	if last := c.last[node.Self]; last != nil {
		news.Since = last.Elapsed
		news.Change = report.Total.Since(last.Total)
	}
	return news
}

// A conductor implements [transport.Conductor]. Its Radios are nil.
type conductor struct {
	*Controller
	transport.Radios
}

func (c conductor) Running() bool { return c.Elapsed() < c.network.Experiment.Duration }

func (c conductor) Elapsed() time.Duration { return c.network.Clock.Now() }

func (c conductor) NextRoundEnds() time.Duration {
	return c.Elapsed() + c.network.Experiment.Allocator.Interval
}

func (c conductor) Node(index int) transport.NodeState {
	down := c.network.Nodes[index].IsDown
	return transport.NodeState{Online: true, OnAir: !down && !c.network.Experiment.Nodes[index].Wired}
}

func (c conductor) Offers(flow int) bool { return !c.network.plan.Flows[flow].Paused }

func (c conductor) Complete(flow int) bool {
	return !slices.ContainsFunc(c.network.Nodes, func(node *Node) bool {
		sink := node.Flows[flow].Sink
		return sink != nil && sink.Completed == 0
	})
}

func (c conductor) ID() string { return runName }

func (c conductor) Tell(topic protocol.Topic, node int, m protocol.Message) {
	c.network.Bus.Publish(protocol.DefaultPrefix.Of(topic, c.network.Nodes[node].Name, runName), protocol.Encode(m))
}

func (c conductor) TellAll(topic protocol.Topic, m protocol.Message) {
	c.network.Bus.Publish(protocol.DefaultPrefix.Of(topic, "", runName), protocol.Encode(m))
}

func (c conductor) Listen(topic protocol.Topic, hear func(int, func(protocol.Message) bool)) (cancel func()) {
	prefix := protocol.DefaultPrefix
	return c.network.Bus.Subscribe(prefix.Of(topic, protocol.Any, runName), func(name string, text []byte) {
		sender := c.network.Node(prefix.Node(name))
		hear(sender.Self, func(m protocol.Message) bool { return protocol.Decode(text, m) == nil })
	})
}

func (c conductor) Record(rows []results.Row) { c.Rows = append(c.Rows, rows...) }

func (c conductor) Warn(w warning.Warning) { c.Warnings = append(c.Warnings, w) }

func (c conductor) Aside(work func() (then func())) { atOnce(work) }
