package core

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/radio"
)

// A Membership is a node's place in a Wi-Fi network of a run. It never holds the passphrase.
type Membership struct {
	Node      string
	Run       string
	Mode      radio.Mode
	SSID      string
	Protected bool
	Channel   radio.Channel
	// NotJoined says why a station has no access point, or why an access point is not up.
	NotJoined string

	// The rest is of a station that has joined. AccessPoint is a node's name, or else a MAC address.
	AccessPoint string
	Connected   time.Duration
	Downlink    Direction
	Uplink      Direction
}

// A Direction is one way between a station and its access point. What no driver tells is nil or zero.
type Direction struct {
	Signal *radio.Power  // at the receiver
	Rate   radio.BitRate // of the sender
}

// Memberships lists the nodes that have a mode, in every run that is going on.
func (c *Controller) Memberships() (memberships []Membership) {
	for _, r := range c.presentRuns() {
		byAddress := map[radio.Address]*member{}
		for _, m := range r.nodes {
			byAddress[m.radio.can.Address] = m
		}
		for _, m := range r.nodes {
			if !m.absent && !m.Wired && m.Radio.Network.Mode != "" {
				memberships = append(memberships, m.describeMembership(byAddress))
			}
		}
	}
	return memberships
}

func (m *member) describeMembership(byAddress map[radio.Address]*member) Membership {
	network := m.Radio.Network
	membership := Membership{
		Node:      m.agent,
		Run:       m.run.ID,
		Mode:      network.Mode,
		SSID:      network.SSID,
		Protected: network.Passphrase != "",
		Channel:   setting.Channel.Of(m.radio.inForce),
		NotJoined: m.notJoined(),
	}
	address := m.accessPoint()
	if network.Mode != radio.Station || address == (radio.Address{}) {
		return membership
	}

	// Each end's station table has the signal that it receives, and the bit rate at which it sends.
	atStation := m.stationTableEntry(address)
	membership.AccessPoint = address.String()
	membership.Connected = atStation.Connected
	membership.Downlink.Signal = atStation.Signal
	membership.Uplink.Rate = atStation.Rate
	if accessPoint := byAddress[address]; accessPoint != nil {
		atAccessPoint := accessPoint.stationTableEntry(m.radio.can.Address)
		membership.AccessPoint = accessPoint.agent
		membership.Uplink.Signal = atAccessPoint.Signal
		membership.Downlink.Rate = atAccessPoint.Rate
	}
	return membership
}

// stationTableEntry is zero if the node did not list that peer when it last reported.
func (m *member) stationTableEntry(address radio.Address) radio.Peer {
	if m.radio.membership == nil {
		return radio.Peer{}
	}
	peers := m.radio.membership.Peers
	at := slices.IndexFunc(peers, func(peer radio.Peer) bool { return peer.Address == address })
	if at < 0 {
		return radio.Peer{}
	}
	return peers[at]
}
