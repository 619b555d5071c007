package nodeagent

import (
	"fmt"
	"time"

	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/payload"
	"github.com/airloop/airloop/internal/spec"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/coded"
	"github.com/airloop/airloop/internal/wire"
)

var transports = map[spec.Transport]func(*transport.Place) transport.Endpoint{
	spec.Coded: coded.New,
}

// A flow holds one endpoint from the flow's start to its stop, and its counts
// for the whole run.
type flow struct {
	*spec.Flow
	run      *run
	index    int
	timer    *loop.Timer
	endpoint transport.Endpoint // nil while the flow is not running
	sink     *payload.Sink

	sent    int64
	lacking time.Duration // of an endpoint that has closed
	from    map[int]*wire.LinkCounts
}

func newFlow(r *run, index int) (*flow, error) {
	f := &flow{Flow: &r.plan.Flows[index], run: r, index: index, from: map[int]*wire.LinkCounts{}}
	if transports[f.Transport] == nil {
		return nil, fmt.Errorf("this agent has no transport %q: install a newer one", f.Transport)
	}
	if err := f.Check(len(r.plan.Nodes)); err != nil {
		return nil, err
	}
	f.timer = r.clock.NewTimer(f.schedule)
	return f, nil
}

// schedule starts or stops the flow if it is time, and sets the timer for what follows.
func (f *flow) schedule() {
	switch now := f.run.elapsed(); {
	case now >= f.Stop:
		f.stop()
	case now >= f.Start:
		f.start()
		f.timer.After(f.Stop - now)
	default:
		f.timer.After(f.Start - now)
	}
}

func (f *flow) start() {
	r := f.run
	place := &transport.Place{Host: f, Flow: f.Flow, Self: r.self, Clock: r.clock, Origin: r.origin, Random: r.random}
	key := payload.NewKey(r.plan.Seed, f.index)
	if f.Source == r.self {
		place.Source = payload.NewSource(f.Flow, key, r.random, r.elapsed())
	}
	if f.ReceiverAt(r.self) >= 0 {
		f.sink = payload.NewSink(f.Flow, key)
		place.Sink = f.sink
	}
	f.endpoint = transports[f.Transport](place)
	f.Wake()
}

func (f *flow) stop() {
	f.timer.Stop()
	if f.endpoint != nil {
		f.lacking = f.endpoint.Lacking()
		f.endpoint.Close()
		f.endpoint = nil
	}
}

func (f *flow) receive(from int, body []byte) {
	link := f.from[from]
	if link == nil {
		link = new(wire.LinkCounts)
		f.from[from] = link
	}
	link.Received++
	if f.endpoint.Receive(from, body) {
		link.Innovative++
	}
}

func (f *flow) counts() wire.FlowCounts {
	counts := wire.FlowCounts{Sent: f.sent, Lacking: f.lacking, From: make(map[string]wire.LinkCounts, len(f.from))}
	if f.endpoint != nil {
		counts.Lacking = f.endpoint.Lacking()
	}
	if f.sink != nil {
		counts.Delivered, counts.Corrupt, counts.Completed = f.sink.Delivered, f.sink.Corrupt, f.sink.Completed
	}
	for sender, link := range f.from {
		counts.From[f.run.plan.Nodes[sender]] = *link
	}
	return counts
}

// Wake implements [transport.Host].
func (f *flow) Wake() { f.run.port.wake() }

// Probing implements [transport.Host].
func (f *flow) Probing() bool { return f.run.probing }

// Signal implements [transport.Host].
func (f *flow) Signal(body []byte) {
	r := f.run
	r.bus.Publish(r.Prefix.Signal(r.Name, r.id), wire.Encode(&wire.Signal{Flow: f.index, Body: body}))
}
