package core

import (
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/loop"
)

// A retained "online" can outlive its agent: a broker sends no will when it has crashed, nor for a client whose
// rights were revoked. So the controller asks each node that has been quiet for a while. It does that by
// telling it to stop a run that it is not in, which agents of every release answer and which changes nothing.

const (
	// A node is asked after quietTime, again each askPeriod, and is taken for offline after so many askings.
	quietTime  = 15 * time.Second
	askPeriod  = 500 * time.Millisecond
	mostAsking = 10
	// confirmTime is the least that a run waits for an optional node to answer.
	confirmTime = 2 * time.Second
)

// A liveness is what the controller knows of whether one node's agent is really there.
type liveness struct {
	controller *Controller
	node       string
	timer      *loop.Timer
	unanswered int
	// claimed is the presence of a node that is listed as offline only for its silence, or nil.
	claimed *protocol.Presence
}

func (c *Controller) pingRun() string { return "ping-" + c.config.Instance }

// watchLiveness takes a presence that has come from the broker. It may be an old one, so a new node is soon asked.
func (c *Controller) watchLiveness(node string, online bool) {
	l := c.liveness[node]
	if l != nil && l.claimed != nil {
		// It has reconnected, or the broker has repeated itself. Asking again tells which.
		l.claimed = nil
		l.unanswered = 0
		l.timer.After(askPeriod)
	}
	switch {
	case !online:
		c.forgetLiveness(node)
	case l == nil && c.config.Shared:
		l = &liveness{controller: c, node: node}
		l.timer = c.clock.NewTimer(l.ask)
		l.timer.After(heartbeat + stagger(len(c.liveness)))
		c.liveness[node] = l
	}
}

func (c *Controller) forgetLiveness(node string) {
	if l := c.liveness[node]; l != nil {
		l.timer.Stop()
		delete(c.liveness, node)
	}
}

// heardFrom takes any message that a node's agent has just sent.
func (c *Controller) heardFrom(node string) {
	l := c.liveness[node]
	if l == nil {
		return
	}
	wasAsked := l.unanswered > 0
	l.unanswered = 0
	l.timer.After(quietTime)
	if l.claimed != nil {
		c.takePresence(node, l.claimed)
		l.claimed = nil
	} else if m := c.members[node]; m != nil && wasAsked {
		m.run.gather()
	}
}

func (l *liveness) ask() {
	c := l.controller
	if l.unanswered >= mostAsking && l.claimed == nil {
		presence := c.inventory[l.node]
		c.log.Warn("the broker says that the node is online, but it does not answer", "node", l.node)
		offline := *presence
		offline.Online = false
		c.takePresence(l.node, &offline)
		l.claimed = presence
	}
	l.unanswered++
	c.pings++
	c.publish(c.prefix.Command(l.node), &protocol.Command{Run: c.pingRun(), Seq: c.pings, Stop: true})
	if l.claimed != nil {
		l.timer.After(quietTime)
		return
	}
	l.timer.After(askPeriod)
}

// confirm asks a node at once. It reports whether an answer is now awaited.
func (c *Controller) confirm(node string) bool {
	l := c.liveness[node]
	if l != nil {
		l.ask()
	}
	return l != nil
}

// unconfirmed reports whether a node has been asked, and has not answered yet.
func (c *Controller) unconfirmed(node string) bool {
	return c.liveness[node] != nil && c.liveness[node].unanswered > 0
}
