package nodeagent

import (
	"time"

	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/radio"
)

// sendRetry is the pause after a radio has refused a frame.
const sendRetry = 100 * time.Millisecond

// An airPort is the radio's.
type airPort struct {
	port
	queue       int // frames that the radio takes at once
	outstanding []outgoing
	lastGone    time.Duration
	paced       time.Duration // before the first outstanding frame
	timer       *loop.Timer
}

type outgoing struct {
	flow  *flow
	frame transport.Frame
	at    time.Duration
}

func newAirPort(r *run) *airPort {
	p := &airPort{port: newPort(r, transport.Air)}
	p.timer = r.clock.NewTimer(p.send)
	return p
}

// free keeps to one frame at a time while pacing, whose wait starts when a frame has gone.
func (p *airPort) free() bool {
	return !p.timer.Pending() && (len(p.outstanding) == 0 || len(p.outstanding) < p.queue && p.tuner.pacing() == 0)
}

func (p *airPort) wake() {
	if p.free() {
		p.timer.After(0)
	}
}

func (p *airPort) send() {
	for p.free() {
		f, frame, body := p.next()
		if f == nil {
			return
		}
		out := radio.Frame{Body: body, Rate: frame.Rate}
		if frame.To < len(p.plan.Addresses) {
			out.To = p.plan.Addresses[frame.To].Radio
		}
		if p.fault = p.tuner.device.Send(out); p.fault != nil {
			p.timer.After(sendRetry)
			return
		}
		f.sent++
		p.outstanding = append(p.outstanding, outgoing{f, frame, p.clock.Now()})
	}
}

// Sent implements [radio.Listener].
func (p *airPort) Sent(receipt radio.Receipt) {
	now, gone := p.clock.Now(), p.outstanding[0]
	p.outstanding = p.outstanding[:copy(p.outstanding, p.outstanding[1:])]
	confirmer, wants := gone.flow.endpoint.(transport.Confirmer)
	if gone.flow.carrier != nil {
		confirmer, wants = gone.flow.carrier, true
	}
	if wants {
		confirmer.Sent(gone.frame, receipt, now-max(gone.at, p.lastGone)+p.paced)
	}
	// Exponential, as the backoff of Su's model is.
	if p.lastGone, p.paced = now, p.tuner.pacing(); p.paced > 0 {
		p.timer.After(time.Duration(p.node.Random.ExpFloat64() * float64(p.paced)))
	} else {
		p.send()
	}
}

// Received implements [radio.Listener].
func (p *airPort) Received(frame []byte, signal *radio.Power) {
	if h, ours := p.accept(frame); ours {
		if signal != nil {
			p.meter.heard(h.From, *signal)
		}
		p.deliver(h, frame)
	}
}
