package core

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/phy"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/registry"
	"github.com/airloop/airloop/radio"
)

// check says why the node cannot take part, if that is known beforehand. It also
// picks the node's radio, and the settings to start it with.
func (m *member) check(presence *protocol.Presence) error {
	m.presence = presence
	if err := m.checkAbilities(); err != nil {
		return err
	}
	endsHere := func(w spec.Wire) bool { return slices.Contains(w.Between[:], m.index) }
	if presence.WireAddress == "" && slices.ContainsFunc(m.run.Experiment.Wires, endsHere) {
		return fmt.Errorf("%s: the file has wires there: start its agent with --wire-address", m.Name)
	}
	if err := m.apps.check(); err != nil {
		return err
	}
	if m.Wired {
		return nil
	}
	if err := m.pickRadio(); err != nil {
		return err
	}
	m.asked.Settings = m.Radio.Settings
	if power := m.Radio.StartingPower(m.radio.can.PowerRange); power != nil && m.radio.can.NoPower == "" {
		m.asked.Settings = m.asked.Settings.And(setting.Power.To(*power))
	}
	if err := m.checkPowerRange(); err != nil {
		return err
	}
	if lack := m.radioLacks(); lack != "" {
		return fmt.Errorf("%s: %s: %s", m.Name, m.radio.can.Name, lack)
	}
	return nil
}

// checkAbilities refuses an agent that is too old for what the file asks in so many words.
func (m *member) checkAbilities() error {
	for _, need := range append(m.ownNeeds(), needs(m.run.Experiment)...) {
		if !slices.Contains(m.presence.Abilities, need.Ability) {
			return fmt.Errorf("%s: its agent, version %s, is too old for %s: install a newer one",
				m.Name, m.presence.Software, need.For)
		}
	}
	return nil
}

// ownNeeds are those that only some of a run's nodes may have.
func (m *member) ownNeeds() (needed []transport.Need) {
	e := m.run.Experiment
	if m.inNetwork() || slices.ContainsFunc(e.SettingsOf(m.index), setting.Values.NeedsWiFi) {
		needed = append(needed, transport.Need{Ability: protocol.OrdinaryWiFi, For: "access points, 802.11n, rate control, rts and retries"})
	}
	if m.Captures {
		needed = append(needed, transport.Need{Ability: protocol.Captures, For: "capture"})
	}
	if m.moves() && e.Travels() {
		needed = append(needed, transport.Need{Ability: protocol.Travels, For: "speed and mobility"})
	}
	return needed
}

func needs(e *spec.Experiment) []transport.Need {
	var needed []transport.Need
	for _, family := range registry.Transports.UsedBy(e.Flows).Families() {
		if family.Needs != nil {
			needed = append(needed, family.Needs(e)...)
		}
	}
	if e.OfferChanges() != nil {
		needed = append(needed, transport.Need{Ability: protocol.ChangesOffers, For: "events that change a flow's rate or packet_size"})
	}
	// These came with the ability to take turns.
	if e.Calibrate {
		needed = append(needed, transport.Need{Ability: protocol.TakesTurns, For: "calibration"})
	}
	if e.Allocator.AdjustRate && e.Allocator.Method.Searches() {
		needed = append(needed, transport.Need{Ability: protocol.TakesTurns, For: "adjust: rate"})
	}
	if e.Allocator.Method == spec.FirstGuess && e.Allocator.Placement == spec.AtNodes {
		needed = append(needed, transport.Need{Ability: protocol.TakesTurns, For: "method: first-guess on the nodes"})
	}
	return needed
}

// pickRadio takes the one that the file names, or else the first. An emulated node has only one, by any name.
func (m *member) pickRadio() error {
	radios := m.presence.Radios
	if len(radios) == 0 {
		return fmt.Errorf("%s: its agent has no radio to offer: run airloop-agent doctor there, with the agent's flags", m.Name)
	}
	named := slices.IndexFunc(radios, func(c radio.Capabilities) bool { return c.Is(m.Radio.Interface) })
	m.radio.can = radios[max(0, named)]
	if named >= 0 || m.Radio.Interface == "" || m.emulated() {
		return nil
	}
	var names []string
	for _, c := range radios {
		names = append(names, c.Name)
	}
	return fmt.Errorf("%s: %s", m.Name, document.Unknown("radio", m.Radio.Interface, names))
}

// checkPowerRange cannot tell if the file moves the radio to another channel or country, whose limits differ.
func (m *member) checkPowerRange() error {
	wanted := m.Radio.PowerRange
	limits := m.radio.can.PowerRange
	moves := setting.Channel.Of(m.asked.Settings) != 0 || setting.Country.Of(m.asked.Settings) != ""
	if wanted == nil || limits == nil || moves {
		return nil
	}
	if _, some := wanted.Within(*limits); !some {
		return fmt.Errorf("%s: power_range %v is outside this radio's %v", m.Name, wanted, limits)
	}
	return nil
}

// radioLacks says what the file asks of the radio that it is known not to do.
func (m *member) radioLacks() string {
	can := m.radio.can
	if lack := cmp.Or(can.Unusable, m.asked.Settings.Lack(can)); lack != "" {
		return lack
	}
	if mode := m.Radio.Network.Mode; mode != "" && !slices.Contains(can.Modes, mode) {
		return fmt.Sprintf("it cannot be put in %s mode: its driver has none, or it is attached, or emulated in another medium than wifi", mode)
	}
	if lack := cmp.Or(m.networkLack(), phy.Lack(m.asked.Settings.Radio(), can.Standards)); lack != "" {
		return lack
	}
	channel := setting.Channel.Of(m.asked.Settings)
	keepsCountry := setting.Country.Of(m.asked.Settings) == ""
	if channel != 0 && keepsCountry && can.Channels != nil && !slices.Contains(can.Channels, channel) {
		if can.NoCountry != "" {
			return fmt.Sprintf("it may not use channel %d, and %s: choose from %v", channel, can.NoCountry, can.Channels)
		}
		return fmt.Sprintf("it may not use channel %d as it is: give radio.country, or choose from %v", channel, can.Channels)
	}
	return ""
}
