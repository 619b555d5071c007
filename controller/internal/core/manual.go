package core

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/mac"
)

// A person waits this long for a setting, and longer if a radio must first be set up.
const answerTimeout, claimTimeout = 3 * time.Second, 10 * time.Second

// An Outcome is what came of a setting by hand at one node.
type Outcome struct {
	protocol.Result
	Radio protocol.Settings // as read back
	Lease Lease
}

// Set asks the nodes for one setting, power or backoff, and calls done when each has
// answered or been given up. A free node is leased first; one in the person's run is pinned.
func (c *Controller) Set(who string, nodes []string, wanted protocol.Settings, done func(map[string]Outcome)) {
	outcomes, asked := map[string]Outcome{}, describe(wanted)
	for _, node := range nodes {
		conclude := func(answer *protocol.Answer, excuse string) {
			o := Outcome{Result: asked}
			if o.Refused = excuse; answer != nil {
				o.Radio, o.Refused = answer.Radio, "the node said nothing of it"
				if at := slices.IndexFunc(answer.Results, func(r protocol.Result) bool { return r.Setting == asked.Setting }); at >= 0 {
					o.Result = answer.Results[at]
				}
			}
			o.Lease, _ = c.holder(node)
			if outcomes[node] = o; len(outcomes) == len(nodes) {
				done(outcomes)
			}
		}
		if err := c.set(who, node, wanted, crowding(len(nodes)), conclude); err != nil {
			conclude(nil, err.Error())
		}
	}
	c.expire()
}

func describe(wanted protocol.Settings) protocol.Result {
	switch {
	case wanted.AutoPower:
		return protocol.Result{Setting: "power", Asked: "auto"}
	case wanted.Power != nil:
		return protocol.Result{Setting: "power", Asked: wanted.Power.String()}
	}
	return protocol.Result{Setting: "backoff", Asked: wanted.Backoff.String()}
}

func (c *Controller) set(who, node string, wanted protocol.Settings, crowd time.Duration, conclude func(*protocol.Answer, string)) error {
	if err := c.others(who, []string{node}); err != nil {
		return err
	} else if !c.online(node) {
		return errors.New("it is offline")
	} else if m := c.members[node]; m != nil {
		return m.pin(wanted, conclude)
	}
	if lease, held := c.leases[node]; !held || lease.Implicit {
		c.leases[node] = Lease{Holder: who, Until: c.now().Add(ImplicitLease).Round(0), Implicit: true}
	}
	h := c.holds[node]
	if h != nil && h.released {
		h.forget()
		h = nil
	}
	if h == nil {
		h = c.newHold(node)
	}
	h.crowd = crowd
	h.await(h.change(wanted)+crowd.Truncate(time.Second), conclude)
	return nil
}

// pins are the settings of a member that a person has taken from the allocator and the file's events.
type pins struct{ power, backoff bool }

func (p pins) leaveAlone(s protocol.Settings) protocol.Settings {
	if p.power {
		s.Power, s.AutoPower = nil, false
	}
	if p.backoff {
		s.Backoff, s.Window = 0, 0
	}
	return s
}

func (p pins) names() (names []string) {
	if p.power {
		names = append(names, "power")
	}
	if p.backoff {
		names = append(names, "backoff")
	}
	return names
}

func (m *member) pin(wanted protocol.Settings, conclude func(*protocol.Answer, string)) error {
	r := m.run
	if r.phase != running {
		return fmt.Errorf("run %s is starting or ending: try again", r.ID)
	} else if m.Wired {
		return fmt.Errorf("it uses no radio in run %s", r.ID)
	}
	if wanted.Backoff == 0 && !m.pinned.power {
		m.pinned.power, m.unpinned.Power, m.unpinned.AutoPower = true, m.asked.Power, m.asked.Power == nil
	} else if wanted.Backoff > 0 && !m.pinned.backoff {
		m.pinned.backoff, m.unpinned.Backoff = true, cmp.Or(m.asked.Backoff, mac.MeanBackoff(cmp.Or(m.asked.Window, mac.DefaultWindow), mac.Slot))
	}
	asked := describe(wanted)
	r.warn("%s: %s pinned at %s by hand, at %.1f s", m.Name, asked.Setting, asked.Asked, r.elapsed().Seconds())
	m.change(protocol.Change{Settings: wanted})
	m.await(answerTimeout, conclude)
	return nil
}

// Unpin gives nodes the settings that they had, and gives them back to their run's allocator, and returns those that were pinned.
func (c *Controller) Unpin(who string, nodes []string) (unpinned []string, err error) {
	if err := c.others(who, nodes); err != nil {
		return nil, err
	}
	for _, node := range nodes {
		if m := c.members[node]; m != nil && m.pinned != (pins{}) && m.run.phase == running {
			m.change(protocol.Change{Settings: m.unpinned})
			m.pinned, m.unpinned, unpinned = pins{}, protocol.Settings{}, append(unpinned, node)
			m.run.warn("%s: unpinned at %.1f s", node, m.run.elapsed().Seconds())
		}
	}
	return unpinned, nil
}
