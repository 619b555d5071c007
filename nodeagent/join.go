package nodeagent

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/radio"
)

func join(a *Agent, command *protocol.Command) (*run, error) {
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
	r.closers = append(r.closers, r.bus.Subscribe(r.Prefix.Round(r.id), r.ticked))
	// For each subscription with a wildcard, the broker goes through every node's retained presence.
	needsSignals := func(f spec.Flow) bool { return f.Transport.Signals() && f.Forwarding != spec.Planned }
	if r.replica != nil || slices.ContainsFunc(r.plan.Flows, needsSignals) {
		r.listenToPeers()
	}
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
		if excess := protocol.HeaderSize + f.BodySize() - can.MaxFrame; can.MaxFrame > 0 && excess > 0 {
			return fmt.Errorf("flow %s: %s carries frames of %d bytes: use a packet_size of at most %dB", f.Name, can.Name, can.MaxFrame, f.PacketSize-excess)
		}
	}
	return nil
}
