// Package testbed joins the controller, the agents and the emulator: on a virtual
// clock with a bus in memory, or on the real one over MQTT.
package testbed

import (
	"context"
	"log/slog"
	"strconv"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/controller/core"
	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/nodeagent"
)

var quiet = slog.New(slog.DiscardHandler)

// A Job is an experiment to run, and where its results go.
type Job struct {
	Experiment *spec.Experiment
	Summary    *results.Summary
	Policy     allocator.Policy // from experiments.StartPolicy
	Record     func([]results.Row) error
	Save       func(name string, data []byte) error // needed only with apps
}

func (j Job) plan(id string, done func(), aside func(func() func())) core.Plan {
	return core.Plan{ID: id, Owner: j.Summary.Owner, Experiment: j.Experiment, Summary: j.Summary, Record: j.Record, Save: j.Save, Done: done, Policy: j.Policy, Aside: aside}
}

func emulatedAgents(e *spec.Experiment, world *emulator.World, shared nodeagent.Config) (agents []nodeagent.Config) {
	shared.World, shared.Unpacker = emulator.Digest(e), new(protocol.Unpacker)
	for i, node := range e.Nodes {
		shared.Name, shared.Hardware, shared.Jack = node.Host, world.Radio(i), world.Jack(i)
		agents = append(agents, shared)
	}
	return agents
}

// A Virtual testbed does the same thing every time that it is given the same seed.
type Virtual struct {
	Clock  *loop.Clock
	Bus    *bus.Memory
	World  *emulator.World
	Agents []*nodeagent.Agent

	controller *core.Controller
	runs       int
}

// NewVirtual emulates an experiment's nodes. Their files, if they may have any, are in one folder.
func NewVirtual(e *spec.Experiment, folder string) *Virtual {
	v := &Virtual{Clock: new(loop.Clock)}
	v.Bus, v.World = bus.NewMemory(v.Clock), emulator.New(e, v.Clock)
	v.controller = core.New(core.Config{Prefix: protocol.DefaultPrefix, Log: quiet, Instance: "virtual"}, v.Clock, v.Bus)
	for i, config := range emulatedAgents(e, v.World, nodeagent.Config{Prefix: protocol.DefaultPrefix, Folder: folder, Log: quiet}) {
		v.Agents = append(v.Agents, nodeagent.New(config, v.Clock, v.World.ControlLink(i, v.Bus)))
	}
	return v
}

// Run returns when the job has ended. Cancelling the context interrupts it.
func (v *Virtual) Run(ctx context.Context, job Job) {
	done := false
	v.runs++
	agents, err := v.controller.Agents(job.Experiment)
	if err != nil {
		job.Summary.Status, job.Summary.Error = results.Failed, err.Error()
		return
	}
	run := v.controller.Start(job.plan("virtual-"+strconv.Itoa(v.runs), func() { done = true }, func(work func() func()) { work()() }), agents)
	for step := 0; !done && v.Clock.Step(); step++ {
		if step%1024 == 0 && ctx.Err() != nil {
			run.Interrupt()
		}
	}
}
