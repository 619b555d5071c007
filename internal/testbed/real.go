package testbed

import (
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/airloop/airloop/internal/broker"
	"github.com/airloop/airloop/internal/bus/mqtt"
	"github.com/airloop/airloop/internal/controller"
	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/nodeagent"
	"github.com/airloop/airloop/internal/spec"
	"github.com/airloop/airloop/internal/udp"
	"github.com/airloop/airloop/internal/wire"
)

// A Controller runs on the real clock, and may be used from any goroutine.
type Controller struct {
	loop   *loop.Real
	client *mqtt.Client
	inner  *controller.Controller
}

// DialController connects a new controller to a broker.
func DialController(b mqtt.Broker, prefix wire.Prefix, log *slog.Logger) (*Controller, error) {
	c := &Controller{loop: loop.NewReal()}
	var err error
	if c.client, err = mqtt.Dial(b, nil, c.loop, log); err != nil {
		c.loop.Close()
		return nil, err
	}
	c.loop.Do(func() { c.inner = controller.New(prefix, c.loop.Clock(), c.client, log) })
	return c, nil
}

// NewRunID returns a name that sorts by time, and that no other run has.
func NewRunID(now time.Time) string {
	return now.UTC().Format("20060102-150405-") + strings.ToLower(rand.Text()[:4])
}

// Free says which of the nodes another run holds, if any.
func (c *Controller) Free(nodes []string) (err error) {
	c.loop.Do(func() { err = c.inner.Free(nodes) })
	return err
}

// A Run is one that a Controller has started.
type Run struct {
	// Done is closed when the job's summary is final, and may be read.
	Done  chan struct{}
	loop  *loop.Real
	inner *controller.Run
}

// Start begins a job on nodes that are Free.
func (c *Controller) Start(id string, job Job) *Run {
	r := &Run{Done: make(chan struct{}), loop: c.loop}
	aside := func(work func() func()) { go func() { c.loop.Post(work()) }() }
	c.loop.Do(func() { r.inner = c.inner.Start(job.plan(id, func() { close(r.Done) }, aside)) })
	return r
}

// Interrupt asks the run to end early.
func (r *Run) Interrupt() { r.loop.Post(r.inner.Interrupt) }

// Waiting names the nodes that keep the run from starting.
func (r *Run) Waiting() (nodes []string) {
	r.loop.Do(func() { nodes = r.inner.Waiting() })
	return nodes
}

// Close disconnects. The runs must have ended.
func (c *Controller) Close() {
	c.client.Close()
	c.loop.Close()
}

// An Emulation is an experiment's nodes on the real clock, each an agent with a
// connection of its own.
type Emulation struct {
	loop    *loop.Real
	agents  []*nodeagent.Agent
	clients []*mqtt.Client
}

// Emulate brings the nodes online.
func Emulate(e *spec.Experiment, b mqtt.Broker, prefix wire.Prefix, allowed []udp.Rule, log *slog.Logger) (*Emulation, error) {
	em := &Emulation{loop: loop.NewReal()}
	var world *emulator.World
	em.loop.Do(func() { world = emulator.New(e, em.loop.Clock()) })
	digest := emulator.Digest(e)
	for i, node := range e.Nodes {
		client, err := mqtt.Dial(b, &mqtt.Will{Topic: prefix.Presence(node.Name), Payload: nodeagent.Offline()}, em.loop, log.With("node", node.Name))
		if err != nil {
			em.Close()
			return nil, err
		}
		em.clients = append(em.clients, client)
		em.loop.Do(func() {
			config := emulatedAgent(e, world, i, digest, prefix, log)
			config.Instance, config.UDP = nodeagent.NewInstance(), udp.Gateway{Allowed: allowed, Offer: em.loop.Offer}
			em.agents = append(em.agents, nodeagent.New(config, em.loop.Clock(), client))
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
	em.loop.Close()
}

// RunEmulated runs a job in real time, with a broker, a controller and agents
// that it starts for the purpose. Cancelling the context interrupts it.
func RunEmulated(ctx context.Context, job Job, allowed []udp.Rule) error {
	login := mqtt.Broker{User: "airloop", Password: rand.Text()}
	b, err := broker.Start("127.0.0.1:0", login.User, login.Password)
	if err != nil {
		return err
	}
	defer b.Close()
	login.URL = "mqtt://" + b.Address()
	c, err := DialController(login, wire.DefaultPrefix, quiet)
	if err != nil {
		return err
	}
	defer c.Close()
	nodes, err := Emulate(job.Experiment, login, wire.DefaultPrefix, allowed, quiet)
	if err != nil {
		return err
	}
	defer nodes.Close()

	job.Summary.Run = NewRunID(time.Now())
	run := c.Start(job.Summary.Run, job)
	defer context.AfterFunc(ctx, run.Interrupt)()
	<-run.Done
	if skipped := nodes.loop.Skipped(); skipped > 0 {
		job.Summary.Warnings = append(job.Summary.Warnings,
			fmt.Sprintf("this machine fell behind the emulated radios, which lost %v: use --virtual for exact figures", skipped.Round(time.Millisecond)))
	}
	return nil
}
