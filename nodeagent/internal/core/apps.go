package core

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/controlplane/agenthost"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
)

// An appSet is a run's apps on this node.
type appSet struct {
	run      *run
	launcher agenthost.Launcher // nil if the node runs no apps
	apps     []*app
	ending   bool // no app will be launched again
	closed   bool // the run has been left, so nobody wants their output
}

type app struct {
	protocol.App
	lastSwitch  protocol.Switch
	stopProgram func() // nil unless it is running
	stopping    bool
	lostBytes   int64 // of output for which the outbox had no room
}

func newAppSet(r *run) *appSet {
	return &appSet{run: r, launcher: r.agent.config.Launcher}
}

// open refuses apps whose programs the operator has not allowed.
func (s *appSet) open(apps []protocol.App) error {
	if len(apps) == 0 {
		return nil
	}
	var allowed []string
	if s.launcher != nil {
		allowed = s.launcher.Programs()
	}
	for _, a := range apps {
		if len(a.Command) == 0 || !slices.Contains(allowed, a.Command[0]) {
			return fmt.Errorf("app %s: the node's operator has not allowed its program", a.Name)
		}
		s.apps = append(s.apps, &app{App: a})
	}
	s.run.onClose(s.close)
	return nil
}

func (s *appSet) applySwitches(switches map[string]protocol.Switch) {
	if s.ending {
		return
	}
	for _, a := range s.apps {
		state := switches[a.Name]
		if state <= a.lastSwitch {
			continue
		}
		a.lastSwitch = state
		switch {
		case !state.On():
			a.stop()
		case a.stopProgram == nil:
			s.launch(a)
		}
	}
}

func (a *app) stop() {
	if a.stopProgram != nil {
		a.stopping = true
		a.stopProgram()
	}
}

func (s *appSet) launch(a *app) {
	s.record(a, protocol.Output{Kind: protocol.Launched})
	stop, err := s.launcher.Launch(s.commandLine(a), func(output protocol.Output) { s.handleOutput(a, output) })
	if err != nil {
		s.record(a, protocol.Output{Kind: protocol.Exited, Data: []byte(err.Error())})
		return
	}
	a.stopProgram = stop
}

// commandLine fills in the name of the radio's interface, which only the node knows.
func (s *appSet) commandLine(a *app) []string {
	command := slices.Clone(a.Command)
	if s.run.air == nil {
		return command
	}
	can := s.run.air.state.can
	name := cmp.Or(can.Interface, can.Name)
	if _, emulated := s.run.agent.config.Hardware.(agenthost.Stage); emulated && can.Interface == "" {
		name = spec.NoInterface // The app runs on the laptop itself, which may have a real card of the radio's name.
	}
	for i := 1; i < len(command); i++ {
		command[i] = strings.ReplaceAll(command[i], spec.InterfaceMark, name)
	}
	return command
}

func (s *appSet) handleOutput(a *app, output protocol.Output) {
	if output.Kind != protocol.Exited {
		s.record(a, output)
		return
	}
	// It may have been started again while it was still stopping.
	relaunch := a.stopping && a.lastSwitch.On() && !s.ending
	output.Stopped = a.stopping
	output.Lost = a.lostBytes
	a.stopProgram = nil
	a.stopping = false
	a.lostBytes = 0
	s.record(a, output)
	if relaunch {
		s.launch(a)
	}
}

// record queues an output for the controller. A full outbox loses what apps print, and never a launch or an exit.
func (s *appSet) record(a *app, output protocol.Output) {
	if s.closed {
		return
	}
	printed := output.Kind == protocol.Stdout || output.Kind == protocol.Stderr
	if printed && s.run.outbox.isFull() {
		a.lostBytes += int64(len(output.Data))
		return
	}
	output.App = a.Name
	if s.run.started {
		output.Elapsed = s.run.node.Elapsed()
	}
	s.run.outbox.add(output)
}

// stopAll stops every app for good.
func (s *appSet) stopAll() {
	s.ending = true
	for _, a := range s.apps {
		a.stop()
	}
}

func (s *appSet) anyRunning() bool {
	return slices.ContainsFunc(s.apps, func(a *app) bool { return a.stopProgram != nil })
}

func (s *appSet) close() {
	s.closed = true
	s.stopAll()
}
