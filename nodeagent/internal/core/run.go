package core

import (
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
)

// A run is the agent's part in one experiment. It is the [transport.Host] of its flows.
type run struct {
	agent   *Agent
	id      string
	joinSeq uint64         // of the command with which it joined
	node    transport.Node // what the transports see: the plan, the node's index, the clock

	flows     *flowSet
	air       *airPort // nil on a node that uses no radio
	wires     *wireSet
	meter     *meter
	apps      *appSet
	capture   *capture // nil unless the radio's frames are wanted
	outbox    *outbox
	peers     *peerChannel
	allocator *localAllocator // nil unless the nodes run the allocator

	start   clockOffset // when the run began
	started bool
	probing bool
	down    bool // the experiment has cut the node off: it sends and hears nothing

	// final is its last report, once that has been made.
	final *protocol.Report

	watchdog *loop.Timer
	closers  []func()
	closed   bool
}

// heardController puts off giving the run up.
func (r *run) heardController() { r.watchdog.After(r.agent.config.Patience) }

// subscribe listens until the run is closed.
func (r *run) subscribe(filter string, handle func(topic string, payload []byte)) {
	r.onClose(r.agent.bus.Subscribe(filter, handle))
}

// newTimer returns one that stops when the run is closed.
func (r *run) newTimer(fire func()) *loop.Timer {
	timer := r.node.Clock.NewTimer(fire)
	r.onClose(timer.Stop)
	return timer
}

func (r *run) onClose(closer func()) { r.closers = append(r.closers, closer) }

func (r *run) handleRound(topic string, payload []byte) {
	round := r.agent.config.Memos.Round.Decode(r.node.Drops, topic, payload)
	if round == nil {
		return
	}
	r.heardController()
	now := r.node.Clock.Now()
	if round.Round > 0 {
		r.start.add(now, round.Elapsed)
	}
	if r.air != nil {
		r.air.followRound(round)
	}
	if round.Round <= r.meter.round {
		return // It is only a sign of life.
	}
	if !r.started {
		joinedLate := round.Round > 1
		if joinedLate && !r.start.settled(now) {
			return
		}
		r.startFlows(round.Mark)
	}
	r.probing = round.Probe
	r.meter.beginRound(*round)
	r.Wake(transport.Air)
}

func (r *run) startFlows(mark time.Duration) {
	r.started = true
	r.node.Origin = r.start.offset
	for _, f := range r.flows.all {
		f.schedule()
	}
	r.meter.markAt(mark)
}

// close also undoes a join that failed half way. It calls done when the radio has been restored.
func (r *run) close(done func(error)) {
	r.closed = true
	for _, f := range r.flows.all {
		f.stop()
	}
	// Engines come first, since a closing one may still wake a port.
	for _, engine := range r.node.Engines {
		engine.Close()
	}
	for _, closer := range r.closers {
		closer()
	}
	if r.air == nil {
		done(nil)
		return
	}
	r.air.restore(done)
}

// Wake implements [transport.Host].
func (r *run) Wake(port transport.Port) {
	if port != transport.Air {
		r.wires.wake(port)
	} else if r.air != nil {
		r.air.wake()
	}
}

// Probing implements [transport.Host].
func (r *run) Probing() bool { return r.probing }

// Down implements [transport.Host].
func (r *run) Down() bool { return r.down }

// Wire implements [transport.Host].
func (r *run) Wire(port transport.Port) spec.Wire { return r.wires.byPort[port].shape }

// PortUse implements [transport.Host].
func (r *run) PortUse(port transport.Port) map[int]time.Duration {
	if port != transport.Air {
		return r.wires.byPort[port].use
	}
	if r.air == nil {
		return nil
	}
	return r.air.use
}

// Shared implements [transport.Host].
func (r *run) Shared() time.Duration { return r.node.Clock.Now() - r.start.offset }
