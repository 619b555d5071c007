package core

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/policy/routing"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// sendRetry is the pause after a radio has refused a frame.
const sendRetry = 100 * time.Millisecond

// An airPort is the radio that a run has claimed. It is that radio's [radio.Listener].
type airPort struct {
	port
	device radio.Device
	tuner  *setting.Tuner
	prober *prober

	queueLimit int           // the frames that the radio takes at once
	queued     []queuedFrame // in the radio, the oldest first
	lastGoneAt time.Duration
	pacing     time.Duration // the mean wait that came before the oldest queued frame
	sendTimer  *loop.Timer

	// These say when the flows that take turns may send.
	controllerClock clockOffset
	timetable       *protocol.Timetable // nil until one has come
	turnStates      map[turnKey]*turnState
	turnTimer       *loop.Timer
	frameTime       time.Duration // the mean for all recent frames

	// These are for the counts of its links, which are by neighbour or protocol.Everyone.
	counts map[int]*protocol.AirCounts
	rate   radio.BitRate
	sender routing.Sender
}

// A queuedFrame is one that the radio has taken, and not yet confirmed.
type queuedFrame struct {
	flow     *flow // nil for a probe
	frame    transport.Frame
	turns    *turnState // nil if it went out of turn
	queuedAt time.Duration
}

// newAirPort claims the radio.
func newAirPort(r *run, join *protocol.Join) (*airPort, error) {
	p := &airPort{
		port:       newPort(r, transport.Air),
		turnStates: map[turnKey]*turnState{},
		counts:     map[int]*protocol.AirCounts{},
	}
	p.sendTimer = r.newTimer(p.send)
	p.turnTimer = r.newTimer(p.wake)
	p.prober = newProber(p)
	request := radio.Request{
		Name:    join.Interface,
		Country: setting.Country.Of(join.Set.Settings),
		Channel: setting.Channel.Of(join.Set.Settings),
		Network: join.Network,
	}
	device, err := r.agent.config.Hardware.Claim(request, p)
	if err != nil {
		return nil, err
	}
	p.device = device
	p.queueLimit = max(1, device.Capabilities().Queue)
	p.tuner = setting.NewTuner(device)
	return p, nil
}

// checkFrameSizes refuses flows whose frames are too long for the radio.
func (p *airPort) checkFrameSizes() error {
	can := p.device.Capabilities()
	if can.MaxFrame <= 0 {
		return nil
	}
	for _, f := range p.node.Plan.Flows {
		excess := protocol.HeaderSize + f.BodySize() - can.MaxFrame
		if excess > 0 {
			return fmt.Errorf("flow %s: %s carries frames of %d bytes: use a packet_size of at most %dB",
				f.Name, can.Name, can.MaxFrame, f.PacketSize-excess)
		}
	}
	return nil
}

// tune applies settings, and puts in an answer what came of each and what is now in force.
func (p *airPort) tune(settings setting.Values, answer *protocol.Answer) {
	for _, outcome := range p.tuner.Apply(settings) {
		answer.Results = append(answer.Results, protocol.Result(outcome))
	}
	answer.Radio = p.tuner.InForce()
	p.rate = cmp.Or(setting.Rate.Of(answer.Radio), mac.DefaultRate)
	p.sender = routing.SenderWith(answer.Radio)
	answer.Capabilities = new(p.device.Capabilities())
}

// readBack puts the radio's state in a report, and returns what is wrong with the radio.
func (p *airPort) readBack(report *protocol.Report) (fault error) {
	unreadable := p.tuner.ReadBack()
	report.Radio = p.tuner.InForce()
	report.Survey = p.device.Survey()
	report.Air = p.totals()
	return cmp.Or(unreadable, p.fault)
}

// canSend keeps to one frame at a time while pacing, whose wait starts when a frame has gone.
func (p *airPort) canSend() bool {
	if p.sendTimer.Pending() {
		return false
	}
	return len(p.queued) == 0 || len(p.queued) < p.queueLimit && p.tuner.Pacing() == 0
}

func (p *airPort) wake() {
	if p.canSend() {
		p.sendTimer.After(0)
	}
}

// send fills the radio's queue. Probes go before the flows' frames.
func (p *airPort) send() {
	for p.canSend() {
		if probe, some := p.prober.nextProbe(); some {
			p.transmit(probe, queuedFrame{})
			continue
		}
		f, frame, body := p.nextFrame(p.mayBeAsked)
		if f == nil {
			return
		}
		out := radio.Frame{Body: body, Rate: frame.Rate}
		if addresses := p.node.Plan.Addresses; frame.To < len(addresses) {
			out.To = addresses[frame.To].Radio
		}
		record := queuedFrame{flow: f, frame: frame}
		if frame.Payload > 0 || f.takesTurns() {
			record.turns = p.turnsFor(f, frame.To)
		}
		if taken := p.transmit(out, record); !taken {
			return
		}
		f.sent++
		if record.turns != nil {
			record.turns.lastSentAt = p.controllerTime()
		}
	}
}

func (p *airPort) transmit(frame radio.Frame, record queuedFrame) (taken bool) {
	p.fault = p.device.Send(frame)
	if p.fault != nil {
		p.sendTimer.After(sendRetry)
		return false
	}
	record.queuedAt = p.node.Clock.Now()
	p.queued = append(p.queued, record)
	return true
}

// Sent implements [radio.Listener].
func (p *airPort) Sent(receipt radio.Receipt) {
	now := p.node.Clock.Now()
	gone := p.queued[0]
	p.queued = slices.Delete(p.queued, 0, 1)
	if gone.flow != nil {
		// The radio began on the frame when it got it, or when the one before had gone.
		began := max(gone.queuedAt, p.lastGoneAt)
		p.confirm(gone, receipt, now-began+p.pacing)
	}
	p.lastGoneAt = now
	p.pacing = p.tuner.Pacing()
	if p.pacing == 0 || gone.flow == nil {
		p.send()
		return
	}
	// The wait is exponential, as the backoff of Su's model is.
	p.sendTimer.After(time.Duration(p.node.Random.ExpFloat64() * float64(p.pacing)))
}

// confirm takes the fate of a flow's frame, and the time that the radio spent on it.
func (p *airPort) confirm(gone queuedFrame, receipt radio.Receipt, took time.Duration) {
	p.frameTime = smoothed(p.frameTime, took)
	if gone.turns != nil {
		gone.turns.frameTime = smoothed(gone.turns.frameTime, took)
	}
	p.use[gone.flow.Index] += took
	p.countFrame(gone.frame, receipt, took)
	gone.flow.confirm(gone.frame, receipt, took)
}

// Received implements [radio.Listener].
func (p *airPort) Received(frame []byte, signal *radio.Power) {
	header, ours := p.accept(frame)
	if !ours {
		return
	}
	if p.isProbe(header) {
		p.prober.receive(header.From, frame, signal)
		return
	}
	if signal != nil {
		p.run.meter.addSignal(header.From, *signal)
	}
	p.deliver(header, frame)
}
