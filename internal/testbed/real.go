package testbed

import (
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/airloop/airloop/controller/core"
	"github.com/airloop/airloop/internal/controlplane/broker"
	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/host/apps"
	"github.com/airloop/airloop/internal/host/udp"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/nodeagent"
)

// A Controller runs on the real clock, and may be used from any goroutine.
type Controller struct {
	loop   *loop.Real
	client *mqtt.Client
	inner  *core.Controller
}

// DialController connects a new controller to a broker.
func DialController(b mqtt.Broker, config core.Config) (*Controller, error) {
	c := &Controller{loop: loop.NewReal()}
	var err error
	if c.client, err = mqtt.Dial(b, nil, c.loop, config.Log); err != nil {
		c.loop.Close()
		return nil, err
	}
	c.loop.Do(func() {
		config.Instance, config.Epoch = strings.ToLower(rand.Text()[:6]), time.Now().Add(-c.loop.Clock().Now())
		c.inner = core.New(config, c.loop.Clock(), c.client)
	})
	return c, nil
}

// Do runs work on the controller's goroutine, and waits for it. After Close it reports false.
func (c *Controller) Do(work func(*core.Controller)) bool {
	return c.loop.Do(func() { work(c.inner) })
}

// A Run is one that a Controller has started.
type Run struct {
	// Done is closed when the job's summary is final, and may be read.
	Done  chan struct{}
	loop  *loop.Real
	inner *core.Run
}

// Start begins a job, or says who holds its nodes.
func (c *Controller) Start(job Job) (_ *Run, err error) {
	r := &Run{Done: make(chan struct{}), loop: c.loop}
	aside := func(work func() func()) { go func() { c.loop.Post(work()) }() }
	c.loop.Do(func() {
		var agents []string
		if agents, err = c.inner.Agents(job.Experiment); err == nil {
			err = c.inner.Free(job.Summary.Owner, agents)
		}
		if err == nil {
			r.inner = c.inner.Start(job.plan(job.Summary.Run, func() { close(r.Done) }, aside), agents)
		}
	})
	return r, err
}

// Interrupt asks the run to end early.
func (r *Run) Interrupt() { r.loop.Post(r.inner.Interrupt) }

// Progress returns how far the run has got, and the nodes that keep it from starting.
func (r *Run) Progress() (elapsed time.Duration, waiting []string) {
	r.loop.Do(func() { elapsed, waiting = r.inner.Elapsed(), r.inner.Waiting() })
	return elapsed, waiting
}

// Close disconnects. The runs must have ended.
func (c *Controller) Close() {
	c.client.Close()
	c.loop.Close()
}

// An Emulation is an experiment's nodes on the real clock, each an agent with a
// connection of its own.
type Emulation struct {
	loop     *loop.Real
	agents   []*nodeagent.Agent
	clients  []*mqtt.Client
	launcher *apps.Launcher
}

// Allowed is what emulated nodes may do on this machine.
type Allowed struct {
	UDP    []udp.Rule
	Apps   []string
	Folder string
}

// Emulate brings the nodes online.
func Emulate(e *spec.Experiment, login func(node string) mqtt.Broker, prefix protocol.Prefix, allowed Allowed, log *slog.Logger) (*Emulation, error) {
	em := &Emulation{loop: loop.NewReal()}
	em.launcher = &apps.Launcher{Allowed: allowed.Apps, Post: em.loop.Post}
	shared := nodeagent.Config{Prefix: prefix, Folder: allowed.Folder, UDP: udp.Gateway{Allowed: allowed.UDP, Loop: em.loop}, Launcher: em.launcher, Log: log}
	var configs []nodeagent.Config
	var world *emulator.World
	em.loop.Do(func() {
		world = emulator.New(e, em.loop.Clock())
		configs = emulatedAgents(e, world, shared)
	})
	for i, config := range configs {
		client, err := mqtt.Dial(login(config.Name), &mqtt.Will{Topic: prefix.Presence(config.Name), Payload: nodeagent.Offline()}, em.loop, log.With("node", config.Name))
		if err != nil {
			em.Close()
			return nil, err
		}
		em.clients, config.Instance = append(em.clients, client), nodeagent.NewInstance()
		em.loop.Do(func() {
			em.agents = append(em.agents, nodeagent.New(config, em.loop.Clock(), world.ControlLink(i, client)))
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

// RunEmulated runs a job in real time, with a broker, a controller and agents
// that it starts for the purpose. Cancelling the context interrupts it.
func RunEmulated(ctx context.Context, job Job, allowed Allowed) error {
	login := mqtt.Broker{User: "airloop", Password: rand.Text()}
	b, err := broker.Start(broker.Config{Address: "127.0.0.1:0", User: login.User, Password: login.Password})
	if err != nil {
		return err
	}
	defer b.Close()
	login.URL = "mqtt://" + b.Address()
	c, err := DialController(login, core.Config{Prefix: protocol.DefaultPrefix, Log: quiet})
	if err != nil {
		return err
	}
	defer c.Close()
	nodes, err := Emulate(job.Experiment, func(string) mqtt.Broker { return login }, protocol.DefaultPrefix, allowed, quiet)
	if err != nil {
		return err
	}
	defer nodes.Close()

	run, err := c.Start(job)
	if err != nil {
		return err
	}
	defer context.AfterFunc(ctx, run.Interrupt)()
	<-run.Done
	if skipped := nodes.loop.Skipped(); skipped > 0 {
		job.Summary.Warnings = append(job.Summary.Warnings,
			fmt.Sprintf("this machine fell behind the emulated radios, which lost %v: use --virtual for exact figures", skipped.Round(time.Millisecond)))
	}
	return nil
}
