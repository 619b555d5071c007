package testbed

import (
	"context"
	"log/slog"
	"strconv"

	"github.com/segmentio/encoding/json"

	"github.com/airloop/airloop/internal/controlplane/agenthost"
	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/experiment/job"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/testbed/emulation"
)

var quiet = slog.New(slog.DiscardHandler)

// A Virtual testbed joins a controller, agents and the emulator on a virtual clock, with a bus
// in memory. It does the same thing every time that it is given the same seed.
type Virtual struct {
	Clock  *loop.Clock
	Bus    *bus.Memory
	World  *emulator.World
	Agents []agenthost.Agent

	Controller job.Controller

	runs int
}

// NewVirtual emulates an experiment's nodes. Their files, if they may have any, are in one folder.
func NewVirtual(e *spec.Experiment, folder string) *Virtual {
	return newVirtual(e, agenthost.Config{Folder: folder})
}

// newVirtual takes what the agents' configurations have in common.
func newVirtual(e *spec.Experiment, shared agenthost.Config) *Virtual {
	v := &Virtual{Clock: new(loop.Clock)}
	v.Bus = bus.NewMemory(v.Clock)
	v.World = emulator.New(e, v.Clock)
	v.Controller = NewController(v.Clock, v.Bus)
	shared.Prefix = protocol.DefaultPrefix
	shared.Log = quiet
	shared.FastUnmarshal = json.Unmarshal
	for i, config := range emulation.Agents(e, v.World, shared) {
		v.Agents = append(v.Agents, emulation.NewAgent(config, v.Clock, v.World.ControlLink(i, v.Bus)))
	}
	return v
}

// Run returns when the job has ended. Cancelling the context interrupts it.
func (v *Virtual) Run(ctx context.Context, j job.Job) {
	done := false
	// waited says that a policy has had its turn, which an interruption may have cut short.
	waited := false
	v.runs++
	run, err := v.Controller.Start(job.Launch{
		Job: j,
		ID:  "virtual-" + strconv.Itoa(v.runs),
		Aside: func(work func() func()) {
			then := work()
			waited = true
			then()
		},
		Done: func() { done = true },
	})
	if err != nil {
		j.Summary.Fail(err)
		return
	}
	// Looking at the context takes longer than most steps do.
	const stepsPerLook = 1024
	for step := 0; !done && v.Clock.Step(); step++ {
		if (waited || step%stepsPerLook == 0) && ctx.Err() != nil {
			run.Interrupt()
		}
		waited = false
	}
}
