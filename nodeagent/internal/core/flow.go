package core

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/host/udp"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/payload"
	"github.com/airloop/airloop/radio"
)

// A flow runs one endpoint from the flow's start to its stop, and keeps its
// counts for the whole run.
type flow struct {
	transport.Place
	run *run
	// lead is the index of the flow that stands for this one in bids and timetables.
	lead     int
	engine   transport.Engine
	carrier  transport.Carrier  // nil unless the engine is one
	endpoint transport.Endpoint // nil until the flow starts
	sockets  []io.Closer
	timer    *loop.Timer
	running  bool
	paused   bool

	sent int64
	from senderTable[protocol.LinkCounts]
	// sendingTime is what the radio has spent on the frames of a flow that takes turns.
	sendingTime time.Duration
}

func newFlow(r *run, index int) *flow {
	planned := &r.node.Plan.Flows[index]
	f := &flow{run: r, paused: planned.Paused}
	f.from.names = r.node.Plan.Nodes
	f.Place = transport.Place{
		Node:   &r.node,
		Index:  index,
		Flow:   planned,
		Signal: func(body []byte) { r.peers.send(index, body) },
	}
	if planned.ReceiverAt(f.Self) >= 0 {
		f.Sink = payload.NewSink(planned, f.payloadKey())
	}
	f.timer = f.Clock.NewTimer(f.schedule)
	return f
}

func (f *flow) payloadKey() payload.Key {
	key := payload.NewKey(f.Plan.Seed, f.Index)
	if f.run.agent.config.PadPayloads {
		return key.Padded()
	}
	return key
}

func (f *flow) takesTurns() bool { return f.Flow.Options.TakesTurns() }

// openSockets is called at the joining, so that a refusal comes before the run.
func (f *flow) openSockets(gateway udp.Gateway) error {
	if f.Flow.UDPIn != "" && f.Flow.Source == f.Self {
		socket, err := gateway.Listen(f.Flow.UDPIn, f.offerDatagram)
		if err != nil {
			return fmt.Errorf("udp_in: %w", err)
		}
		f.sockets = append(f.sockets, socket)
	}
	receiver := f.Flow.ReceiverAt(f.Self)
	if receiver >= 0 && f.Flow.Receivers[receiver].UDPOut != "" {
		socket, err := gateway.Dial(f.Flow.Receivers[receiver].UDPOut)
		if err != nil {
			return fmt.Errorf("udp_out: %w", err)
		}
		f.Sink.Out = socket
		f.sockets = append(f.sockets, socket)
	}
	return nil
}

func (f *flow) offerDatagram(datagram []byte) {
	if f.running && !f.run.down {
		f.Sources[0].Give(datagram)
		f.endpoint.Offered()
	}
}

// schedule starts or stops the flow if it is time, and sets the timer for what follows.
func (f *flow) schedule() {
	now := f.Elapsed()
	switch {
	case now >= f.Flow.Stop:
		f.stop()
	case now >= f.Flow.Start:
		f.start()
		f.timer.After(f.Flow.Stop - now)
	default:
		f.timer.After(f.Flow.Start - now)
	}
}

func (f *flow) start() {
	if f.Flow.StartsAt(f.Self) {
		f.Sources = payload.NewSources(f.Flow, f.payloadKey(), f.Random, f.Elapsed())
		f.setPaused(f.paused)
	}
	f.endpoint = f.engine.Open(&f.Place)
	f.running = true
	if f.run.air != nil {
		f.run.air.tellTimetable(f)
	}
	f.Wake(transport.Air)
}

// setPaused stops only what the sources offer, so that all that is on its way still arrives.
func (f *flow) setPaused(paused bool) {
	f.paused = paused
	for _, source := range f.Sources {
		source.Pause(paused, f.Elapsed())
	}
	if f.running && f.Sources != nil {
		f.endpoint.Offered()
	}
}

