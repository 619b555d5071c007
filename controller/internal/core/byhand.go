package core

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/setting"
)

// A person waits answerTimeout for a setting, and claimTimeout if the radio must first be set up.
const (
	answerTimeout = 3 * time.Second
	claimTimeout  = 10 * time.Second
)

// An Outcome is what came of settings by hand at one node.
type Outcome struct {
	// Results has one for each setting, in the order in which they are applied.
	Results []protocol.Result
	Radio   setting.Values // as read back
	Lease   Lease
}

// Set asks the nodes for some settings, and calls done when each has answered or been
// given up. A free node is leased first; one in the person's run is pinned.
func (c *Controller) Set(who string, nodes []string, wanted setting.Values, done func(map[string]Outcome)) {
	outcomes := map[string]Outcome{}
	for _, node := range nodes {
		conclude := func(answer *protocol.Answer, whyNot string) {
			outcome := OutcomeOf(wanted, answer, whyNot)
			outcome.Lease, _ = c.holder(node)
			outcomes[node] = outcome
			if len(outcomes) == len(nodes) {
				done(outcomes)
			}
		}
		if err := c.set(who, node, wanted, crowding(len(nodes)), conclude); err != nil {
			conclude(nil, err.Error())
		}
	}
	c.expire()
}

// OutcomeOf finds the wanted settings in a node's answer. Without an answer, each is refused with whyNot.
func OutcomeOf(wanted setting.Values, answer *protocol.Answer, whyNot string) Outcome {
	if answer == nil {
		answer = new(protocol.Answer)
	} else {
		whyNot = "the node said nothing of it"
	}
	outcome := Outcome{Radio: answer.Radio}
	for _, asked := range wanted.Describe() {
		result := protocol.Result{Setting: asked.Setting, Asked: asked.Asked, Refused: whyNot}
		isOfSetting := func(r protocol.Result) bool { return r.Setting == asked.Setting }
		if at := slices.IndexFunc(answer.Results, isOfSetting); at >= 0 {
			result = answer.Results[at]
		}
		outcome.Results = append(outcome.Results, result)
	}
	return outcome
}

func (c *Controller) set(who, node string, wanted setting.Values, crowding time.Duration, conclude answerHandler) error {
	if err := c.others(who, []string{node}); err != nil {
		return err
	}
	if !c.online(node) {
		return errors.New("it is offline")
	}
	if m := c.members[node]; m != nil {
		return m.pin(wanted, conclude)
	}
	if err := c.checkChange(node, wanted); err != nil {
		return err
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
	h.crowding = crowding
	askedBefore := h.asked
	patience := h.change(wanted) + crowding.Truncate(time.Second)
	h.commands.await(patience, func(answer *protocol.Answer, whyNot string) {
		// What was refused must not be asked again of a restarted agent, nor count in later combinations.
		for _, group := range refusedGroups(wanted, answer) {
			h.asked = h.asked.Reverted(group, askedBefore)
		}
		conclude(answer, whyNot)
	})
	return nil
}

// pins are the settings of a member that a person has taken from the allocator and the file's events.
type pins struct {
	// byHand are the person's values, and before what the radio gets back.
	byHand, before setting.Values
}

func (p pins) hold(group string) bool { return slices.Contains(p.byHand.Groups(), group) }

// leaveAlone takes what is pinned out of a change.
func (p pins) leaveAlone(change setting.Values) setting.Values {
	return change.Without(p.byHand.Groups()...)
}

func (m *member) pin(wanted setting.Values, conclude answerHandler) error {
	r := m.run
	if r.phase != running {
		return fmt.Errorf("run %s is starting or ending: try again", r.ID)
	}
	if m.Wired {
		return fmt.Errorf("it uses no radio in run %s", r.ID)
	}
	if err := r.controller.checkChange(m.agent, wanted); err != nil {
		return err
	}
	if err := m.checkInRun(wanted); err != nil {
		return err
	}
	askedBefore := m.asked.Settings
	pinsBefore := m.radio.pins
	pins := &m.radio.pins
	for _, group := range pins.leaveAlone(wanted).Groups() {
		pins.before = pins.before.And(setting.Restoring(group, m.asked.Settings, m.radio.inForce))
	}
	pins.byHand = pins.byHand.Then(wanted)
	for _, asked := range wanted.Describe() {
		r.warn(pinnedByHand.At(m.Name, "%s pinned at %s by hand, at %.1f s", asked.Setting, asked.Asked, r.elapsed().Seconds()))
	}
	m.change(protocol.Change{Settings: wanted})
	m.commands.await(answerTimeout, func(answer *protocol.Answer, whyNot string) {
		// What was refused is not pinned, and must not be asked again of an agent that rejoins.
		for _, group := range refusedGroups(wanted, answer) {
			m.asked.Settings = m.asked.Settings.Reverted(group, askedBefore)
			pins.byHand = pins.byHand.Reverted(group, pinsBefore.byHand)
			pins.before = pins.before.Reverted(group, pinsBefore.before)
		}
		conclude(answer, whyNot)
	})
	return nil
}

// Unpin gives nodes back to their run, with the settings that they had. It returns those that were pinned.
func (c *Controller) Unpin(who string, nodes []string) (unpinned []string, err error) {
	if err := c.others(who, nodes); err != nil {
		return nil, err
	}
	for _, node := range nodes {
		m := c.members[node]
		if m == nil || m.radio.pins.byHand.IsZero() || m.run.phase != running {
			continue
		}
		m.change(protocol.Change{Settings: m.radio.pins.before})
		m.radio.pins = pins{}
		m.run.warn(pinnedByHand.At(node, "unpinned at %.1f s", m.run.elapsed().Seconds()))
		unpinned = append(unpinned, node)
	}
	return unpinned, nil
}
