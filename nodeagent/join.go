package nodeagent

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/registry"
	"github.com/airloop/airloop/radio"
)

func join(a *Agent, command *protocol.Command) (*run, error) {
	plan, err := a.Unpacker.Unpack(command.Join, registry.Transports)
	if err != nil {
		return nil, err
	}
	if err := nodeset.CheckName(command.Run); err != nil {
		return nil, fmt.Errorf("the run's name: %w", err)
	}
	self := slices.Index(plan.Nodes, a.Name)
	if self < 0 {
		return nil, fmt.Errorf("%s is not among the run's nodes", a.Name)
	}
	r := &run{Agent: a, id: command.Run, join: command.Join, plan: plan, self: self, engines: map[string]transport.Engine{}}
	r.node = transport.Node{
		Host:   r,
		Run:    r.id,
		Plan:   plan,
		Self:   self,
		Clock:  a.clock,
		Random: rand.New(rand.NewPCG(plan.Seed, uint64(self))),
		Bus:    a.bus,
		Prefix: a.Prefix,
		Drops:  &a.drops,
		Folder: a.Folder,
		Aside:  a.Aside,
	}
	r.meter = newMeter(r, command.Seq)
	r.watchdog = a.clock.NewTimer(func() {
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
	if r.programs, err = newPrograms(r); err != nil {
		return err
	}
	for i := range r.plan.Flows {
		f := newFlow(r, i)
		r.flows = append(r.flows, f)
		if err := f.connect(); err != nil {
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
	if r.join.Allocator != nil {
		r.replica = newReplica(r)
	}
	r.closers = append(r.closers, r.bus.Subscribe(r.Prefix.Round(r.id), r.ticked))
	// For each subscription with a wildcard, the broker goes through every node's retained presence.
	needsSignals := func(f spec.Flow) bool { return f.Transport.Signals && !f.Options.TakesTurns() }
	if r.replica != nil || slices.ContainsFunc(r.plan.Flows, needsSignals) {
		r.listenToPeers()
	}
	return nil
}

// engage gives a flow its engine. Of a carrier's flows, the first takes its turns at the ports for all.
func (r *run) engage(f *flow) error {
	name := f.Flow.Transport.Name
	engine, made := r.engines[name]
	if !made {
		engine = registry.Transports.Find(name).NewEngine(&r.node)
		r.engines[name] = engine
		r.node.Engines = append(r.node.Engines, engine)
		r.closers = append(r.closers, engine.Close)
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
	air := newAirPort(r)
	request := radio.Request{
		Name:    r.join.Interface,
		Country: setting.Country.Of(r.join.Set.Settings),
		Channel: setting.Channel.Of(r.join.Set.Settings),
		Network: r.join.Network,
	}
	device, err := r.Hardware.Claim(request, air)
	if err != nil {
		return err
	}
	can := device.Capabilities()
	air.queue = max(1, can.Queue)
	r.air = air
	r.device = device
	r.tuner = setting.NewTuner(device)
	for _, f := range r.plan.Flows {
		if excess := protocol.HeaderSize + f.BodySize() - can.MaxFrame; can.MaxFrame > 0 && excess > 0 {
			return fmt.Errorf("flow %s: %s carries frames of %d bytes: use a packet_size of at most %dB", f.Name, can.Name, can.MaxFrame, f.PacketSize-excess)
		}
	}
	return nil
}
