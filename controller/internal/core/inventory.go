package core

import (
	"cmp"
	"maps"
	"slices"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/calibration"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/radio"
)

// A Status is what is known of one node.
type Status struct {
	Online           bool
	Software, Kernel string
	Can              radio.Capabilities // of the radio in use, or else the first
	Asked, Radio     setting.Values
	Pinned           []string
	Lease            *Lease
	At               *channel.Point // by the last file that placed it
	// Calibration is the latest, or nil. It is outdated if the card, its driver, its setup or the kernel has changed since.
	Calibration *calibration.Radio
	Outdated    bool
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

// Forget takes nodes out of the inventory until they come online again, with their links, and ends their leases.
func (c *Controller) Forget(nodes []string) {
	for _, node := range nodes {
		c.endLease(node)
		delete(c.inventory, node)
		delete(c.lastSeen, node)
		c.forgetLiveness(node)
	}
}

// Status describes any node, also one that has never been seen.
func (c *Controller) Status(node string) Status {
	var s Status
	if presence := c.inventory[node]; presence != nil {
		s = idleStatus(presence)
	}
	s.Calibration = c.calibrations[node]
	if s.Calibration != nil && s.Online {
		presence := c.inventory[node]
		isSame := func(can radio.Capabilities) bool { return s.Calibration.SameAs(cardOf(presence, can)) }
		s.Outdated = !slices.ContainsFunc(presence.Radios, isSame)
	}
	m := c.members[node]
	h := c.holds[node]
	switch {
	case m != nil && m.radio.confirmedSeq > 0 && !m.Wired:
		s.Can = m.radio.can
		s.Asked = m.asked.Settings
		s.Radio = m.radio.inForce
		s.Pinned = m.radio.pins.byHand.Groups()
	case h != nil && !h.released:
		s.Asked = h.asked
		if h.joined {
			s.Can = *cmp.Or(h.can, &s.Can)
			s.Radio = h.inForce
		}
	}
	if !s.Online {
		s.Radio = setting.Values{}
	}
	if lease, held := c.holder(node); held {
		s.Lease = &lease
	}
	if seen := c.lastSeen[node]; seen != nil {
		s.At = seen.at
	}
	return s
}

func idleStatus(presence *protocol.Presence) Status {
	s := Status{Online: presence.Online, Software: presence.Software, Kernel: presence.Kernel}
	if len(presence.Radios) > 0 {
		s.Can = presence.Radios[0]
	}
	if s.Can.IdlePower != nil {
		s.Radio = setting.Power.To(*s.Can.IdlePower)
	}
	return s
}
