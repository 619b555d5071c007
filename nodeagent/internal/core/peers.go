package core

import (
	"strconv"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/transport"
)

// A peerChannel carries the [protocol.Signal] messages between this node and the others of its run.
type peerChannel struct {
	run     *run
	indexOf map[string]int // each node's, by name; nil until it listens
}

// listen subscribes to the other nodes' signals. That is put off until they are needed: in a large
// network they would be most of a silent node's work, and for each subscription with a wildcard
// the broker goes through every node's retained presence.
func (p *peerChannel) listen() {
	if p.indexOf != nil {
		return
	}
	p.indexOf = indexByName(p.run.node.Plan.Nodes)
	p.run.subscribe(p.run.node.Prefix.Signal(protocol.Any, p.run.id), p.handleSignal)
}

func (p *peerChannel) send(flow int, body []byte) {
	node := &p.run.node
	topic := node.Prefix.Signal(p.run.agent.config.Name, p.run.id)
	node.Bus.Publish(topic, protocol.Encode(&protocol.Signal{Flow: flow, Body: body}))
}

// requestReport asks a node to publish its last report again.
func (p *peerChannel) requestReport(name string) {
	p.send(protocol.RepeatReport, []byte(strconv.Quote(name)))
}

func (p *peerChannel) handleSignal(topic string, payload []byte) {
	node := &p.run.node
	ownName := p.run.agent.config.Name
	sender := node.Prefix.Node(topic)
	if sender == ownName {
		return
	}
	from, known := p.indexOf[sender]
	if !known {
		return
	}
	signal := p.run.agent.config.Memos.Signal.Decode(node.Drops, topic, payload)
	if signal == nil {
		return
	}
	if signal.Flow == protocol.RepeatReport {
		if string(signal.Body) == strconv.Quote(ownName) {
			p.run.meter.repeatLastReport()
		}
		return
	}
	if signal.Flow < 0 || signal.Flow >= len(p.run.flows.all) {
		node.Malformed()
		return
	}
	f := p.run.flows.all[signal.Flow]
	if listener, listens := f.endpoint.(transport.Listener); listens && f.running {
		listener.Signalled(from, signal.Body)
	}
}

func indexByName(nodes []string) map[string]int {
	indexes := make(map[string]int, len(nodes))
	for index, name := range nodes {
		indexes[name] = index
	}
	return indexes
}
