package transporttest

import (
	"cmp"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// A port is a node's radio, or its end of a wire. It sends one frame at a time.
type port struct {
	node    *Node
	network *Network
	id      transport.Port
	timer   *loop.Timer
	buffer  []byte
	turn    int
	busy    bool
}

func newPort(node *Node, id transport.Port) *port {
	p := &port{node: node, network: node.network, id: id, buffer: make([]byte, radio.MaxFrame)}
	p.timer = node.Clock.NewTimer(p.send)
	return p
}

func (p *port) wake() {
	if !p.busy && !p.timer.Pending() {
		p.timer.After(0)
	}
}

// send asks the flows in turn, and sends the first frame that it gets.
func (p *port) send() {
	if p.busy || p.node.IsDown {
		return
	}
	for range p.node.senders {
		sender := p.node.senders[p.turn]
		p.turn = (p.turn + 1) % len(p.node.senders)
		if flow, frame := sender.next(p.id, p.buffer); flow != nil {
			p.transmit(flow, frame)
			return
		}
	}
}

func (p *port) transmit(flow *Flow, frame transport.Frame) {
	flow.sent++
	sent := Transmission{
		Frame:  frame,
		Flow:   flow.Index,
		Sender: p.node.Self,
		Port:   p.id,
		Body:   slices.Clone(p.buffer[:frame.Length]),
	}
	took := p.timeToSend(frame)
	p.busy = true
	p.network.Clock.After(took, func() {
		if p.id == transport.Air {
			flow.confirm(frame, p.radiate(sent), took)
		} else {
			p.propagate(sent)
		}
		p.busy = false
		p.wake()
	})
}

// timeToSend counts only the payload on a wire, as an agent does.
func (p *port) timeToSend(frame transport.Frame) time.Duration {
	if p.id != transport.Air {
		if frame.Payload == 0 {
			return 0
		}
		return time.Duration(float64(time.Second) / p.network.Wires[p.id].Capacity.PerSecond(frame.Payload))
	}
	rate := cmp.Or(frame.Rate, p.node.Plan.Rate, mac.DefaultRate)
	if frame.To == protocol.Everyone {
		return mac.BroadcastTime(protocol.HeaderSize+frame.Length, rate, 0)
	}
	return mac.UnicastTime(protocol.HeaderSize+frame.Length, rate, 0)
}

// propagate takes a frame to the other end of the wire.
func (p *port) propagate(sent Transmission) {
	wire := p.network.Wires[p.id]
	sent.Receiver = wire.Between[0]
	if sent.Receiver == sent.Sender {
		sent.Receiver = wire.Between[1]
	}
	p.network.Clock.After(wire.Delay, func() { p.network.deliver(sent, 1-wire.Loss) })
}

// radiate gives a frame to the radios in range that it is meant for.
func (p *port) radiate(sent Transmission) radio.Receipt {
	arrived := false
	for index, node := range p.network.Nodes {
		meant := sent.To == index || sent.To == protocol.Everyone
		if !meant || node == p.node || node.Plan.Wired {
			continue
		}
		sent.Receiver = index
		if p.network.deliver(sent, p.network.delivery(sent.Sender, index)) {
			arrived = true
		}
	}
	switch {
	case sent.To == protocol.Everyone:
		return radio.Unconfirmed
	case arrived:
		return radio.Acknowledged
	}
	return radio.Unacknowledged
}

// delivery is the probability that a frame gets from one radio to another.
func (n *Network) delivery(from, to int) float64 {
	if len(n.Experiment.Links) == 0 {
		return 1
	}
	for _, link := range n.Experiment.Links {
		if link.From == from && link.To == to {
			return link.Delivery
		}
	}
	return 0
}

// deliver reports whether a frame arrived, which the file gives a probability.
func (n *Network) deliver(sent Transmission, probability float64) bool {
	receiver := n.Nodes[sent.Receiver]
	if probability == 0 || receiver.IsDown {
		return false
	}
	if n.Lose != nil && n.Lose(sent) {
		return false
	}
	if n.random.Float64() >= probability {
		return false
	}
	receiver.Flows[sent.Flow].Receive(sent.Sender, sent.Port, slices.Clone(sent.Body))
	return true
}
