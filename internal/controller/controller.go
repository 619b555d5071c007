// Package controller keeps the inventory of a testbed and conducts its runs. It
// meets the agents only in the messages of package wire.
package controller

import (
	"fmt"
	"log/slog"
	"time"

	"github.com/airloop/airloop/internal/bus"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/nodeset"
	"github.com/airloop/airloop/internal/wire"
)

// A Controller must be used only from the goroutine of its clock.
type Controller struct {
	prefix wire.Prefix
	clock  *loop.Clock
	bus    bus.Bus
	log    *slog.Logger

	inventory map[string]*wire.Presence
	members   map[string]*member // the nodes that are in a run
}

// New starts to listen to the agents.
func New(prefix wire.Prefix, clock *loop.Clock, b bus.Bus, log *slog.Logger) *Controller {
	c := &Controller{prefix: prefix, clock: clock, bus: b, log: log, inventory: map[string]*wire.Presence{}, members: map[string]*member{}}
	b.Subscribe(prefix.Presence(wire.Any), c.announced)
	b.Subscribe(prefix.Answer(wire.Any), func(topic string, payload []byte) {
		var answer wire.Answer
		if m := c.members[prefix.Node(topic)]; m != nil && c.decode(topic, payload, &answer) && answer.Run == m.run.ID {
			m.answered(&answer)
		}
	})
	b.Subscribe(prefix.Report(wire.Any), func(topic string, payload []byte) {
		var report wire.Report
		if m := c.members[prefix.Node(topic)]; m != nil && c.decode(topic, payload, &report) && report.Run == m.run.ID {
			m.reported(&report)
		}
	})
	return c
}

func (c *Controller) decode(topic string, payload []byte, message wire.Message) bool {
	err := wire.Decode(payload, message)
	if err != nil {
		c.log.Warn("dropped a message", "topic", topic, "cause", err)
	}
	return err == nil
}

func (c *Controller) announced(topic string, payload []byte) {
	name, presence := c.prefix.Node(topic), new(wire.Presence)
	if len(payload) == 0 {
		delete(c.inventory, name) // someone has cleared the retained message
		return
	}
	if nodeset.CheckName(name) != nil || !c.decode(topic, payload, presence) {
		return
	}
	if was := c.online(name); presence.Online && !was {
		c.log.Info("online", "node", name)
	} else if was && !presence.Online {
		c.log.Info("offline", "node", name)
	}
	c.inventory[name] = presence
	if m := c.members[name]; m != nil {
		m.run.gather()
	}
}

func (c *Controller) online(name string) bool {
	return c.inventory[name] != nil && c.inventory[name].Online
}

// Free says which of the nodes another run holds, if any.
func (c *Controller) Free(nodes []string) error {
	for _, name := range nodes {
		if m := c.members[name]; m != nil {
			return fmt.Errorf("%s is busy with run %s for about %v more: wait, or end it with airloop stop %[2]s", name, m.run.ID, m.run.left().Round(time.Second))
		}
	}
	return nil
}
