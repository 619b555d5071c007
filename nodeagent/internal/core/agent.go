// Package core is the agent's state machine. It is handed the time, frames and messages, so the same
// code runs on real nodes and in virtual time. An [Agent] answers commands, and holds at most one
// run. The run has the flows, a port for the radio and for each wire, the apps, and a meter that reports.
package core

import (
	"bytes"
	"cmp"
	"fmt"

	"github.com/airloop/airloop/internal/controlplane/agenthost"
	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/host/build"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/radio"
)

// abilities are what the agents of release 1 lack.
var abilities = []protocol.Ability{
	protocol.TakesTurns, protocol.SharesAir, protocol.ChangesOffers, protocol.OrdinaryWiFi, protocol.Captures, protocol.Travels,
}

// An Agent implements [agenthost.Agent].
type Agent struct {
	config      agenthost.Config
	clock       *loop.Clock
	bus         bus.Bus
	drops       protocol.DropCounter
	unsubscribe []func()

	presence      []byte // as last announced
	announceTimer *loop.Timer

	run *run // nil when idle
	// lastAnswer serves a command that comes again, even after its run has ended.
	lastAnswer protocol.Answer
	// executing is the command that waits for the hardware, and waiting the latest that has come meanwhile.
	executing, waiting *protocol.Command

	closed bool
}

// New starts an agent, and announces it.
func New(config agenthost.Config, clock *loop.Clock, b bus.Bus) *Agent {
	config.Patience = cmp.Or(config.Patience, agenthost.DefaultPatience)
	config.Unpacker = cmp.Or(config.Unpacker, new(transport.Unpacker))
	if config.Aside == nil {
		config.Aside = runAtOnce
	}
	if config.OnHardware == nil {
		config.OnHardware = runAtOnce
	}
	config.Log = config.Log.With("node", config.Name)
	config.Memos = cmp.Or(config.Memos, new(protocol.Memos))
	drops := protocol.DropCounter{Log: config.Log, FastUnmarshal: config.FastUnmarshal}
	a := &Agent{config: config, clock: clock, bus: b, drops: drops}
	a.announceTimer = clock.NewTimer(a.announce)
	a.unsubscribe = []func(){
		bus.SubscribeToBoth(b, config.Prefix.Command(config.Name), a.handleCommand, a.handleSharedJoin),
		b.Subscribe(config.Prefix.Presence(config.Name), a.correctPresence),
	}
	a.announce()
	return a
}

func runAtOnce(work func() (then func())) {
	then := work()
	then()
}

// Config implements [agenthost.Agent].
func (a *Agent) Config() agenthost.Config { return a.config }

// Rescan implements [agenthost.Agent].
func (a *Agent) Rescan() {
	if a.run == nil {
		a.announce()
	}
}

// Close implements [agenthost.Agent].
func (a *Agent) Close() {
	a.closed = true
	a.announceTimer.Stop()
	for _, cancel := range a.unsubscribe {
		cancel()
	}
	a.leave("the agent is stopping", func(error) {})
}

// announce lists the radios, and then publishes the agent's presence if that has changed.
func (a *Agent) announce() {
	a.config.OnHardware(func() func() {
		radios := a.config.Hardware.Radios()
		return func() { a.publishPresence(radios) }
	})
}

func (a *Agent) publishPresence(radios []radio.Capabilities) {
	if a.closed {
		return
	}
	state := protocol.Presence{
		Online:    true,
		Instance:  a.config.Instance,
		Software:  build.Version(),
		Kernel:    a.config.Kernel,
		World:     a.config.World,
		Radios:    radios,
		Abilities: abilities,
	}
	if a.config.Launcher != nil {
		state.Programs = a.config.Launcher.Programs()
		state.MissingPrograms = a.config.Launcher.Missing()
	}
	if a.config.Wires != nil {
		state.WireAddress = a.config.Wires.Address()
	}
	if a.run != nil {
		state.Run = a.run.id
	}
	presence := protocol.Encode(&state)
	if !bytes.Equal(presence, a.presence) {
		a.presence = presence
		a.bus.Announce(a.config.Prefix.Presence(a.config.Name), presence)
	}
}

// correctPresence answers the last will of an earlier agent of this name, which a
// broker may publish long after this one has announced itself.
func (a *Agent) correctPresence(topic string, payload []byte) {
	var presence protocol.Presence
	isWrong := protocol.Decode(payload, &presence) != nil || !presence.Online
	if isWrong && a.presence != nil {
		a.bus.Announce(topic, a.presence)
	}
}

// publish sends a message on one of the agent's own topics, such as Prefix.Report.
func (a *Agent) publish(topic func(prefix protocol.Prefix, node string) string, message protocol.Message) {
	a.bus.Publish(topic(a.config.Prefix, a.config.Name), protocol.Encode(message))
}

// leave ends the run, if there is one. It calls done when the radio has been restored.
func (a *Agent) leave(why string, done func(error)) {
	r := a.run
	if r == nil {
		done(nil)
		return
	}
	a.run = nil
	log := a.config.Log
	r.close(func(err error) {
		switch {
		case err != nil:
			log.Error("could not restore the radio", "run", r.id, "cause", err)
			err = fmt.Errorf("restore the radio: %w", err)
		case r.air == nil:
			log.Info("left", "run", r.id, "because", why)
		default:
			log.Info("restored the radio", "run", r.id, "because", why)
		}
		done(err)
	})
}

// abandonRun is for when the controller has been silent for too long.
func (a *Agent) abandonRun() {
	a.config.Log.Warn("the controller has gone silent", "run", a.run.id, "for", a.config.Patience)
	a.leave("the controller is silent", func(error) { a.announce() })
}
