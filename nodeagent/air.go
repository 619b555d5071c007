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
	turnTimer   *loop.Timer
	prober      *prober
}

type outgoing struct {
	flow  *flow // nil for a probe
	frame transport.Frame
	at    time.Duration
}

func newAirPort(r *run) *airPort {
	p := &airPort{port: newPort(r, transport.Air)}
	p.timer = r.clock.NewTimer(p.send)
	p.turnTimer = r.clock.NewTimer(p.wake)
	p.prober = newProber(r)
	return p
}

// free keeps to one frame at a time while pacing, whose wait starts when a frame has gone.
func (p *airPort) free() bool {
	return !p.timer.Pending() && (len(p.outstanding) == 0 || len(p.outstanding) < p.queue && p.tuner.Pacing() == 0)
}

func (p *airPort) wake() {
	if p.free() {
		p.timer.After(0)
	}
}

func (p *airPort) send() {
	for p.free() {
		if probe, some := p.prober.next(); some {
			p.transmit(probe, outgoing{})
			continue
		}
		f, frame, body := p.next(p.inTurn)
		if f == nil {
			return
		}
		out := radio.Frame{Body: body, Rate: frame.Rate}
		if frame.To < len(p.plan.Addresses) {
			out.To = p.plan.Addresses[frame.To].Radio
		}
		if p.transmit(out, outgoing{flow: f, frame: frame}) {
			f.sent++
			f.lastSent = p.controllerTime()
		}
	}
}

// transmit reports whether the radio took the frame.
func (p *airPort) transmit(frame radio.Frame, record outgoing) bool {
	p.fault = p.device.Send(frame)
	if p.fault != nil {
		p.timer.After(sendRetry)
		return false
	}
	record.at = p.clock.Now()
	p.outstanding = append(p.outstanding, record)
	return true
}

// Sent implements [radio.Listener].
func (p *airPort) Sent(receipt radio.Receipt) {
	now, gone := p.clock.Now(), p.outstanding[0]
	p.outstanding = p.outstanding[:copy(p.outstanding, p.outstanding[1:])]
	if gone.flow != nil {
		gone.flow.confirm(gone.frame, receipt, now-max(gone.at, p.lastGone)+p.paced)
	}
	p.lastGone = now
	p.paced = p.tuner.Pacing()
	if p.paced == 0 || gone.flow == nil {
		p.send()
		return
	}
	// Exponential, as the backoff of Su's model is.
	p.timer.After(time.Duration(p.node.Random.ExpFloat64() * float64(p.paced)))
}

// Received implements [radio.Listener].
func (p *airPort) Received(frame []byte, signal *radio.Power) {
	h, ours := p.accept(frame)
	if !ours {
		return
	}
	if p.isProbe(h) {
		p.prober.receive(h.From, frame, signal)
		return
	}
	if signal != nil {
		p.meter.heard(h.From, *signal)
	}
	p.deliver(h, frame)
}
