package core

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/airloop/airloop/internal/controlplane/agenthost"
	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/transport"
)

// announceAfter lets the answers of a whole testbed go first: a broker is slow to store a retained message.
const announceAfter = 500 * time.Millisecond

func (a *Agent) handleCommand(topic string, payload []byte) {
	command := new(protocol.Command)
	if a.drops.Decode(topic, payload, command) {
		a.takeOrKeep(command)
	}
}

// handleSharedJoin takes a command from a controller in this process.
func (a *Agent) handleSharedJoin(topic string, value bus.Value) {
	command, err := value.(*protocol.SharedJoin).Command()
	if err != nil {
		a.drops.Drop(topic, err)
		return
	}
	a.takeOrKeep(command)
}

// takeOrKeep has a command wait while another is being carried out.
func (a *Agent) takeOrKeep(command *protocol.Command) {
	if a.executing == nil {
		a.take(command)
		return
	}
	// A later command carries all that the earlier ones asked for, and any that is dropped is sent again.
	latest := cmp.Or(a.waiting, a.executing)
	if command.Run != latest.Run || command.Seq > latest.Seq {
		a.waiting = command
	}
}

// take carries out a command if it is new. It does not answer one that is out of date,
// nor one that must wait, which the controller will send again.
func (a *Agent) take(command *protocol.Command) {
	if command.Run == a.lastAnswer.Run && command.Seq <= a.lastAnswer.Seq {
		if command.Seq == a.lastAnswer.Seq {
			a.reply(command, &a.lastAnswer)
		}
		return
	}
	answer := &protocol.Answer{Run: command.Run, Seq: command.Seq}
	if a.run != nil && a.run.id != command.Run {
		answer.Busy = true
		answer.Refused = protocol.BusyWith + a.run.id
		a.reply(command, answer)
		return
	}
	if a.run != nil && !a.run.prepareFor(command) {
		return
	}
	a.executing = command
	a.execute(command, answer, func(err error) { a.executed(answer, err) })
}

func (a *Agent) executed(answer *protocol.Answer, err error) {
	command := a.executing
	next := a.waiting
	a.executing = nil
	a.waiting = nil
	if a.closed {
		return
	}
	if err != nil {
		answer.Refused = err.Error()
	}
	a.lastAnswer = *answer
	a.reply(command, answer)
	if next != nil {
		a.take(next)
	}
}

func (a *Agent) reply(command *protocol.Command, answer *protocol.Answer) {
	if local, isLocal := a.bus.(bus.Local); isLocal && answer.Final != nil {
		local.PublishValue(a.config.Prefix.Answer(a.config.Name), protocol.ShareFinal(*answer))
	} else {
		a.publish(protocol.Prefix.Answer, answer)
	}
	switch {
	case command.Join != nil:
		// Some of what a driver can do shows only once it has been tried.
		a.announceTimer.NoLaterThan(a.clock.Now() + announceAfter)
	case command.Set == nil:
		a.announce()
	}
}

// prepareFor starts whatever a command has to wait for, and reports whether that is done.
func (r *run) prepareFor(command *protocol.Command) (ready bool) {
	if command.Set != nil && command.Set.Decide != nil && r.allocator != nil {
		if missing := r.allocator.requestMissingReports(command.Set.Decide); missing {
			return false
		}
	}
	if command.Stop && !r.windDown() {
		r.heardController()
		return false
	}
	return true
}

// windDown reports whether the apps have ended, and the controller has all their output and the whole capture.
func (r *run) windDown() (done bool) {
	r.apps.stopAll()
	if r.apps.anyRunning() {
		return false
	}
	// The counts end where the capture does, however long that takes to hand over.
	if r.final == nil {
		r.final = r.meter.finalReport()
		r.meter.endTimer.Stop()
		if r.capture != nil {
			r.capture.end()
		}
	}
	return r.outbox.isEmpty()
}

// execute fills in the answer, and calls done once the hardware has done its part.
func (a *Agent) execute(command *protocol.Command, answer *protocol.Answer, done func(error)) {
	switch {
	case command.Join != nil:
		a.join(command, answer, done)
	case a.run == nil && command.Stop:
		done(nil)
	case a.run == nil:
		done(fmt.Errorf("not in run %s", command.Run))
	case command.Stop:
		answer.Final = a.run.final
		answer.Radio = answer.Final.Radio
		a.leave("the run has ended", done)
	case command.Set != nil:
		a.run.apply(command.Set, answer, done)
	default:
		done(errors.New("a command needs join, set or stop"))
	}
}

// join only applies the settings if the agent is in the run already.
func (a *Agent) join(command *protocol.Command, answer *protocol.Answer, done func(error)) {
	if a.run != nil {
		a.run.apply(&command.Join.Set, answer, done)
		return
	}
	r, err := newRun(a, command)
	if err != nil {
		done(err)
		return
	}
	r.open(command.Join, func(err error) {
		if err != nil || a.closed {
			r.close(func(unrestored error) { done(errors.Join(err, unrestored)) })
			return
		}
		a.run = r
		a.config.Log.Info("joined", "run", command.Run)
		r.apply(&command.Join.Set, answer, done)
	})
}

// apply makes a change, and fills in the answer with what came of it.
func (r *run) apply(change *protocol.Change, answer *protocol.Answer, done func(error)) {
	r.heardController()
	r.meter.settingChanged(answer.Seq)
	for _, wire := range change.Wires {
		r.wires.reshape(transport.WireOf(wire))
	}
	if change.Moved != nil {
		r.wires.readdress(change.Moved)
	}
	if change.LinkRates != nil {
		r.node.Plan.ChosenRates = change.LinkRates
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
	// Flows and apps come last, so that what starts has the new settings.
	finish := func() {
		if r.closed {
			done(fmt.Errorf("not in run %s", r.id))
			return
		}
		r.flows.reroute(change.Routes)
		r.flows.changeOffers(change.Offers)
		r.flows.applySwitches(change.Switches)
		r.apps.applySwitches(change.Switches)
		done(nil)
	}
	if r.air == nil {
		finish()
		return
	}
	r.air.tune(settings, answer, finish)
}
