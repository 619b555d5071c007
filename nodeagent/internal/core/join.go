package core

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/registry"
)

// newRun reads the command to join a run. It opens and changes nothing.
func newRun(a *Agent, command *protocol.Command) (*run, error) {
	plan, err := a.config.Unpacker.Unpack(command.Join, registry.Transports)
	if err != nil {
		return nil, err
	}
	if err := nodeset.CheckName(command.Run); err != nil {
		return nil, fmt.Errorf("the run's name: %w", err)
	}
	self := slices.Index(plan.Nodes, a.config.Name)
	if self < 0 {
		return nil, fmt.Errorf("%s is not among the run's nodes", a.config.Name)
	}
	r := &run{agent: a, id: command.Run, joinSeq: command.Seq}
	r.node = transport.Node{
		Host:   r,
		Run:    r.id,
		Plan:   plan,
		Self:   self,
		Clock:  a.clock,
		Random: rand.New(rand.NewPCG(plan.Seed, uint64(self))),
		Bus:    a.bus,
		Prefix: a.config.Prefix,
		Drops:  &a.drops,
		Folder: a.config.Folder,
		Aside:  a.config.Aside,
	}
	r.flows = newFlowSet(r)
	r.wires = newWireSet(r)
	r.meter = newMeter(r)
	r.meter.tellsDelays = command.Join.TellDelays
	r.outbox = newOutbox(r)
	r.apps = newAppSet(r)
	r.peers = &peerChannel{run: r}
	r.watchdog = r.newTimer(a.abandonRun)
	return r, nil
}

// open takes what the run needs. The radio comes late, so that most refusals leave it untouched.
// A run that fails to open must still be closed.
func (r *run) open(join *protocol.Join, done func(error)) {
	steps := []func(*protocol.Join, func(error)){r.openNamespace, r.openSocketsAndApps, r.claimRadio, r.startCapture}
	var next func(error)
	next = func(err error) {
		switch {
		case err != nil:
			done(err)
		case len(steps) == 0:
			done(r.prepareFlows(join))
		default:
			step := steps[0]
			steps = steps[1:]
			step(join, next)
		}
	}
	next(nil)
}

func (r *run) openNamespace(join *protocol.Join, done func(error)) {
	namespace := r.agent.config.Namespace
	if namespace == nil || join.Wired || join.Network.Mode == "" {
		done(nil)
		return
	}
	r.onClose(namespace.Close)
	namespace.Open(join.Network, join.Apps != nil, done)
}

func (r *run) claimRadio(join *protocol.Join, done func(error)) {
	if join.Wired {
		done(nil)
		return
	}
	air := newAirPort(r)
	air.claim(join, func(err error) {
		if err != nil {
			done(err)
			return
		}
		r.air = air
		done(air.checkFrameSizes())
	})
}

func (r *run) openSocketsAndApps(join *protocol.Join, done func(error)) {
	if join.Apps != nil || join.Capture {
		r.outbox.listenForReceipts()
	}
	err := r.apps.open(join.Apps)
	if err == nil {
		err = r.flows.openSockets()
	}
	if err == nil {
		err = r.wires.open()
	}
	done(err)
}

func (r *run) prepareFlows(join *protocol.Join) error {
	if err := r.flows.makeEngines(); err != nil {
		return err
	}
	if join.Allocator != nil {
		r.allocator = newLocalAllocator(r, *join.Allocator)
	}
	r.subscribe(r.node.Prefix.Round(r.id), r.handleRound)
	if r.allocator != nil || slices.ContainsFunc(r.node.Plan.Flows, signalsFromTheStart) {
		r.peers.listen()
	}
	return nil
}

// signalsFromTheStart is false for a flow that takes turns, whose nodes listen once they have a turn.
func signalsFromTheStart(f spec.Flow) bool { return f.Transport.Signals && !f.Options.TakesTurns() }
