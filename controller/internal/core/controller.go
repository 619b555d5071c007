// Package core keeps the inventory of a testbed, says who holds its nodes,
// and conducts its runs. It meets the agents only in the messages of package protocol.
package core

import (
	"log/slog"
	"time"

	"github.com/segmentio/encoding/json"

	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/calibration"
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
	// Shared says that it serves a testbed, and not one run of its own process. It then checks that nodes
	// are really online, and limits what one person can have waiting.
	Shared bool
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
	drops  protocol.DropCounter

	inventory    map[string]*protocol.Presence
	members      map[string]*member // the nodes that are in a run
	holds        map[string]*hold   // those that are set by hand outside one
	holdsMade    int
	leases       map[string]Lease
	expiry       *loop.Timer
	lastSeen     map[string]*lastSeen
	calibrations map[string]*calibration.Radio
	liveness     map[string]*liveness
	pings        uint64
}

// New starts to listen to the agents.
func New(config Config, clock *loop.Clock, b bus.Bus) *Controller {
	c := &Controller{
		config:       config,
		prefix:       config.Prefix,
		clock:        clock,
		bus:          b,
		log:          config.Log,
		drops:        protocol.DropCounter{Log: config.Log},
		inventory:    map[string]*protocol.Presence{},
		members:      map[string]*member{},
		holds:        map[string]*hold{},
		leases:       map[string]Lease{},
		lastSeen:     map[string]*lastSeen{},
		calibrations: map[string]*calibration.Radio{},
		liveness:     map[string]*liveness{},
	}
	c.expiry = clock.NewTimer(c.expire)
	b.Subscribe(c.prefix.Presence(protocol.Any), c.announced)
	bus.SubscribeToBoth(b, c.prefix.Answer(protocol.Any), c.answered, c.answeredValue)
	bus.SubscribeToBoth(b, c.prefix.Report(protocol.Any), c.reported, c.reportedValue)
	b.Subscribe(c.prefix.Output(protocol.Any), c.printed)
	return c
}

func (c *Controller) publish(topic string, m protocol.Message) {
	c.bus.Publish(topic, protocol.Encode(m))
}

func (c *Controller) now() time.Time { return c.config.Epoch.Add(c.clock.Now()) }

// Malformed counts the messages that it has dropped as such.
func (c *Controller) Malformed() int64 { return c.drops.Dropped }

func (c *Controller) decode(topic string, payload []byte, message protocol.Message) bool {
	// Reading reports is most of a controller's work, and this library is three times as fast as Go's.
	err := protocol.DecodeWith(json.Unmarshal, payload, message)
	if err != nil {
		c.dropMalformed(topic, err)
	}
	return err == nil
}

func (c *Controller) dropMalformed(topic string, cause error) {
	c.drops.Drop(topic, cause)
	if m := c.members[c.prefix.Node(topic)]; m != nil {
		m.garbled++
	}
}

// sender returns the member that a message on a topic is from, if it is about that member's run.
func (c *Controller) sender(topic, run string) *member {
	m := c.members[c.prefix.Node(topic)]
	if m == nil || m.run.ID != run {
		return nil
	}
	return m
}

func (c *Controller) reported(topic string, payload []byte) {
	var report protocol.Report
	if c.decode(topic, payload, &report) {
		c.takeReport(topic, &report)
	}
}

// reportedValue takes a report from an agent in this process.
func (c *Controller) reportedValue(topic string, value bus.Value) {
	report, err := value.(*protocol.Report).AsDecoded()
	if err != nil {
		c.dropMalformed(topic, err)
		return
	}
	c.takeReport(topic, report)
}

func (c *Controller) takeReport(topic string, report *protocol.Report) {
	c.heardFrom(c.prefix.Node(topic))
	if m := c.sender(topic, report.Run); m != nil {
		m.reported(report)
	}
}

func (c *Controller) printed(topic string, payload []byte) {
	var outputs protocol.Outputs
	if !c.decode(topic, payload, &outputs) {
		return
	}
	if m := c.sender(topic, outputs.Run); m != nil {
		m.apps.take(&outputs)
	}
}

func (c *Controller) answered(topic string, payload []byte) {
	var answer protocol.Answer
	if c.decode(topic, payload, &answer) {
		c.takeAnswer(topic, &answer)
	}
}

// answeredValue takes the last answer of an agent in this process.
func (c *Controller) answeredValue(topic string, value bus.Value) {
	answer, err := value.(*protocol.FinalAnswer).AsDecoded()
	if err != nil {
		c.dropMalformed(topic, err)
		return
	}
	c.takeAnswer(topic, answer)
}

func (c *Controller) takeAnswer(topic string, answer *protocol.Answer) {
	c.heardFrom(c.prefix.Node(topic))
	if m := c.sender(topic, answer.Run); m != nil {
		m.answered(answer)
		return
	}
	if h := c.holds[c.prefix.Node(topic)]; h != nil && answer.Run == h.id {
		h.answered(answer)
	}
}

func (c *Controller) announced(topic string, payload []byte) {
	name := c.prefix.Node(topic)
	if len(payload) == 0 {
		delete(c.inventory, name) // someone has cleared the retained message
		c.forgetLiveness(name)
		return
	}
	presence := new(protocol.Presence)
	if nodeset.CheckName(name) != nil || !c.decode(topic, payload, presence) {
		return
	}
	if !presence.Online && c.inventory[name] == nil {
		return // only a broker remembers it
	}
	c.watchLiveness(name, presence.Online)
	c.takePresence(name, presence)
}

func (c *Controller) takePresence(name string, presence *protocol.Presence) {
	wasOnline := c.online(name)
	switch {
	case presence.Online && !wasOnline:
		c.log.Info("online", "node", name)
	case wasOnline && !presence.Online:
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
