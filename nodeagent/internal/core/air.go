package core

import (
	"cmp"
	"fmt"
	"time"

	"github.com/gammazero/deque"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// sendRetry is the pause after a radio has refused a frame.
const sendRetry = 100 * time.Millisecond

// A radio that takes several frames is given enough for queueTime, and at least two. It then stays busy
// while a receipt is on its way, which over USB takes a millisecond or more. More would go stale.
const (
	queueTime   = 4 * time.Millisecond
	leastQueued = 2
	// staleAfter holds the queue short when frames take far longer than they should, as at an ignored bit rate.
	staleAfter = 2 * queueTime
)

// An airPort is the radio that a run has claimed. It is that radio's [radio.Listener].
type airPort struct {
	port
	tuning
	prober *prober

	queuedAirtime  time.Duration            // what the queued frames need of an idle channel
	queued         deque.Deque[queuedFrame] // in the radio, the oldest first
	lastGoneAt     time.Duration
	pacing         time.Duration // the mean wait that came before the oldest queued frame
	sendTimer      *loop.Timer
	filling        bool // the flows are being asked for frames
	wokenMeanwhile bool

	// These say when the flows that take turns may send.
	controllerClock clockOffset
	timetable       *protocol.Timetable // nil until one has come
	turnStates      map[turnKey]*turnState
	turnTimer       *loop.Timer
	frameTime       time.Duration // the mean for all recent frames

	// These are for the counts of its links, which are by neighbour or protocol.Everyone.
	counts map[int]*protocol.AirCounts
	rates  rateTally
}

// A queuedFrame is one that the radio has taken, and not yet confirmed.
type queuedFrame struct {
	flow     *flow // nil for a probe
	frame    transport.Frame
	turns    *turnState // nil if it went out of turn
	queuedAt time.Duration
	airtime  time.Duration
}

func newAirPort(r *run) *airPort {
	p := &airPort{
		port:       newPort(r, transport.Air),
		turnStates: map[turnKey]*turnState{},
		counts:     map[int]*protocol.AirCounts{},
	}
	p.sendTimer = r.newTimer(p.send)
	p.turnTimer = r.newTimer(p.wake)
	p.prober = newProber(p)
	return p
}

// checkFrameSizes refuses flows whose frames are too long for the radio.
func (p *airPort) checkFrameSizes() error {
	can := p.state.can
	if can.MaxFrame <= 0 {
		return nil
	}
	for _, f := range p.node.Plan.Flows {
		excess := f.FrameSize() + f.RoomToGrow() - can.MaxFrame
		if excess > 0 {
			return fmt.Errorf("flow %s: %s carries frames of %d bytes: use a packet_size of at most %dB",
				f.Name, can.Name, can.MaxFrame, f.LargestPacketSize()-excess)
		}
	}
	return nil
}

// canSend keeps to one frame at a time while pacing, whose wait starts when a frame has gone.
func (p *airPort) canSend() bool {
	if p.sendTimer.Pending() {
		return false
	}
	if p.queued.Len() == 0 {
		return true
	}
	hasRoom := p.queued.Len() < p.state.can.Queue && p.state.pacing == 0
	if p.aggregates {
		return hasRoom // Only frames that wait together can go together.
	}
	keepsUp := p.node.Clock.Now()-p.queued.Front().queuedAt < staleAfter
	return hasRoom && (p.queued.Len() < leastQueued || p.queuedAirtime < queueTime && keepsUp)
}

func (p *airPort) wake() {
	if p.filling {
		p.wokenMeanwhile = true
		return
	}
	if p.canSend() {
		p.sendTimer.After(0)
	}
}

// send fills the radio's queue. A saturated source wakes the port whenever a frame is taken from it,
// and a timer for each of those would be a tenth of the work.
func (p *airPort) send() {
	p.filling = true
	p.fill()
	p.filling = false
	if p.wokenMeanwhile {
		p.wokenMeanwhile = false
		p.wake()
	}
}

// fill puts probes before the flows' frames.
func (p *airPort) fill() {
	for p.canSend() {
		if p.prober.burst.sending && p.sendProbe() {
			continue
		}
		f, frame, body := p.nextFrame(p.mayBeAsked)
		if f == nil {
			return
		}
		if p.rateVaries {
			frame.Rate = cmp.Or(frame.Rate, p.node.Plan.ChosenRates[frame.To])
		}
		out := radio.Frame{Body: body, Rate: frame.Rate}
		if addresses := p.node.Plan.Addresses; frame.To < len(addresses) {
			out.To = addresses[frame.To].Radio
		}
		record := &queuedFrame{flow: f, frame: frame}
		if frame.Payload > 0 || f.takesTurns() {
			record.turns = p.turnsFor(f, frame.To)
		}
		if taken := p.transmit(out, record); !taken {
			return
		}
		f.sent++
		if p.knowsRate(frame) {
			p.rates.countSent(p.askedRate(out))
		} else {
			p.rates.varied = true
		}
		if record.turns != nil {
			record.turns.lastSentAt = p.controllerTime()
		}
	}
}

// sendProbe reports whether one was due.
func (p *airPort) sendProbe() (due bool) {
	probe, due := p.prober.nextProbe()
	if due {
		p.transmit(probe, new(queuedFrame))
	}
	return due
}

func (p *airPort) transmit(frame radio.Frame, record *queuedFrame) (taken bool) {
	p.fault = p.device.Send(frame)
	if p.fault != nil {
		p.sendTimer.After(sendRetry)
		return false
	}
	record.queuedAt = p.node.Clock.Now()
	if p.state.can.Queue > 1 && !p.aggregates {
		backoff := mac.MeanBackoff(p.sender.Window, mac.Slot)
		record.airtime = mac.BroadcastTime(len(frame.Body), p.askedRate(frame), backoff)
	}
	p.queued.PushBack(*record)
	p.queuedAirtime += record.airtime
	return true
}

// knowsRate is false for a frame whose bit rate is left to the radio.
func (p *airPort) knowsRate(frame transport.Frame) bool {
	return !p.rateVaries || frame.Rate != 0 || frame.To == protocol.Everyone
}

// askedRate is the bit rate at which a frame is meant to go.
func (p *airPort) askedRate(frame radio.Frame) radio.BitRate {
	if p.state.can.NoFrameRate != "" && frame.To == (radio.Address{}) {
		return p.rate
	}
	return cmp.Or(frame.Rate, p.rate)
}

// Sent implements [radio.Listener].
func (p *airPort) Sent(receipt radio.Receipt) {
	if !p.inUse() {
		return
	}
	now := p.node.Clock.Now()
	gone := p.queued.PopFront()
	p.queuedAirtime -= gone.airtime
	if gone.flow == nil {
		p.prober.noteGone()
	} else {
		// The radio began on the frame when it got it, or when the one before had gone.
		began := max(gone.queuedAt, p.lastGoneAt)
		p.confirm(&gone, receipt, now-began+p.pacing)
	}
	p.lastGoneAt = now
	p.pacing = p.state.pacing
	if p.pacing == 0 || gone.flow == nil {
		p.send()
		return
	}
	// The wait is exponential, as the backoff of Su's model is.
	wait := time.Duration(p.node.Random.ExpFloat64() * float64(p.pacing))
	// It starts when the frame has gone. Otherwise it would pass while the radio is still sending.
	if early, says := p.device.(earlyConfirmer); says {
		wait += early.TimeToGo()
		p.pacing += early.TimeToGo()
	}
	p.sendTimer.After(wait)
}

// An earlyConfirmer is a device that may give a frame's receipt before it has sent the frame.
type earlyConfirmer interface {
	// TimeToGo is called from within Sent, and is the time that the radio should still need for that frame.
	TimeToGo() time.Duration
}

// confirm takes the fate of a flow's frame, and the time that the radio spent on it.
func (p *airPort) confirm(gone *queuedFrame, receipt radio.Receipt, took time.Duration) {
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
	if !p.inUse() {
		return
	}
	header := new(protocol.Header)
	if !p.accept(header, frame) {
		return
	}
	var rate radio.BitRate
	if p.rateReporter != nil {
		rate = p.rateReporter.ReceivedRate()
	}
	if p.isProbe(header) {
		p.prober.receive(header.From, frame, signal, rate)
		return
	}
	if p.relayed {
		p.deliver(header, frame)
		return
	}
	p.rates.countHeard(header.From, rate)
	if signal != nil {
		p.run.meter.addSignal(header.From, *signal)
	}
	p.deliver(header, frame)
}
