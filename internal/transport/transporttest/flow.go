package transporttest

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/payload"
	"github.com/airloop/airloop/radio"
)

// A Flow is one node's part in one flow. Its Place has the sources and the sink.
type Flow struct {
	transport.Place
	Engine   transport.Engine
	Endpoint transport.Endpoint // nil until the flow starts

	node    *Node
	carrier transport.Carrier // nil unless the engine is one
	timer   *loop.Timer
	running bool
	sent    int64
	from    map[string]protocol.LinkCounts
}

func newFlow(node *Node, index int, engine transport.Engine) *Flow {
	f := &Flow{Engine: engine, node: node, from: map[string]protocol.LinkCounts{}}
	f.Place = transport.Place{Node: &node.Node, Index: index, Flow: &node.Plan.Flows[index], Signal: f.signal}
	f.carrier, _ = engine.(transport.Carrier)
	f.timer = node.Clock.NewTimer(f.schedule)
	if f.Flow.ReceiverAt(node.Self) >= 0 {
		f.Sink = payload.NewSink(f.Flow, f.key())
	}
	return f
}

func (f *Flow) key() payload.Key { return payload.NewKey(f.Plan.Seed, f.Index) }

// schedule starts or stops the flow if it is time, and sets the timer for what follows.
func (f *Flow) schedule() {
	switch now := f.Elapsed(); {
	case now >= f.Flow.Stop:
		f.stop()
	case now >= f.Flow.Start:
		f.start()
		f.timer.At(f.Flow.Stop)
	default:
		f.timer.At(f.Flow.Start)
	}
}

func (f *Flow) start() {
	if f.Flow.StartsAt(f.Self) {
		f.Sources = payload.NewSources(f.Flow, f.key(), f.Random, f.Elapsed())
		f.Pause(f.Flow.Paused)
	}
	f.Endpoint = f.Engine.Open(&f.Place)
	f.running = true
	f.Wake(transport.Air)
}

func (f *Flow) stop() {
	f.timer.Stop()
	if f.running {
		f.running = false
		f.Endpoint.Close()
	}
}

// Pause stops what the flow's sources offer, or lets them go on.
func (f *Flow) Pause(paused bool) {
	for _, source := range f.Sources {
		source.Pause(paused, f.Elapsed())
	}
	if f.running && f.Sources != nil {
		f.Endpoint.Offered()
	}
}

// Give hands the source of a flow with udp_in a datagram.
func (f *Flow) Give(datagram []byte) {
	f.Sources[0].Give(datagram)
	f.Endpoint.Offered()
}

// Counts are the frames that were sent and received, and what the endpoint adds. The sink has its own.
func (f *Flow) Counts() protocol.FlowCounts {
	counts := protocol.FlowCounts{Sent: f.sent, From: protocol.SortBySender(f.from)}
	if f.Endpoint != nil {
		f.Endpoint.Count(&counts)
	}
	return counts
}

// Receive hands the flow a frame's body, as if it had come from a node.
func (f *Flow) Receive(from int, port transport.Port, body []byte) {
	if f.carrier == nil && !f.running {
		return
	}
	link := f.from[f.Plan.Nodes[from]]
	link.Received++
	if f.carrier != nil {
		f.carrier.Receive(f.Index, from, port, body)
	} else if f.Endpoint.Receive(from, body) {
		link.Innovative++
	}
	f.from[f.Plan.Nodes[from]] = link
}

// next asks for a frame, and says whose it is. The flow is nil if there is none.
func (f *Flow) next(port transport.Port, body []byte) (*Flow, transport.Frame) {
	if f.carrier != nil {
		if index, frame, some := f.carrier.Next(port, body); some {
			return f.node.Flows[index], frame
		}
	} else if f.running {
		if frame, some := f.Endpoint.Next(port, body); some {
			return f, frame
		}
	}
	return nil, transport.Frame{}
}

func (f *Flow) confirm(frame transport.Frame, receipt radio.Receipt, took time.Duration) {
	if f.carrier != nil {
		f.carrier.Sent(frame, receipt, took)
	} else if confirmer, wants := f.Endpoint.(transport.Confirmer); wants {
		confirmer.Sent(frame, receipt, took)
	}
}

// signal reaches the flow's other endpoints as late as a message on the bus would.
func (f *Flow) signal(body []byte) {
	body = slices.Clone(body)
	f.Clock.After(bus.Latency, func() {
		for _, node := range f.node.network.Nodes {
			peer := node.Flows[f.Index]
			listener, listens := peer.Endpoint.(transport.Listener)
			if listens && peer.running && peer != f {
				listener.Signalled(f.Self, body)
			}
		}
	})
}
