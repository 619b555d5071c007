package core

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/radio"
)

// linksShown is the most senders that are listed for one node, the best first.
const linksShown = 12

// A Status is what is known of one node.
type Status struct {
	Online           bool
	Software, Kernel string
	Can              radio.Capabilities // of the radio in use, or else the first
	Asked, Radio     protocol.Settings
	Pinned           []string
	Lease            *Lease
	At               *channel.Point // by the last file that placed it
}

// A sight is what the last run to use a node saw of it.
type sight struct {
	at     *channel.Point
	run    string
	flows  []spec.Flow
	window *protocol.Window
	when   time.Duration
}

// Names lists every node that has been heard of, in no order.
func (c *Controller) Names() []string {
	names := slices.Collect(maps.Keys(c.inventory))
	for name := range c.leases {
		if c.inventory[name] == nil {
			names = append(names, name)
		}
	}
	return names
}

// Knows reports whether a node has announced itself under just this name.
func (c *Controller) Knows(node string) bool { return c.inventory[node] != nil }

// Forget takes nodes out of the inventory until they come online again, and ends their leases.
func (c *Controller) Forget(nodes []string) {
	for _, node := range nodes {
		c.endLease(node)
		delete(c.inventory, node)
	}
}

// Status describes any node, also one that has never been seen.
func (c *Controller) Status(node string) (s Status) {
	if p := c.inventory[node]; p != nil {
		if s.Online, s.Software, s.Kernel = p.Online, p.Software, p.Kernel; len(p.Radios) > 0 {
			s.Can = p.Radios[0]
			s.Radio.Power = s.Can.IdlePower
		}
	}
	if m := c.members[node]; m != nil && m.settled > 0 && !m.Wired {
		s.Can, s.Asked, s.Radio, s.Pinned = m.can, m.asked.Settings, m.radio, m.pinned.names()
	} else if h := c.holds[node]; h != nil && !h.released {
		if s.Asked = h.asked; h.joined {
			s.Can, s.Radio = *cmp.Or(h.can, &s.Can), h.radio
		}
	}
	if !s.Online {
		s.Radio = protocol.Settings{}
	}
	if lease, held := c.holder(node); held {
		s.Lease = &lease
	}
	if seen := c.sights[node]; seen != nil {
		s.At = seen.at
	}
	return s
}

// A Link is what one node heard of another, in the last round in which it counted.
type Link struct {
	From, To string
	Signal   *radio.Power
	Delivery *float64 // of broadcasts
	Age      time.Duration
}

// Links lists the best links into each node.
func (c *Controller) Links() (links []Link) {
	for _, to := range slices.Sorted(maps.Keys(c.sights)) {
		heard := c.linksInto(to)
		quality := func(l Link) float64 {
			return 1000**cmp.Or(l.Delivery, new(1.0)) + float64(*cmp.Or(l.Signal, new(radio.Power(-200))))
		}
		slices.SortFunc(heard, func(a, b Link) int { return cmp.Or(cmp.Compare(quality(b), quality(a)), cmp.Compare(a.From, b.From)) })
		links = append(links, heard[:min(len(heard), linksShown)]...)
	}
	return links
}

func (c *Controller) linksInto(to string) (links []Link) {
	seen := c.sights[to]
	if seen.window == nil {
		return nil
	}
	senders := slices.Collect(maps.Keys(seen.window.Signal))
	for _, counts := range seen.window.Counts {
		senders = slices.AppendSeq(senders, maps.Keys(counts.From))
	}
	slices.Sort(senders)
	for _, from := range slices.Compact(senders) {
		sender := c.sights[from]
		if sender == nil {
			continue
		}
		link := Link{From: from, To: to, Age: c.clock.Now() - seen.when}
		if strength, measured := seen.window.Signal[from]; measured {
			link.Signal = &strength
		}
		if sender.run == seen.run && sender.window != nil && sender.window.Round == seen.window.Round {
			link.Delivery = delivery(seen.flows, sender.window.Counts, seen.window.Counts, from)
		}
		links = append(links, link)
	}
	return links
}

// delivery leaves out the flows that send each frame to one neighbour.
func delivery(flows []spec.Flow, sender, receiver protocol.Counts, from string) *float64 {
	var sent, received int64
	for _, f := range flows {
		if f.Transport == spec.Coded || f.Transport == spec.Broadcast {
			sent, received = sent+sender[f.Name].Sent, received+receiver[f.Name].From[from].Received
		}
	}
	if sent <= 0 {
		return nil
	}
	return new(min(1, max(0, rounded(float64(received)/float64(sent)))))
}
