package nodeagent

import (
	"cmp"
	"fmt"
	"io"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/payload"
	"github.com/airloop/airloop/radio"
)

// A flow runs one endpoint from the flow's start to its stop, and keeps its
// counts for the whole run.
type flow struct {
	transport.Place
	run             *run
	timer           *loop.Timer
	endpoint        transport.Endpoint // nil until the flow starts
	carrier         transport.Carrier  // nil unless its engine is one
	running, paused bool
	sockets         []io.Closer

	sent int64
	from map[int]*protocol.LinkCounts

	// The rest are of a planned flow.
	turn      *protocol.SendingTurn // nil if the node is to stay silent
	sending   time.Duration         // in all
	frameTime time.Duration         // of its recent frames
	lastSent  time.Duration         // by the controller's clock
}

func (f *flow) planned() bool { return f.Flow.Options.TakesTurns() }

// timeFrame takes the time that the radio spent on one of a planned flow's frames.
func (f *flow) timeFrame(took time.Duration) {
	const smoothing = 8 // frames
	f.sending += took
	f.frameTime = cmp.Or(f.frameTime, took)
	f.frameTime += (took - f.frameTime) / smoothing
}

func newFlow(r *run, index int) *flow {
	f := &flow{run: r, paused: r.plan.Flows[index].Paused, from: map[int]*protocol.LinkCounts{}}
	f.Place = transport.Place{Node: &r.node, Index: index, Flow: &r.plan.Flows[index], Signal: f.signal}
	if f.Flow.ReceiverAt(r.self) >= 0 {
		f.Sink = payload.NewSink(f.Flow, payload.NewKey(r.plan.Seed, index))
	}
	f.timer = r.clock.NewTimer(f.schedule)
	return f
}

// connect opens the flow's sockets now, so that a refusal comes before the run.
func (f *flow) connect() error {
	if f.Flow.UDPIn != "" && f.Flow.Source == f.Self {
		socket, err := f.run.UDP.Listen(f.Flow.UDPIn, func(datagram []byte) {
			if f.running && !f.run.down {
				f.Sources[0].Give(datagram)
				f.endpoint.Offered()
			}
		})
		if err != nil {
			return fmt.Errorf("udp_in: %w", err)
		}
		f.sockets = append(f.sockets, socket)
	}
	if at := f.Flow.ReceiverAt(f.Self); at >= 0 && f.Flow.Receivers[at].UDPOut != "" {
		socket, err := f.run.UDP.Dial(f.Flow.Receivers[at].UDPOut)
		if err != nil {
			return fmt.Errorf("udp_out: %w", err)
		}
		f.Sink.Out, f.sockets = socket, append(f.sockets, socket)
	}
	return nil
}

// schedule starts or stops the flow if it is time, and sets the timer for what follows.
func (f *flow) schedule() {
	switch now := f.Elapsed(); {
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
		f.Sources = payload.NewSources(f.Flow, payload.NewKey(f.Plan.Seed, f.Index), f.Random, f.Elapsed())
		f.pause(f.paused)
	}
	f.endpoint, f.running = f.run.engines[f.Flow.Transport.Name].Open(&f.Place), true
	f.takeTimetable()
	f.Wake(transport.Air)
}

// pause stops only what the sources offer, so that all that is on its way still arrives.
func (f *flow) pause(paused bool) {
	f.paused = paused
	for _, source := range f.Sources {
		source.Pause(paused, f.Elapsed())
	}
	if f.running && f.Sources != nil {
		f.endpoint.Offered()
	}
}

func (f *flow) stop() {
	if f.timer.Stop(); f.running {
		f.running = false
		f.endpoint.Close()
	}
	for _, socket := range f.sockets {
		socket.Close()
	}
	f.sockets = nil
}

func (f *flow) receive(from int, port transport.Port, body []byte) {
	link := f.from[from]
	if link == nil {
		link = new(protocol.LinkCounts)
		f.from[from] = link
	}
	link.Received++
	if f.carrier != nil {
		f.carrier.Receive(f.Index, from, port, body)
	} else if f.endpoint.Receive(from, body) {
		link.Innovative++
	}
}

// confirm takes the fate of one of the flow's frames, and the time that the radio spent on it.
func (f *flow) confirm(frame transport.Frame, receipt radio.Receipt, took time.Duration) {
	if f.planned() {
		f.timeFrame(took)
	}
	if f.carrier != nil {
		f.carrier.Sent(frame, receipt, took)
	} else if confirmer, wants := f.endpoint.(transport.Confirmer); wants {
		confirmer.Sent(frame, receipt, took)
	}
}

func (f *flow) counts() protocol.FlowCounts {
	counts := protocol.FlowCounts{Sent: f.sent, Sending: f.sending, From: make(map[string]protocol.LinkCounts, len(f.from))}
	if f.endpoint != nil {
		f.endpoint.Count(&counts)
	}
	if s := f.Sink; s != nil {
		counts.Delivered, counts.Bytes, counts.Corrupt, counts.Completed = s.Delivered, s.Bytes, s.Corrupt, s.Completed
		counts.Base, counts.Delay, counts.DelayP95 = s.Base, s.Delay, s.Percentile(0.95)
	}
	if f.Sources != nil {
		counts.BaseOffered, counts.Oversized = f.Sources[0].Taken, f.Sources[0].Oversized
	}
	for sender, link := range f.from {
		counts.From[f.Plan.Nodes[sender]] = *link
	}
	return counts
}

func (f *flow) signal(body []byte) {
	f.Bus.Publish(f.Prefix.Signal(f.run.Name, f.Run), protocol.Encode(&protocol.Signal{Flow: f.Index, Body: body}))
}
