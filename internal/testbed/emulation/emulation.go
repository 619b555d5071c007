// Package emulation runs real agents on emulated radios.
package emulation

import (
	"log/slog"
	"sync"
	"time"

	"github.com/airloop/airloop/internal/controlplane/agenthost"
	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/host/apps"
	"github.com/airloop/airloop/internal/host/partfile"
	"github.com/airloop/airloop/internal/host/udp"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
	_ "github.com/airloop/airloop/nodeagent" // It sets agenthost.New.
)

// An Emulation is an experiment's nodes on the real clock, each an agent with a
// connection of its own.
type Emulation struct {
	loop     *loop.Real
	agents   []agenthost.Agent
	clients  []*mqtt.Client
	launcher *apps.Launcher
}

// Allowed is what emulated nodes may do on this machine.
type Allowed struct {
	// UDP holds the addresses at which flows may take datagrams in and hand them on.
	UDP []udp.Rule
	// Apps names the programs that may be started.
	Apps []string
	// Folder is the only one whose files a flow may use.
	Folder string
}

// Start brings the nodes online. The function login gives the broker and the credentials for each.
func Start(
	e *spec.Experiment,
	login func(node string) mqtt.Broker,
	prefix protocol.Prefix,
	allowed Allowed,
	log *slog.Logger,
) (*Emulation, error) {
	go partfile.Sweep(allowed.Folder, log)
	em := &Emulation{loop: loop.NewReal()}
	em.launcher = &apps.Launcher{Allowed: allowed.Apps, Post: em.loop.Post}
	shared := agenthost.Config{
		Prefix:   prefix,
		Folder:   allowed.Folder,
		UDP:      udp.Gateway{Allowed: allowed.UDP, Loop: em.loop},
		Launcher: em.launcher,
		Aside:    em.loop.Aside,
		Log:      log,
	}
	var configs []agenthost.Config
	var world *emulator.World
	em.loop.Do(func() {
		world = emulator.New(e, em.loop.Clock())
		world.Skipped = em.loop.Skipped
		configs = Agents(e, world, shared)
	})
	for i, config := range configs {
		will := &mqtt.Will{Topic: prefix.Presence(config.Name), Payload: agenthost.Offline()}
		client, err := mqtt.Dial(login(config.Name), will, em.loop, log.With("node", config.Name))
		if err != nil {
			em.Close()
			return nil, err
		}
		em.clients = append(em.clients, client)
		config.Instance = agenthost.NewInstance()
		em.loop.Do(func() {
			em.agents = append(em.agents, NewAgent(config, em.loop.Clock(), world.ControlLink(i, client)))
		})
	}
	return em, nil
}

// Close restores the radios, and takes the nodes offline.
func (em *Emulation) Close() {
	em.loop.Do(func() {
		for _, agent := range em.agents {
			agent.Close()
		}
	})
	var closing sync.WaitGroup
	for _, client := range em.clients {
		closing.Go(client.Close)
	}
	closing.Wait()
	em.launcher.Wait()
	em.loop.Close()
}

// Agents gives each of a world's nodes the configuration of its agent: the shared one, with its own name and hardware.
func Agents(e *spec.Experiment, world *emulator.World, shared agenthost.Config) (agents []agenthost.Config) {
	shared.World = emulator.Digest(e)
	shared.Unpacker = new(transport.Unpacker)
	for i, node := range e.Nodes {
		config := shared
		config.Name = node.Host
		config.Hardware = world.Radio(i)
		config.Wires = world.WiredSocket(i)
		agents = append(agents, config)
	}
	return agents
}

// Skipped is the emulated time that was lost because this machine fell behind.
func (em *Emulation) Skipped() time.Duration { return em.loop.Skipped() }

// NewAgent starts the agent's state machine, on a clock and a bus that the caller drives.
func NewAgent(config agenthost.Config, clock *loop.Clock, b bus.Bus) agenthost.Agent {
	return agenthost.New(config, clock, b)
}
