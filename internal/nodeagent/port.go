package nodeagent

import (
	"time"

	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/spec"
	"github.com/airloop/airloop/internal/wire"
	"github.com/airloop/airloop/radio"
)

// sendRetry is the pause after a radio has refused a frame.
const sendRetry = 100 * time.Millisecond

// A port passes frames between the radio and the flows. It asks the flows in
// turn, and only when the radio is free, so no frame goes stale in a queue.
type port struct {
	*run
	tag         uint32
	frame       []byte
	hops        []bool // by sender: the file lets flows use the link
	turn        int
	queue       int // frames that the radio takes at once
	outstanding int
	fault       error // of the last Send
	timer       *loop.Timer
}

func newPort(r *run) *port {
	p := &port{run: r, tag: wire.RunTag(r.id), frame: make([]byte, radio.MaxFrame)}
	for from := range r.plan.Nodes {
		p.hops = append(p.hops, spec.Hop(r.plan.Links, from, r.self))
	}
	p.timer = r.clock.NewTimer(p.send)
	return p
}

// free keeps to one frame at a time while pacing, whose wait starts when a frame has gone.
func (p *port) free() bool {
	return !p.timer.Pending() && (p.outstanding == 0 || p.outstanding < p.queue && p.tuner.inForce.Pacing == 0)
}

func (p *port) wake() {
	if p.free() {
		p.timer.After(0)
	}
}

func (p *port) stop() { p.timer.Stop() }

func (p *port) send() {
	for idle := 0; idle < len(p.flows) && p.free(); idle++ {
		f := p.flows[p.turn]
		p.turn = (p.turn + 1) % len(p.flows)
		if f.endpoint == nil {
			continue
		}
		if length := f.endpoint.Next(p.frame[wire.HeaderSize:]); length > 0 {
			wire.Header{Run: p.tag, Flow: f.index, From: p.self, To: wire.Everyone, Payload: f.PacketSize}.Put(p.frame)
			p.transmit(f, p.frame[:wire.HeaderSize+length])
			idle = -1
		}
	}
}

func (p *port) transmit(f *flow, body []byte) {
	if p.fault = p.tuner.device.Send(radio.Frame{Body: body}); p.fault != nil {
		p.timer.After(sendRetry)
		return
	}
	f.sent++
	p.outstanding++
}

// Sent implements [radio.Listener].
func (p *port) Sent(radio.Receipt) {
	p.outstanding--
	if mean := p.tuner.inForce.Pacing; mean > 0 {
		// Exponential, as the backoff of Su's model is.
		p.timer.After(time.Duration(p.random.ExpFloat64() * float64(mean)))
	} else {
		p.send()
	}
}

// Received implements [radio.Listener].
func (p *port) Received(frame []byte, signal *radio.Power) {
	h, ok := wire.ParseHeader(frame)
	if !ok || h.Run != p.tag || h.From == p.self || h.From >= len(p.plan.Nodes) || h.Flow >= len(p.flows) {
		return
	}
	if signal != nil {
		p.meter.heard(h.From, *signal)
	}
	if f := p.flows[h.Flow]; f.endpoint != nil && p.hops[h.From] {
		f.receive(h.From, frame[wire.HeaderSize:])
	}
}
