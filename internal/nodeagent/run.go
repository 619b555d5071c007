package nodeagent

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/nodeset"
	"github.com/airloop/airloop/internal/spec"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/wire"
	"github.com/airloop/airloop/radio"
)

// A run is the agent's part in one experiment.
type run struct {
	*Agent
	id   string
	plan *wire.Join
	self int
	node transport.Node

	started bool
	probing bool
	down    bool // the experiment has cut the node off: it sends and hears nothing
	origins origins

	tuner    *tuner // nil, as air is, on a node that uses no radio
	air      *airPort
	wires    map[transport.Port]*wirePort
	peers    map[string]*wirePort // by the address of the far end
	meter    *meter
	programs *programs
	replica  *replica // nil unless the nodes run the allocator
	flows    []*flow
	senders  []*flow
	engines  map[spec.Transport]transport.Engine
	watchdog *loop.Timer
	closers  []func()
}

func join(a *Agent, command *wire.Command) (*run, error) {
	plan := command.Join
	if err := a.Unpacker.Unpack(plan); err != nil {
		return nil, err
	}
	r := &run{Agent: a, id: command.Run, plan: plan, self: slices.Index(plan.Nodes, a.Name), engines: map[spec.Transport]transport.Engine{}}
	if err := nodeset.CheckName(r.id); err != nil {
		return nil, fmt.Errorf("the run's name: %w", err)
	}
	if r.self < 0 {
		return nil, fmt.Errorf("%s is not among the run's nodes", a.Name)
	}
	r.node = transport.Node{
		Host: r, Run: r.id, Plan: plan, Self: r.self, Clock: a.clock, Bus: a.bus, Prefix: a.Prefix, Folder: a.Folder, Sieve: &a.sieve,
		Random: rand.New(rand.NewPCG(plan.Seed, uint64(r.self))),
	}
	r.meter, r.watchdog = newMeter(r, command.Seq), a.clock.NewTimer(func() {
		a.Log.Warn("the controller has gone silent", "run", r.id, "for", a.Patience)
		a.leave("the controller is silent")
		a.announce()
	})
	if err := r.open(); err != nil {
		return nil, errors.Join(err, r.close())
	}
	return r, nil
}

// open leaves the radio until all else has gone well.
func (r *run) open() (err error) {
	if slices.ContainsFunc(r.plan.Links, func(l spec.Link) bool {
		return l.From == l.To || min(l.From, l.To) < 0 || max(l.From, l.To) >= len(r.plan.Nodes)
	}) {
		return errors.New("a link is out of range")
	}
	if r.programs, err = newPrograms(r); err != nil {
		return err
	}
	for i := range r.plan.Flows {
		f, err := newFlow(r, i)
		if err == nil {
			r.flows = append(r.flows, f)
			err = f.connect()
		}
		if err != nil {
			return fmt.Errorf("flow %s: %w", r.plan.Flows[i].Name, err)
		}
	}
	if err := r.plugIn(); err != nil {
		return err
	}
	if !r.plan.Wired {
		if err := r.claim(); err != nil {
			return err
		}
	}
	for _, f := range r.flows {
		if err := r.engage(f); err != nil {
			return fmt.Errorf("flow %s: %w", f.Flow.Name, err)
		}
	}
	if r.plan.Allocator != nil {
		r.replica = newReplica(r)
	}
	r.closers = append(r.closers, r.bus.Subscribe(r.Prefix.Round(r.id), r.ticked), r.bus.Subscribe(r.Prefix.Signal(wire.Any, r.id), r.signalled))
	return nil
}

// engage gives a flow its engine. Of a carrier's flows, the first takes its turns at the ports for all.
func (r *run) engage(f *flow) error {
	engine, made := r.engines[f.Flow.Transport]
	if !made {
		engine = transports[f.Flow.Transport](&r.node)
		r.engines[f.Flow.Transport], r.closers = engine, append(r.closers, engine.Close)
	}
	if f.carrier, _ = engine.(transport.Carrier); f.carrier == nil || !made {
		r.senders = append(r.senders, f)
	}
	if f.carrier == nil {
		return nil
	}
	return f.carrier.Prepare(&f.Place)
}

func (r *run) claim() error {
	air, wanted := newAirPort(r), r.plan.Set
	device, err := r.Hardware.Claim(radio.Request{Name: r.plan.Interface, Country: wanted.Country, Channel: wanted.Channel, Network: r.plan.Network}, air)
	if err != nil {
		return err
	}
	can := device.Capabilities()
	r.air, r.tuner, air.queue = air, &tuner{device: device}, max(1, can.Queue)
	for _, f := range r.plan.Flows {
		if excess := wire.HeaderSize + f.BodySize() - can.MaxFrame; can.MaxFrame > 0 && excess > 0 {
			return fmt.Errorf("flow %s: %s carries frames of %d bytes: use a packet_size of at most %dB", f.Name, can.Name, can.MaxFrame, f.PacketSize-excess)
		}
	}
	return nil
}

func (r *run) apply(change *wire.Change, answer *wire.Answer) {
	r.watchdog.After(r.Patience)
	r.meter.settingChanged(answer.Seq)
	for _, w := range change.Wires {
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
		answer.Results = r.tuner.apply(wanted)
		answer.Radio, answer.Capabilities = r.tuner.inForce, new(r.tuner.device.Capabilities())
	}
	// Last, so that what starts has the new settings.
	for _, f := range r.flows {
		if turn, given := change.Turns[f.Flow.Name]; given {
			f.pause(!turn.On())
		}
	}
	r.programs.turn(change.Turns)
}

func (r *run) ticked(topic string, payload []byte) {
	var round wire.Round
	if !r.sieve.Decode(topic, payload, &round) {
		return
	}
	if r.watchdog.After(r.Patience); round.Round > 0 {
		r.origins.add(r.clock.Now(), round.Elapsed)
	}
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

func (r *run) signalled(topic string, payload []byte) {
	sender := r.Prefix.Node(topic)
	if sender == r.Name {
		return
	}
	var signal wire.Signal
	from := slices.Index(r.plan.Nodes, sender)
	if from < 0 || !r.sieve.Decode(topic, payload, &signal) {
		return
	} else if signal.Flow < wire.Again || signal.Flow >= len(r.flows) {
		r.node.Malformed()
		return
	} else if signal.Flow == wire.Again {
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
	return r.tuner.device.Restore()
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
