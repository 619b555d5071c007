package core

import (
	"errors"
	"fmt"
	"slices"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/model/phy"
	"github.com/airloop/airloop/radio"
)

// checkChange refuses a change that an online node is known not to take as a whole. A radio is given
// its settings one at a time, so it would otherwise be left with half of them.
func (c *Controller) checkChange(node string, change setting.Values) error {
	presence := c.inventory[node]
	if change.NeedsWiFi() && !slices.Contains(presence.Abilities, protocol.OrdinaryWiFi) {
		return fmt.Errorf("its agent, version %s, is too old for this setting: install a newer one", presence.Software)
	}
	status := c.Status(node)
	after := settingsAfter(change, status.Asked, status.Radio).Radio()
	if err := phy.Check(after); err != nil {
		return err
	}
	if lack := phy.Lack(after, status.Can.Standards); lack != "" {
		return errors.New(lack)
	}
	if err := checkChannel(change, status.Can); err != nil {
		return err
	}
	if phy.Beyond(after) && c.members[node] == nil {
		return errors.New("802.11n and ac need a network, which a radio has only in a run with mode ap or station")
	}
	return nil
}

// settingsAfter are those that must go together once a change has been made.
func settingsAfter(change, asked, inForce setting.Values) setting.Values {
	// Aggregation that was asked for earlier is merely idle under a standard that has none.
	asked = asked.Without(setting.Aggregation.GroupName())
	channel := setting.Channel.To(setting.Channel.Of(inForce))
	return channel.Then(asked).Then(change)
}

// checkChannel cannot tell if the change has a country, whose channels differ.
func checkChannel(change setting.Values, can radio.Capabilities) error {
	channel, given := setting.Channel.In(change)
	if !given || setting.Country.Of(change) != "" || can.Channels == nil || slices.Contains(can.Channels, channel) {
		return nil
	}
	if can.NoCountry != "" {
		return fmt.Errorf("it may not use channel %d, and %s: choose from %v", channel, can.NoCountry, can.Channels)
	}
	return fmt.Errorf("it may not use channel %d as it is: give a country too, or choose from %v", channel, can.Channels)
}

// checkInRun holds a change to the rules by which the run's file was read.
func (m *member) checkInRun(change setting.Values) error {
	after := settingsAfter(change, m.asked.Settings, m.radio.inForce)
	if _, problem := m.run.Experiment.SettingsProblem(m.index, after); problem != "" {
		return errors.New(problem)
	}
	pinsRate := slices.Contains(change.Groups(), setting.Rate.GroupName())
	if phy.Beyond(change.Radio()) && m.allocates(setting.Rate.Names) && !pinsRate {
		return fmt.Errorf("the allocator of run %s gives it rates of 802.11a/g: give a rate too, such as auto", m.run.ID)
	}
	return nil
}

// aroundPins returns the part of an event's settings that the node may be given.
func (m *member) aroundPins(settings setting.Values) setting.Values {
	pins := m.radio.pins
	free := pins.leaveAlone(settings)
	if pins.byHand.IsZero() || free.IsZero() {
		return free
	}
	if err := m.checkInRun(free); err != nil {
		m.run.warn(settingRefused.At(m.Name, "an event's settings do not go with those that are pinned: %v", err))
		return setting.Values{}
	}
	return free
}

// refusedGroups lists the groups of a change that a node's answer refuses.
func refusedGroups(change setting.Values, answer *protocol.Answer) (groups []string) {
	if answer == nil {
		return nil
	}
	for _, result := range answer.Results {
		group := setting.GroupOf(result.Setting)
		if result.Refused != "" && slices.Contains(change.Groups(), group) {
			groups = append(groups, group)
		}
	}
	return groups
}
