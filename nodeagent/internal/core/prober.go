package core

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/radio"
)

// probeGrace is how long a node goes on counting after the last slot, for senders that are late.
const probeGrace = 30 * time.Millisecond

// After its header, a probe holds the number of its order in four bytes, and the index of its rate in one.
const (
	probeNumberOffset = protocol.HeaderSize
	probeRateOffset   = probeNumberOffset + 4
)

// A prober sends this node's bursts of probes, and counts those of the others.
type prober struct {
	air        *airPort
	order      *protocol.Probes // the latest
	burstTimer *loop.Timer
	endTimer   *loop.Timer // pending while it counts
	buffer     []byte

	burst burst
	heard senderTable[heardProbes]

	counts       *protocol.ProbeCounts // nil until they are complete
	lastReported int                   // the number of the last counts that a round's report has carried
}

// A burst is this node's own probes for one order.
type burst struct {
	sending bool
	slot    int   // its place among the senders
	frames  int   // so far
	sent    []int // by rate
	power   *radio.Power
	gone    span // of the receipts
}

// A span counts some events, and keeps the times of the first and the last.
type span struct {
	count       int
	first, last time.Duration
}

func (s *span) add(now time.Duration) {
	if s.count == 0 {
		s.first = now
	}
	s.last = now
	s.count++
}

type heardProbes struct {
	received   []int // by rate
	signal     meanSignal
	otherRates protocol.FramesByRate
	arrivals   span
	delays     []time.Duration // only with Spacing
}

// wait leaves out whatever delays all frames alike, such as a difference between two nodes' clocks.
func (h *heardProbes) wait() time.Duration {
	if len(h.delays) == 0 {
		return 0
	}
	slices.Sort(h.delays)
	return (h.delays[len(h.delays)/2] - h.delays[0]).Round(time.Millisecond)
}

func newProber(air *airPort) *prober {
	p := &prober{air: air}
	p.burstTimer = air.run.newTimer(p.beginBurst)
	p.endTimer = air.run.newTimer(p.finish)
	return p
}

// takeOrder takes a new order, or the same one again with a better idea of the controller's clock.
func (p *prober) takeOrder(order *protocol.Probes) {
	if p.order != nil && order.Number < p.order.Number {
		return
	}
	now := p.air.controllerTime()
	begun := now > order.Start
	if p.order == nil || order.Number > p.order.Number {
		p.reset(order)
		if begun {
			// It has missed some, and would count them as lost.
			p.counts = &protocol.ProbeCounts{Number: order.Number, Late: true}
		}
	}
	if p.counts != nil && slices.Contains(order.Again, p.air.node.Self) {
		p.publishCounts()
	}
	if p.counts == nil && !begun {
		p.setTimers(now)
	}
}

func (p *prober) reset(order *protocol.Probes) {
	p.burstTimer.Stop()
	p.endTimer.Stop()
	p.order = order
	p.burst = burst{}
	p.heard = senderTable[heardProbes]{}
	p.counts = nil
}

// setTimers is given the controller's time.
func (p *prober) setTimers(now time.Duration) {
	p.endTimer.After(p.order.End() + probeGrace - now)
	slot := slices.Index(p.order.Senders, p.air.node.Self)
	if slot < 0 {
		return
	}
	p.burst.slot = slot
	p.burstTimer.After(p.order.Due(slot, 0) - now)
}

// quietFor is how long a flow must wait, so that a frame which would end
// at frameEnd does not meet the probes.
func (p *prober) quietFor(now, frameEnd time.Duration) time.Duration {
	if p.order == nil || frameEnd <= p.order.Start {
		return 0
	}
	return max(0, p.order.End()-now)
}

func (p *prober) beginBurst() {
	p.burst.sending = true
	p.burst.sent = make([]int, len(p.order.Rates))
	p.burst.power = setting.Power.Pointer(p.air.state.inForce)
	p.air.wake()
}

// nextProbe returns the next frame of the burst.
func (p *prober) nextProbe() (_ radio.Frame, some bool) {
	b := &p.burst
	if !b.sending || p.air.run.down {
		return radio.Frame{}, false
	}
	if p.burstIsOver() {
		b.sending = false
		return radio.Frame{}, false
	}
	if p.order.Spacing > 0 && !p.air.isOver(max(0, p.order.Due(b.slot, b.frames)-p.air.controllerTime())) {
		return radio.Frame{}, false
	}
	rates := p.order.Rates
	rateIndex := b.frames % len(rates)
	if p.air.state.can.NoFrameRate != "" && !slices.Contains(rates, 0) {
		// This radio sends every frame at the rate to which it is set.
		rateIndex = max(0, slices.Index(rates, setting.Rate.Of(p.air.state.inForce)))
	}
	b.frames++
	b.sent[rateIndex]++
	return radio.Frame{Body: p.encode(rateIndex), Rate: rates[rateIndex]}, true
}