// changeOffer also serves a flow that has yet to start, and a node that only relays it.
func (f *flow) changeOffer(offer protocol.Offer) error {
	if !spec.RateInRange(offer.Rate) || !f.Flow.MayHaveSize(offer.PacketSize) {
		return errors.New("its rate or its packet size is out of range")
	}
	if !f.Flow.Transport.ChangesRate || f.Flow.Layers != nil || offer.Rate == 0 && f.Flow.Rate != 0 {
		return errors.New("its flow cannot take that rate")
	}
	f.Flow.Rate = offer.Rate
	f.Flow.PacketSize = offer.PacketSize
	if f.running && f.Sources != nil {
		f.Sources[0].SetRate(offer.Rate, f.Elapsed())
		f.endpoint.Offered()
	}
	return nil
}

func (f *flow) stop() {
	f.timer.Stop()
	if f.running {
		f.running = false
		f.endpoint.Close()
	}
	for _, socket := range f.sockets {
		socket.Close()
	}
	f.sockets = nil
}

// acceptsFrom reports whether the flow takes a sender's frames now.
func (f *flow) acceptsFrom(sender int) bool {
	if f.carrier != nil {
		return true
	}
	// A flow that any node may relay has no routes, so it is here that it keeps to the file's links.
	return f.running && (!f.Flow.Transport.Relayed || spec.MayUse(f.Plan.Links, sender, f.Self))
}

func (f *flow) receive(from int, port transport.Port, body []byte) {
	f.from.of(from).Received++
	if f.carrier != nil {
		f.carrier.Receive(f.Index, from, port, body)
		return
	}
	if innovative := f.endpoint.Receive(from, body); innovative {
		f.from.of(from).Innovative++
	}
}

// confirm takes the fate of one of the flow's frames, and the time that the radio spent on it.
func (f *flow) confirm(frame transport.Frame, receipt radio.Receipt, took time.Duration) {
	if f.takesTurns() {
		f.sendingTime += took
	}
	if f.carrier != nil {
		f.carrier.Sent(frame, receipt, took)
		return
	}
	if confirmer, wants := f.endpoint.(transport.Confirmer); wants {
		confirmer.Sent(frame, receipt, took)
	}
}

// isRoutedElsewhere reports whether the flow's present route leaves this node out. It is true only for a sparse
// transport, whose flows a node then neither asks for frames nor reports.
func (f *flow) isRoutedElsewhere() bool { return f.Flow.Transport.Sparse && !f.Flow.Involves(f.Self) }

// isReported leaves a flow out of the reports if it has nothing to count here, and its transport may have
// hundreds of flows. One that has counted stays in, since the controller takes differences of totals.
func (f *flow) isReported() bool {
	if f.Sink != nil || f.sent > 0 || f.from.len() > 0 {
		return true
	}
	return f.carrier == nil && !f.isRoutedElsewhere()
}

func (f *flow) counts() protocol.FlowCounts {
	counts := protocol.FlowCounts{
		Sent:    f.sent,
		Sending: f.sendingTime,
		From:    make(protocol.BySender[protocol.LinkCounts], 0, f.from.len()),
	}
	if f.endpoint != nil {
		f.endpoint.Count(&counts)
	}
	if sink := f.Sink; sink != nil {
		counts.Delivered = sink.Delivered
		counts.Bytes = sink.Bytes
		counts.Base = sink.Base
		counts.Corrupt = sink.Corrupt
		counts.Completed = sink.Completed
		counts.Delay = sink.Delay
		counts.DelayP95 = sink.Percentile(0.95)
	}
	if f.Sources != nil {
		counts.BaseOffered = f.Sources[0].Taken
		counts.Oversized = f.Sources[0].Oversized
	}
	for sender, link := range f.from.byName() {
		counts.From = append(counts.From, protocol.FromSender[protocol.LinkCounts]{Sender: sender, Value: *link})
	}
	return counts
}
