package nodeagent

import (
	"slices"
	"strconv"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/radio"
)

// A run is the agent's part in one experiment.
type run struct {
	*Agent
	id   string
	join *protocol.Join
	plan *transport.Plan
	self int
	node transport.Node

	started bool
	probing bool
	down    bool // the experiment has cut the node off: it sends and hears nothing
	origins origins

	controllerClock origins
	timetable       *protocol.Timetable // nil until one has come
	listening       bool                // to the other nodes' signals

	device   radio.Device // nil, as tuner and air are, on a node that uses no radio
	tuner    *setting.Tuner
	air      *airPort
	wires    map[transport.Port]*wirePort
	peers    map[string]*wirePort // by the address of the far end
	meter    *meter
	programs *programs
	replica  *replica // nil unless the nodes run the allocator
	flows    []*flow
	senders  []*flow
	engines  map[string]transport.Engine // by transport
	watchdog *loop.Timer
	closers  []func()
}

func (r *run) apply(change *protocol.Change, answer *protocol.Answer) {
	r.watchdog.After(r.Patience)
	r.meter.settingChanged(answer.Seq)
	for _, told := range change.Wires {
		w := transport.WireOf(told)
		if port := r.wires[transport.Port(spec.WireBetween(r.plan.Wires, w.Between[0], w.Between[1]))]; port != nil && w.Check(len(r.plan.Nodes)) {
			port.reshape(w)
		}
	}
	if change.Moved != nil {
		r.readdress(change.Moved)
	}
	if change.Down != nil {
		r.down = *change.Down
		for port := range transport.Port(len(r.plan.Wires) + 1) {
			r.Wake(port - 1)
		}
	}
	if stage, emulated := r.Hardware.(Stage); emulated {
		stage.Direct(r.down, change.Stage)
	}
	wanted := change.Settings
	if change.Decide != nil && r.replica != nil {
		wanted, answer.Decided = r.replica.decide(change.Decide, wanted)
	}
	if r.tuner != nil {
		for _, outcome := range r.tuner.Apply(wanted) {
			answer.Results = append(answer.Results, protocol.Result(outcome))
		}
		answer.Radio, answer.Capabilities = r.tuner.InForce(), new(r.device.Capabilities())
	}
	// Last, so that what starts has the new settings.
	for _, f := range r.flows {
		if turn, given := change.Switches[f.Flow.Name]; given {
			f.pause(!turn.On())
		}
	}
	r.programs.turn(change.Switches)
}

func (r *run) ticked(topic string, payload []byte) {
	var round protocol.Round
	if !r.drops.Decode(topic, payload, &round) {
		return
	}
	if r.watchdog.After(r.Patience); round.Round > 0 {
		r.origins.add(r.clock.Now(), round.Elapsed)
	}
	r.follow(&round)
	if round.Round <= r.meter.round || !r.started && round.Round > 1 && !r.origins.settled(r.clock.Now()) {
		return
	}
	if !r.started {
		r.started, r.node.Origin = true, r.origins.least
		for _, f := range r.flows {
			f.schedule()
		}
		r.meter.markAt(round.Mark)
	}
	r.probing = round.Probe
	r.meter.begin(round)
	r.Wake(transport.Air)
}

// listenToPeers subscribes to the other nodes' signals. That is put off until they are
// needed: in a large network they would be most of a silent node's work.
func (r *run) listenToPeers() {
	if !r.listening {
		r.listening = true
		r.closers = append(r.closers, r.bus.Subscribe(r.Prefix.Signal(protocol.Any, r.id), r.signalled))
	}
}

func (r *run) signalled(topic string, payload []byte) {
	sender := r.Prefix.Node(topic)
	if sender == r.Name {
		return
	}
	var signal protocol.Signal
	from := slices.Index(r.plan.Nodes, sender)
	if from < 0 || !r.drops.Decode(topic, payload, &signal) {
		return
	} else if signal.Flow < protocol.Again || signal.Flow >= len(r.flows) {
		r.node.Malformed()
		return
	} else if signal.Flow == protocol.Again {
		if string(signal.Body) == strconv.Quote(r.Name) && r.meter.last != nil {
			r.meter.publish(r.meter.last)
		}
		return
	}
	if f := r.flows[signal.Flow]; f.running {
		if listener, listens := f.endpoint.(transport.Listener); listens {
			listener.Signalled(from, signal.Body)
		}
	}
}

func (r *run) close() error {
	for _, f := range r.flows {
		f.stop()
	}
	for _, closer := range r.closers {
		closer()
	}
	r.watchdog.Stop()
	r.meter.stop()
	if r.tuner == nil {
		return nil
	}
	r.air.timer.Stop()
	r.air.turnTimer.Stop()
	return r.device.Restore()
}

// Wake implements [transport.Host].
func (r *run) Wake(port transport.Port) {
	if port == transport.Air && r.air != nil {
		r.air.wake()
	} else if w := r.wires[port]; w != nil {
		w.wake()
	}
}

// Probing implements [transport.Host].
func (r *run) Probing() bool { return r.probing }

// Down implements [transport.Host].
func (r *run) Down() bool { return r.down }

// Wire implements [transport.Host].
func (r *run) Wire(port transport.Port) spec.Wire { return r.wires[port].shape }

// Shared implements [transport.Host].
func (r *run) Shared() time.Duration { return r.clock.Now() - r.origins.least }
