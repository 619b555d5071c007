package nodeagent

import (
	"encoding/binary"
	"maps"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/radio"
)

// probeGrace is how long a node goes on counting after the last slot, for senders that are late.
const probeGrace = 30 * time.Millisecond

// A prober sends this node's bursts of probes, and counts those of the others.
type prober struct {
	run        *run
	order      *protocol.Probes // the latest
	start, end *loop.Timer
	buffer     []byte

	sending bool
	slotEnd time.Duration // by the controller's clock
	made    int           // frames of the burst so far
	sent    []int
	power   *radio.Power
	heard   map[int]*heardProbes

	counts   *protocol.ProbeCounts // once they are complete
	reported int                   // the number of the last that a round's report has carried
}

type heardProbes struct {
	received []int
	signal   meanSignal
}

func newProber(r *run) *prober {
	p := &prober{run: r}
	p.start = r.clock.NewTimer(p.beginBurst)
	p.end = r.clock.NewTimer(p.finish)
	r.closers = append(r.closers, p.start.Stop, p.end.Stop)
	return p
}

// obey takes an order, or the same one again with a better idea of the controller's clock.
func (p *prober) obey(order *protocol.Probes) {
	now := p.run.controllerTime()
	switch {
	case p.order == nil || order.Number > p.order.Number:
		p.reset(order)
		if now > order.Start {
			// It has missed some, and would count them as lost.
			p.counts = &protocol.ProbeCounts{Number: order.Number, Late: true}
		}
	case order.Number < p.order.Number:
		return
	}
	if p.counts != nil && slices.Contains(order.Again, p.run.self) {
		p.publish()
	}
	if p.counts != nil || now > order.Start {
		return
	}
	p.end.After(p.order.End() + probeGrace - now)
	if place := slices.Index(p.order.Senders, p.run.self); place >= 0 {
		slotStart := p.order.Start + time.Duration(place)*p.order.Slot
		p.slotEnd = slotStart + p.order.Slot
		p.start.After(slotStart - now)
	}
}

func (p *prober) reset(order *protocol.Probes) {
	p.start.Stop()
	p.end.Stop()
	p.order = order
	p.sending = false
	p.made = 0
	p.sent = nil
	p.heard = map[int]*heardProbes{}
	p.counts = nil
}

// quietFor is how long planned traffic must wait, if a frame that ends at some time would meet the probes.
func (p *prober) quietFor(now, frameEnd time.Duration) time.Duration {
	if p.order == nil || frameEnd <= p.order.Start {
		return 0
	}
	return max(0, p.order.End()-now)
}

func (p *prober) beginBurst() {
	p.sending = true
	p.sent = make([]int, len(p.order.Rates))
	p.power = setting.Power.Pointer(p.run.tuner.InForce())
	p.run.Wake(transport.Air)
}

// next returns the next frame of the burst. A radio that is slower than the slot allows
// for goes through the rates once, and then stops when its time is up.
func (p *prober) next() (_ radio.Frame, some bool) {
	if !p.sending || p.run.down {
		return radio.Frame{}, false
	}
	rates := p.order.Rates
	late := p.made >= len(rates) && p.run.controllerTime() >= p.slotEnd
	if late || p.made == len(rates)*p.order.Repeats {
		p.sending = false
		return radio.Frame{}, false
	}
	index := p.made % len(rates)
	if p.run.device.Capabilities().NoFrameRate != "" {
		index = max(0, slices.Index(rates, setting.Rate.Of(p.run.tuner.InForce())))
	}
	p.made++
	p.sent[index]++
	return radio.Frame{Body: p.body(index), Rate: rates[index]}, true
}

func (p *prober) body(rateIndex int) []byte {
	p.buffer = slices.Grow(p.buffer[:0], p.order.FrameBytes)[:p.order.FrameBytes]
	header := protocol.Header{
		Run:     p.run.air.tag,
		Flow:    protocol.ProbeFlow,
		From:    p.run.self,
		To:      protocol.Everyone,
		Payload: p.order.FrameBytes - protocol.MinProbeBytes,
	}
	header.Put(p.buffer)
	binary.BigEndian.PutUint32(p.buffer[protocol.HeaderSize:], uint32(p.order.Number))
	p.buffer[protocol.HeaderSize+4] = byte(rateIndex)
	return p.buffer
}

// receive counts another node's probe. One of an order that this node does not know is ignored.
func (p *prober) receive(from int, frame []byte, signal *radio.Power) {
	if len(frame) < protocol.MinProbeBytes {
		p.run.node.Malformed()
		return
	}
	number := int(binary.BigEndian.Uint32(frame[protocol.HeaderSize:]))
	rateIndex := int(frame[protocol.HeaderSize+4])
	if !p.end.Pending() || number != p.order.Number || rateIndex >= len(p.order.Rates) {
		return
	}
	if p.heard[from] == nil {
		p.heard[from] = &heardProbes{received: make([]int, len(p.order.Rates))}
	}
	p.heard[from].received[rateIndex]++
	if signal != nil {
		p.heard[from].signal.add(*signal)
	}
}

func (p *prober) finish() {
	p.sending = false
	p.counts = &protocol.ProbeCounts{Number: p.order.Number, Sent: p.sent, Power: p.power}
	for _, from := range slices.Sorted(maps.Keys(p.heard)) {
		heard := p.heard[from]
		p.counts.Heard = append(p.counts.Heard, protocol.HeardProbes{From: from, Received: heard.received, Signal: heard.signal.mean()})
	}
	p.heard = nil
	if !p.run.started {
		p.publish()
	}
}

// publish sends the counts alone. During the run they go with the next report instead.
func (p *prober) publish() {
	r := p.run
	r.meter.publish(&protocol.Report{Run: r.id, Instance: r.Instance, Joined: r.meter.joined, Probes: p.counts})
}

// unreported returns the counts if they are complete, and no report has carried them yet.
func (p *prober) unreported() *protocol.ProbeCounts {
	if p.counts == nil || p.counts.Number == p.reported {
		return nil
	}
	p.reported = p.counts.Number
	return p.counts
}
