package core

import (
	"errors"
	"fmt"
	"time"

	"github.com/airloop/airloop/internal/controlplane/agenthost"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/transport"
)

// announceAfter lets the answers of a whole testbed go first: a broker is slow to store a retained message.
const announceAfter = 500 * time.Millisecond

func (a *Agent) handleCommand(topic string, payload []byte) {
	var command protocol.Command
	if !a.drops.Decode(topic, payload, &command) {
		return
	}
	answer := a.answer(&command)
	if answer == nil {
		return
	}
	a.publish(protocol.Prefix.Answer, answer)
	switch {
	case command.Join != nil:
		// Some of what a driver can do shows only once it has been tried.
		a.announceTimer.NoLaterThan(a.clock.Now() + announceAfter)
	case command.Set == nil:
		a.announce()
	}
}

// answer carries out a command if it is new. It returns nil for one that is out of date,
// and for one that must wait, which the controller will send again.
func (a *Agent) answer(command *protocol.Command) *protocol.Answer {
	if command.Run == a.lastAnswer.Run {
		if command.Seq < a.lastAnswer.Seq {
			return nil
		}
		if command.Seq == a.lastAnswer.Seq {
			return &a.lastAnswer
		}
	}
	answer := &protocol.Answer{Run: command.Run, Seq: command.Seq}
	if a.run != nil && a.run.id != command.Run {
		answer.Busy = true
		answer.Refused = protocol.BusyWith + a.run.id
		return answer
	}
	if a.run != nil && !a.run.prepareFor(command) {
		return nil
	}
	if err := a.execute(command, answer); err != nil {
		answer.Refused = err.Error()
	}
	a.lastAnswer = *answer
	return answer
}

// prepareFor starts whatever a command has to wait for, and reports whether that is done.
func (r *run) prepareFor(command *protocol.Command) (ready bool) {
	if command.Set != nil && command.Set.Decide != nil && r.allocator != nil {
		if missing := r.allocator.requestMissingReports(command.Set.Decide); missing {
			return false
		}
	}
	if command.Stop {
		r.apps.stopAll()
		if !r.apps.finished() {
			r.heardController()
			return false
		}
	}
	return true
}

func (a *Agent) execute(command *protocol.Command, answer *protocol.Answer) error {
	switch {
	case command.Join != nil:
		return a.join(command, answer)
	case a.run == nil && command.Stop:
		return nil
	case a.run == nil:
		return fmt.Errorf("not in run %s", command.Run)
	case command.Stop:
		answer.Final = a.run.meter.report()
		answer.Radio = answer.Final.Radio
		return a.leave("the run has ended")
	case command.Set != nil:
		a.run.apply(command.Set, answer)
		return nil
	}
	return errors.New("a command needs join, set or stop")
}

// join only applies the settings if the agent is in the run already.
func (a *Agent) join(command *protocol.Command, answer *protocol.Answer) error {
	if a.run == nil {
		joined, err := newRun(a, command)
		if err != nil {
			return err
		}
		a.run = joined
		a.config.Log.Info("joined", "run", command.Run)
	}
	a.run.apply(&command.Join.Set, answer)
	return nil
}

// apply makes a change, and fills in the answer with what came of it.
func (r *run) apply(change *protocol.Change, answer *protocol.Answer) {
	r.heardController()
	r.meter.settingChanged(answer.Seq)
	for _, wire := range change.Wires {
		r.wires.reshape(transport.WireOf(wire))
	}
	if change.Moved != nil {
		r.wires.readdress(change.Moved)
	}
	if change.Down != nil {
		r.down = *change.Down
		r.Wake(transport.Air)
		r.wires.wakeAll()
	}
	if stage, emulated := r.agent.config.Hardware.(agenthost.Stage); emulated {
		stage.Direct(r.down, change.Stage)
	}
	settings := change.Settings
	if change.Decide != nil && r.allocator != nil {
		answer.Decided = r.allocator.decide(change.Decide)
	}
	if answer.Decided != nil {
		settings = settings.And(answer.Decided.Set)
	}
	if r.air != nil {
		r.air.tune(settings, answer)
	}
	// Flows and apps come last, so that what starts has the new settings.
	r.flows.reroute(change.Routes)
	r.flows.applySwitches(change.Switches)
	r.apps.applySwitches(change.Switches)
}