// burstIsOver lets a radio that is slower than its slot allows for go through the rates once.
func (p *prober) burstIsOver() bool {
	b := &p.burst
	rates := len(p.order.Rates)
	slotIsOver := p.air.controllerTime() >= p.order.Due(b.slot+1, 0)
	return b.frames == rates*p.order.Repeats || b.frames >= rates && slotIsOver
}

// noteGone takes the receipt of a probe.
func (p *prober) noteGone() {
	if p.burst.gone.count < p.burst.frames {
		p.burst.gone.add(p.air.node.Clock.Now())
	}
}

func (p *prober) encode(rateIndex int) []byte {
	p.buffer = slices.Grow(p.buffer[:0], p.order.FrameBytes)[:p.order.FrameBytes]
	header := protocol.Header{
		Run:     p.air.runTag,
		Flow:    protocol.ProbeFlow,
		From:    p.air.node.Self,
		To:      protocol.Everyone,
		Payload: p.order.FrameBytes - protocol.MinProbeBytes,
	}
	header.Put(p.buffer)
	binary.BigEndian.PutUint32(p.buffer[probeNumberOffset:], uint32(p.order.Number))
	p.buffer[probeRateOffset] = byte(rateIndex)
	return p.buffer
}

// receive counts another node's probe. One of an order that this node does not know is ignored.
func (p *prober) receive(from int, frame []byte, signal *radio.Power, rate radio.BitRate) {
	if len(frame) < protocol.MinProbeBytes {
		p.air.node.Malformed()
		return
	}
	number := int(binary.BigEndian.Uint32(frame[probeNumberOffset:]))
	rateIndex := int(frame[probeRateOffset])
	if !p.endTimer.Pending() || number != p.order.Number || rateIndex >= len(p.order.Rates) {
		return
	}
	heard := p.heard.of(from)
	if heard.received == nil {
		heard.received = make([]int, len(p.order.Rates))
	}
	heard.received[rateIndex]++
	if signal != nil {
		heard.signal.add(*signal)
	}
	if rate != 0 && rate != p.order.Rates[rateIndex] {
		heard.otherRates.Add(rate, 1)
	}
	now := p.air.node.Clock.Now()
	heard.arrivals.add(now)
	if p.order.Spacing > 0 && len(heard.delays) < len(p.order.Rates) {
		heard.delays = append(heard.delays, now-time.Duration(rateIndex)*p.order.Spacing)
	}
}

func (p *prober) finish() {
	b := &p.burst
	b.sending = false
	p.counts = &protocol.ProbeCounts{
		Number: p.order.Number,
		Sent:   b.sent,
		Power:  b.power,
		Gone:   b.gone.count,
		Span:   p.timeOf(b.gone),
	}
	for _, from := range p.sendersToReport() {
		heard := p.heard.of(from)
		p.counts.Heard = append(p.counts.Heard, protocol.HeardProbes{
			From:     from,
			Received: heard.received,
			Signal:   heard.signal.mean(),
			Rate:     heard.otherRates.Commonest(),
			Span:     p.timeOf(heard.arrivals),
			Wait:     heard.wait(),
		})
	}
	p.heard = senderTable[heardProbes]{}
	if !p.air.run.started {
		p.lastReported = p.counts.Number
		p.publishCounts()
	}
}

func (p *prober) sendersToReport() []int {
	senders := p.heard.nodes()
	most := p.order.MostHeard
	if most <= 0 || len(senders) <= most {
		return senders
	}
	next, _ := slices.BinarySearch(senders, p.air.node.Self)
	return slices.Concat(senders[next:], senders[:next])[:most]
}

// timeOf is 0 unless the order asks for times, which keeps reports short.
func (p *prober) timeOf(s span) time.Duration {
	if !p.order.Timed {
		return 0
	}
	return s.last - s.first
}

// publishCounts sends the counts alone. During the run they go with the next report instead.
func (p *prober) publishCounts() {
	meter := p.air.run.meter
	report := meter.emptyReport()
	report.Probes = p.counts
	meter.publish(report)
}

// takeUnreported returns the counts if they are complete, and no round's report has carried them yet.
func (p *prober) takeUnreported() *protocol.ProbeCounts {
	if p.counts == nil || p.counts.Number == p.lastReported {
		return nil
	}
	p.lastReported = p.counts.Number
	return p.counts
}
