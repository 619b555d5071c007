package core

import (
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/radio"
)

// A port passes frames between the flows and the radio or one wire. It asks the
// flows in turn, and only when it can send, so no frame goes stale in a queue.
type port struct {
	run        *run
	node       *transport.Node
	id         transport.Port
	runTag     uint32
	buffer     []byte
	nextSender int                   // among the flowSet's senders
	fault      error                 // of the last frame sent
	use        map[int]time.Duration // by flow
}

func newPort(r *run, id transport.Port) port {
	return port{
		run:    r,
		node:   &r.node,
		id:     id,
		use:    map[int]time.Duration{},
		runTag: protocol.RunTag(r.id),
		buffer: make([]byte, radio.MaxFrame),
	}
}

// nextFrame returns a flow that may send and has a frame, or nil. The bytes start with
// the header, and last until the next call.
func (p *port) nextFrame(maySend func(*flow) bool) (*flow, transport.Frame, []byte) {
	if p.run.down {
		return nil, transport.Frame{}, nil
	}
	senders := p.run.flows.senders
	for range senders {
		sender := senders[p.nextSender]
		p.nextSender = (p.nextSender + 1) % len(senders)
		f, frame := p.askForFrame(sender, maySend)
		if f == nil {
			f, frame = p.askSiblings(sender, maySend)
		}
		if f == nil {
			continue
		}
		header := protocol.Header{Run: p.runTag, Flow: f.Index, From: p.node.Self, To: frame.To, Payload: frame.Payload}
		header.Put(p.buffer)
		return f, frame, p.buffer[:protocol.HeaderSize+frame.Length]
	}
	return nil, transport.Frame{}, nil
}

// askSiblings passes the turn of a flow with prices to another such flow. Together they keep to their share
// of the port, so other transports must not gain from one that prices have held back.
func (p *port) askSiblings(sender *flow, maySend func(*flow) bool) (*flow, transport.Frame) {
	if !sender.Flow.Transport.Priced || !sender.running {
		return nil, transport.Frame{}
	}
	if _, usesPort := p.use[sender.Index]; !usesPort {
		return nil, transport.Frame{}
	}
	for _, sibling := range p.run.flows.pricedAmongOthers {
		if f, frame := p.askForFrame(sibling, maySend); f != nil {
			return f, frame
		}
	}
	return nil, transport.Frame{}
}

// askForFrame has a sender write a body into the buffer. It returns the flow to which that
// belongs, which a carrier chooses among its own, or nil if there is no frame.
func (p *port) askForFrame(sender *flow, maySend func(*flow) bool) (*flow, transport.Frame) {
	body := p.buffer[protocol.HeaderSize:]
	if sender.carrier != nil {
		if !maySend(sender) {
			return nil, transport.Frame{}
		}
		if index, frame, some := sender.carrier.Next(p.id, body); some {
			return p.run.flows.all[index], frame
		}
		return nil, transport.Frame{}
	}
	if sender.running && maySend(sender) {
		if frame, some := sender.endpoint.Next(p.id, body); some {
			return sender, frame
		}
	}
	return nil, transport.Frame{}
}

// accept reads a frame's header, and reports whether the frame is for this node in this run.
func (p *port) accept(header *protocol.Header, frame []byte) (ours bool) {
	parsed := header.Parse(frame)
	otherRun := parsed && header.Run != p.runTag
	if p.run.down || otherRun {
		return false
	}
	knownFlow := header.Flow < len(p.run.flows.all) || p.isProbe(header)
	if !parsed || !knownFlow || header.From >= len(p.node.Plan.Nodes) {
		p.node.Malformed()
		return false
	}
	addressedHere := header.To == p.node.Self || header.To == protocol.Everyone
	return addressedHere && header.From != p.node.Self
}

func (p *port) isProbe(header *protocol.Header) bool {
	return header.Flow == protocol.ProbeFlow && p.id == transport.Air
}

// deliver hands an accepted frame to its flow.
func (p *port) deliver(header *protocol.Header, frame []byte) {
	f := p.run.flows.all[header.Flow]
	if f.acceptsFrom(header.From) {
		f.receive(header.From, p.id, frame[protocol.HeaderSize:])
	}
}
