package core

import (
	"fmt"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/radio"
)

// A hold keeps a radio at what a person has set outside any run. To the agent it is a
// run without flows, so the radio is saved and restored in just the same ways.
type hold struct {
	controller *Controller
	commands   *commandSender
	id, node   string
	lastSeq    uint64
	pulse      *loop.Timer
	// crowding is that of the last setting, which may have gone to many nodes.
	crowding time.Duration

	asked    setting.Values
	inForce  setting.Values
	can      *radio.Capabilities
	joined   bool
	released bool
}

func (c *Controller) newHold(node string) *hold {
	c.holdsMade++
	h := &hold{
		controller: c,
		commands:   c.newCommandSender(node),
		id:         fmt.Sprintf("console-%s-%d", c.config.Instance, c.holdsMade),
		node:       node,
	}
	h.pulse = c.clock.NewTimer(h.beat)
	h.pulse.After(heartbeat - stagger(c.holdsMade))
	c.holds[node] = h
	return h
}

// stagger spreads the holds of one command over a heartbeat, or they would beat together and
// hold up the next command. Steps of about the golden ratio do that evenly for any number.
func stagger(number int) time.Duration {
	const step, steps = 617, 1000
	return time.Duration(number*step%steps) * heartbeat / steps
}

func (h *hold) beat() {
	if h.released {
		h.forget() // without signs of life, the agent restores the radio by itself
		return
	}
	h.pulse.After(heartbeat)
	h.controller.publish(h.controller.prefix.Round(h.id), &protocol.Round{})
}

func (h *hold) send(command protocol.Command) {
	h.lastSeq++
	command.Run = h.id
	command.Seq = h.lastSeq
	h.commands.send(command, h.crowding)
}

// join says all that has been asked. It does no harm to an agent that has joined already.
func (h *hold) join() {
	h.send(protocol.Command{Join: &protocol.Join{Nodes: []string{h.node}, Set: protocol.Change{Settings: h.asked}}})
}

// change returns how long the answer may take.
func (h *hold) change(wanted setting.Values) time.Duration {
	h.asked = h.asked.Then(wanted)
	if !h.joined || h.commands.pending != nil {
		h.join()
		return claimTimeout
	}
	h.send(protocol.Command{Set: &protocol.Change{Settings: wanted}})
	return answerTimeout
}

func (h *hold) answered(answer *protocol.Answer) {
	command := h.commands.settle(answer)
	switch {
	case command == nil:
	case command.Stop:
		h.forget()
	case answer.Refused != "" && command.Set != nil:
		h.join()
	case answer.Refused != "":
		h.forget()
		if h.controller.leases[h.node].Implicit {
			delete(h.controller.leases, h.node)
		}
		h.commands.tellWaiters(nil, answer.Refused)
	default:
		h.joined = true
		h.inForce = answer.Radio
		h.can = answer.Capabilities
		h.commands.tellWaiters(answer, "")
	}
}

// announced sets the radio again if its agent has restarted, or had given up on the controller.
func (h *hold) announced(presence *protocol.Presence) {
	if !presence.Online {
		h.joined = false
		h.inForce = setting.Values{}
		h.commands.abandon()
		h.commands.tellWaiters(nil, "it went offline")
		return
	}
	holding := h.joined && presence.Run == h.id
	if !holding && !h.released && h.commands.pending == nil {
		h.join()
	}
}

func (h *hold) release(why string) {
	if h.released {
		return
	}
	h.released = true
	h.commands.tellWaiters(nil, why)
	h.send(protocol.Command{Stop: true})
	h.pulse.After(stopTimeout)
}

func (h *hold) forget() {
	h.commands.abandon()
	h.pulse.Stop()
	if h.controller.holds[h.node] == h {
		delete(h.controller.holds, h.node)
	}
}

// LetGo restores the radios that were set by hand. The leases stay.
func (c *Controller) LetGo() {
	for _, h := range c.holds {
		h.release("the controller is stopping")
	}
}
