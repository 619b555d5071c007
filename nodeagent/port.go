package nodeagent

import (
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/radio"
)

// A port passes frames between the flows and the radio or one wire. It asks the
// flows in turn, and only when it can send, so no frame goes stale in a queue.
type port struct {
	*run
	id     transport.Port
	tag    uint32
	buffer []byte
	turn   int
	fault  error // of the last frame sent
}

func newPort(r *run, id transport.Port) port {
	return port{run: r, id: id, tag: protocol.RunTag(r.id), buffer: make([]byte, radio.MaxFrame)}
}

// next returns an allowed flow that has a frame, or nil. The bytes last until the next call.
func (p *port) next(allowed func(*flow) bool) (*flow, transport.Frame, []byte) {
	for i := 0; i < len(p.senders) && !p.down; i++ {
		f, frame, some := p.senders[p.turn], transport.Frame{}, false
		if p.turn = (p.turn + 1) % len(p.senders); f.carrier != nil {
			var index int
			index, frame, some = f.carrier.Next(p.id, p.buffer[protocol.HeaderSize:])
			f = p.flows[index]
		} else if f.running && allowed(f) {
			frame, some = f.endpoint.Next(p.id, p.buffer[protocol.HeaderSize:])
		}
		if some {
			protocol.Header{Run: p.tag, Flow: f.Index, From: p.self, To: frame.To, Payload: frame.Payload}.Put(p.buffer)
			return f, frame, p.buffer[:protocol.HeaderSize+frame.Length]
		}
	}
	return nil, transport.Frame{}, nil
}

// accept returns the header of a frame that is for this node in this run.
func (p *port) accept(frame []byte) (protocol.Header, bool) {
	h, sound := protocol.ParseHeader(frame)
	if p.down || sound && h.Run != p.tag {
		return h, false
	} else if !sound || h.From >= len(p.plan.Nodes) || h.Flow >= len(p.flows) && !p.isProbe(h) {
		p.node.Malformed()
		return h, false
	}
	return h, h.From != p.self && (h.To == p.self || h.To == protocol.Everyone)
}

func (p *port) isProbe(h protocol.Header) bool {
	return h.Flow == protocol.ProbeFlow && p.id == transport.Air
}

func (p *port) deliver(h protocol.Header, frame []byte) {
	// A coded flow has no routes, so it is here that it keeps to the file's links.
	if f := p.flows[h.Flow]; f.carrier != nil || f.running && (!f.Flow.Transport.Relayed || spec.MayUse(p.plan.Links, h.From, p.self)) {
		f.receive(h.From, p.id, frame[protocol.HeaderSize:])
	}
}
