package core

import (
	"fmt"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/radio"
)

// A hold keeps a radio at what a person has set outside any run. To the agent it is a
// run without flows, so the radio is saved and restored in just the same ways.
type hold struct {
	*Controller
	*courier
	id, node string
	seq      uint64
	pulse    *loop.Timer

	asked    protocol.Settings
	radio    protocol.Settings // as read back
	can      *radio.Capabilities
	joined   bool
	released bool
	crowd    time.Duration // of the last setting
}

func (c *Controller) newHold(node string) *hold {
	c.holdsMade++
	h := &hold{Controller: c, courier: c.newCourier(node), node: node, id: fmt.Sprintf("console-%s-%d", c.config.Instance, c.holdsMade)}
	h.pulse = c.clock.NewTimer(h.beat)
	// Spread out, or those of one command would beat together and hold up the next.
	h.pulse.After(heartbeat - time.Duration(c.holdsMade*617%1000)*heartbeat/1000)
	c.holds[node] = h
	return h
}

func (h *hold) beat() {
	if h.released {
		h.forget() // without signs of life, the agent restores the radio by itself
		return
	}
	h.pulse.After(heartbeat)
	h.bus.Publish(h.prefix.Round(h.id), protocol.Encode(&protocol.Round{}))
}

func (h *hold) send(command protocol.Command) {
	h.seq++
	command.Run, command.Seq = h.id, h.seq
	h.dispatch(command, h.crowd)
}

// join says all that has been asked. It does no harm to an agent that has joined already.
func (h *hold) join() {
	h.send(protocol.Command{Join: &protocol.Join{Nodes: []string{h.node}, Set: protocol.Change{Settings: h.asked}}})
}

// change returns how long the answer may take.
func (h *hold) change(wanted protocol.Settings) time.Duration {
	h.asked = overlay(protocol.Change{Settings: h.asked}, protocol.Change{Settings: wanted}).Settings
	if !h.joined || h.busy() {
		h.join()
		return claimTimeout
	}
	h.send(protocol.Command{Set: &protocol.Change{Settings: wanted}})
	return answerTimeout
}

func (h *hold) answered(answer *protocol.Answer) {
	switch command := h.match(answer); {
	case command == nil:
	case command.Stop:
		h.forget()
	case answer.Refused != "" && command.Set != nil:
		h.join()
	case answer.Refused != "":
		if h.forget(); h.leases[h.node].Implicit {
			delete(h.leases, h.node)
		}
		h.tell(nil, answer.Refused)
	default:
		h.joined, h.radio, h.can = true, answer.Radio, answer.Capabilities
		h.tell(answer, "")
	}
}

// announced sets the radio again if its agent has restarted, or had given up on the controller.
func (h *hold) announced(presence *protocol.Presence) {
	switch {
	case !presence.Online:
		h.joined, h.radio = false, protocol.Settings{}
		h.abandon()
		h.tell(nil, "it went offline")
	case !h.released && !h.busy() && (!h.joined || presence.Run != h.id):
		h.join()
	}
}

func (h *hold) release(why string) {
	if !h.released {
		h.released = true
		h.tell(nil, why)
		h.send(protocol.Command{Stop: true})
		h.pulse.After(stopTimeout)
	}
}

func (h *hold) forget() {
	h.abandon()
	if h.pulse.Stop(); h.holds[h.node] == h {
		delete(h.holds, h.node)
	}
}

// LetGo restores the radios that were set by hand. The leases stay.
func (c *Controller) LetGo() {
	for _, h := range c.holds {
		h.release("the controller is stopping")
	}
}
