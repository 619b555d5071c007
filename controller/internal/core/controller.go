// Package core keeps the inventory of a testbed, says who holds its nodes,
// and conducts its runs. It meets the agents only in the messages of package protocol.
package core

import (
	"log/slog"
	"time"

	"github.com/segmentio/encoding/json"

	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// Config describes a controller.
type Config struct {
	Prefix protocol.Prefix
	Log    *slog.Logger
	// Instance tells this controller from the one before a restart.
	Instance string
	// Epoch is the time of day at which the clock read zero.
	Epoch time.Time
	// Expired, if set, is told of leases that have run out.
	Expired func(holder string, nodes []string)
}

// A Controller must be used only from the goroutine of its clock.
type Controller struct {
	config Config
	prefix protocol.Prefix
	clock  *loop.Clock
	bus    bus.Bus
	log    *slog.Logger
	sieve  protocol.Sieve

	inventory map[string]*protocol.Presence
	members   map[string]*member // the nodes that are in a run
	holds     map[string]*hold   // those that are set by hand outside one
	holdsMade int
	leases    map[string]Lease
	expiry    *loop.Timer
	sights    map[string]*sight
}

// New starts to listen to the agents.
func New(config Config, clock *loop.Clock, b bus.Bus) *Controller {
	prefix := config.Prefix
	c := &Controller{
		config: config, prefix: prefix, clock: clock, bus: b, log: config.Log, sieve: protocol.Sieve{Log: config.Log},
		inventory: map[string]*protocol.Presence{}, members: map[string]*member{}, holds: map[string]*hold{},
		leases: map[string]Lease{}, sights: map[string]*sight{},
	}
	c.expiry = clock.NewTimer(c.expire)
	b.Subscribe(prefix.Presence(protocol.Any), c.announced)
	b.Subscribe(prefix.Answer(protocol.Any), c.answered)
	b.Subscribe(prefix.Report(protocol.Any), func(topic string, payload []byte) {
		var report protocol.Report
		if m := c.members[prefix.Node(topic)]; c.decode(topic, payload, &report) && m != nil && report.Run == m.run.ID {
			m.reported(&report)
		}
	})
	b.Subscribe(prefix.Output(protocol.Any), func(topic string, payload []byte) {
		var outputs protocol.Outputs
		if m := c.members[prefix.Node(topic)]; c.decode(topic, payload, &outputs) && m != nil && outputs.Run == m.run.ID {
			m.printed(&outputs)
		}
	})
	return c
}

func (c *Controller) now() time.Time { return c.config.Epoch.Add(c.clock.Now()) }

// Malformed counts the messages that it has dropped as such.
func (c *Controller) Malformed() int64 { return c.sieve.Dropped }

func (c *Controller) decode(topic string, payload []byte, message protocol.Message) bool {
	// Reading reports is most of a controller's work, and this library is three times as fast as Go's.
	err := protocol.DecodeWith(json.Unmarshal, payload, message)
	if err != nil {
		c.sieve.Drop(topic, err)
		if m := c.members[c.prefix.Node(topic)]; m != nil {
			m.garbled++
		}
	}
	return err == nil
}

func (c *Controller) answered(topic string, payload []byte) {
	name, answer := c.prefix.Node(topic), new(protocol.Answer)
	if !c.decode(topic, payload, answer) {
		return
	}
	if m := c.members[name]; m != nil && answer.Run == m.run.ID {
		m.answered(answer)
	} else if h := c.holds[name]; h != nil && answer.Run == h.id {
		h.answered(answer)
	}
}

func (c *Controller) announced(topic string, payload []byte) {
	name, presence := c.prefix.Node(topic), new(protocol.Presence)
	if len(payload) == 0 {
		delete(c.inventory, name) // someone has cleared the retained message
		return
	}
	if nodeset.CheckName(name) != nil || !c.decode(topic, payload, presence) {
		return
	}
	if was := c.online(name); !presence.Online && c.inventory[name] == nil {
		return // only a broker remembers it
	} else if presence.Online && !was {
		c.log.Info("online", "node", name)
	} else if was && !presence.Online {
		c.log.Info("offline", "node", name)
		presence.Radios = c.inventory[name].Radios // still worth showing
	}
	c.inventory[name] = presence
	m := c.members[name]
	if m == nil && presence.Online {
		m = c.adopt(name)
	}
	if m != nil {
		m.run.gather()
	} else if h := c.holds[name]; h != nil {
		h.announced(presence)
	}
}

func (c *Controller) online(name string) bool {
	return c.inventory[name] != nil && c.inventory[name].Online
}
