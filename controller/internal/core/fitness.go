package core

import (
	"fmt"
	"slices"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/radio"
)

// check says why the node cannot take part, if that is known beforehand.
func (m *member) check(presence *protocol.Presence) error {
	m.presence = presence
	if err := m.checkVersion(); err != nil {
		return err
	}
	wired := func(w spec.Wire) bool { return slices.Contains(w.Between[:], m.ledger.node) }
	if presence.WireAddress == "" && slices.ContainsFunc(m.run.Experiment.Wires, wired) {
		return fmt.Errorf("%s: the file has wires there: start its agent with --wire-address", m.Name)
	}
	if err := m.checkApps(); err != nil || m.Wired {
		return err
	}
	if len(presence.Radios) == 0 {
		return fmt.Errorf("%s: its agent has no radio to offer: run airloop-agent doctor there, with the agent's flags", m.Name)
	}
	m.can = presence.Radios[0]
	if named := slices.IndexFunc(presence.Radios, func(c radio.Capabilities) bool { return c.Is(m.Radio.Interface) }); named >= 0 {
		m.can = presence.Radios[named]
	} else if m.Radio.Interface != "" && presence.World == "" {
		var names []string
		for _, c := range presence.Radios {
			names = append(names, c.Name)
		}
		return fmt.Errorf("%s: %s", m.Name, document.Unknown("radio", m.Radio.Interface, names))
	}
	m.asked.Settings = protocol.Settings{Settings: m.Radio.Settings, Backoff: m.Radio.Backoff}
	m.asked.Power = m.Radio.StartingPower(m.can.PowerRange)
	if wanted, limits := m.Radio.PowerRange, m.can.PowerRange; wanted != nil && limits != nil && m.Radio.Channel == 0 && m.Radio.Country == "" {
		if _, some := wanted.Within(*limits); !some {
			return fmt.Errorf("%s: power_range %v is outside this radio's %v", m.Name, wanted, limits)
		}
	}
	if lack := m.lacks(); lack != "" {
		return fmt.Errorf("%s: %s: %s", m.Name, m.can.Name, lack)
	}
	return nil
}

// lacks says what the file asks of the radio that it is known not to do.
func (m *member) lacks() string {
	switch wanted, can := m.Radio, m.can; {
	case can.Unusable != "":
		return can.Unusable
	case m.asked.Power != nil && can.NoPower != "":
		return "set power: " + can.NoPower
	case wanted.Window != 0 && can.NoWindow != "":
		return "set cw: " + can.NoWindow + ": give backoff instead, which the agent can do by pacing"
	case wanted.Network.Mode != "" && !slices.Contains(can.Modes, wanted.Network.Mode):
		return fmt.Sprintf("it cannot be put in %s mode: its driver has none, or it is emulated or attached", wanted.Network.Mode)
	case wanted.Channel != 0 && wanted.Country == "" && can.Channels != nil && !slices.Contains(can.Channels, wanted.Channel):
		return fmt.Sprintf("it may not use channel %d as it is: give radio.country, or choose from %v", wanted.Channel, can.Channels)
	}
	return ""
}
