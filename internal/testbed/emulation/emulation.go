// Package emulation runs real agents on emulated radios.
package emulation

import (
	"io"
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
	"github.com/airloop/airloop/internal/host/netns"
	"github.com/airloop/airloop/internal/host/partfile"
	"github.com/airloop/airloop/internal/host/udp"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
	_ "github.com/airloop/airloop/nodeagent" // It sets agenthost.New.
)

// An Emulation is an experiment's nodes on the real clock, each an agent with a
// connection of its own.
type Emulation struct {
	loop    *loop.Real
	agents  []agenthost.Agent
	clients []*mqtt.Client
	nodes   []*node
	offer   io.Closer // nil unless the nodes may be entered
}

// Allowed is what emulated nodes may do on this machine.
type Allowed struct {
	// UDP holds the addresses at which flows may take datagrams in and hand them on.
	UDP []udp.Rule
	// Apps names the programs that may be started.
	Apps []string
	// Folder is the only one whose files a flow may use.
	Folder string
	// Namespaces lets the nodes that have a mode have their own, in which this user can run programs.
	// That starts this executable again for each, which another's program may not expect.
	Namespaces bool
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
	shared := agenthost.Config{
		Prefix: prefix,
		Folder: allowed.Folder,
		UDP:    udp.Gateway{Allowed: allowed.UDP, Loop: em.loop},
		Aside:  em.loop.Aside,
		Log:    log,
	}
	var configs []agenthost.Config
	var world *emulator.World
	em.loop.Do(func() {
		world = emulator.New(e, em.loop.Clock())
		world.Lag = em.loop.Lag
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
		em.addNode(&config, e.Nodes[i].Name, world.Radio(i), allowed)
		em.loop.Do(func() {
			em.agents = append(em.agents, NewAgent(config, em.loop.Clock(), world.ControlLink(i, client)))
		})
	}
	if allowed.Namespaces {
		// A run needs no visitors, so it goes on if they cannot be had.
		em.offer, _ = netns.Offer(offeredNodes{experiment: e.Name, nodes: em.nodes})
	}
	return em, nil
}

// addNode gives an agent its place for programs and sockets.
func (em *Emulation) addNode(config *agenthost.Config, name string, radio *emulator.Radio, allowed Allowed) {
	n := &node{name: name, radio: radio, loop: em.loop}
	n.launcher = apps.Launcher{Allowed: allowed.Apps, Post: em.loop.Post, Start: n.start}
	em.nodes = append(em.nodes, n)
	config.Launcher = &n.launcher
	config.UDP.Network = n
	if allowed.Namespaces || allowed.Apps != nil {
		config.Namespace = n
	}
}

// Close restores the radios, and takes the nodes offline.
func (em *Emulation) Close() {
	if em.offer != nil {
		em.offer.Close()
	}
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
	for _, n := range em.nodes {
		n.launcher.Wait()
	}
	em.loop.Close()
	for _, n := range em.nodes {
		n.chores.Wait()
	}
}

// Agents gives each of a world's nodes the configuration of its agent: the shared one, with its own name and hardware.
func Agents(e *spec.Experiment, world *emulator.World, shared agenthost.Config) (agents []agenthost.Config) {
	shared.World = emulator.Digest(e)
	shared.Unpacker = new(transport.Unpacker)
	shared.Memos = new(protocol.Memos)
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
func (em *Emulation) Skipped() time.Duration { return em.loop.Lag().Skipped }

// NewAgent starts the agent's state machine, on a clock and a bus that the caller drives.
func NewAgent(config agenthost.Config, clock *loop.Clock, b bus.Bus) agenthost.Agent {
	return agenthost.New(config, clock, b)
}
