package nl80211

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/airloop/airloop/radio"
)

// Membership implements [radio.Member].
func (d *device) Membership() radio.Membership {
	if d.journal == nil {
		return radio.Membership{NotJoined: errRestored.Error()}
	}
	if d.setup != "" {
		return radio.Membership{} // Its network exists only so that the kernel takes settings.
	}
	peers, err := d.conn.peers(d.iface.Index, d.bss != nil)
	if err != nil {
		return radio.Membership{NotJoined: explain("list the peers of "+d.iface.Name, err).Error()}
	}
	if d.bss == nil {
		return radio.Membership{NotJoined: d.lostNetwork, Peers: peers}
	}
	d.followDaemon()
	d.notePeerRates(peers)
	return radio.Membership{NotJoined: d.whyNotJoined(), Peers: peers}
}

func (d *device) whyNotJoined() string {
	state := d.bss.daemon.current()
	switch {
	case state.joined:
		return ""
	case state.ending != "":
		return state.ending
	case state.trouble != "":
		return state.trouble
	}
	return d.whyNoAccessPoint()
}

// whyNoAccessPoint goes by the station's scans, since wpa_supplicant prints nothing of a network that does not suit it.
func (d *device) whyNoAccessPoint() string {
	network := d.bss.network
	heard := slices.DeleteFunc(d.conn.scanResults(d.iface.Index), func(ap heardAccessPoint) bool {
		return ap.ssid != network.SSID || d.bss.channel != 0 && ap.megahertz != d.bss.channel.Megahertz()
	})
	hasPassphrase := network.Passphrase != ""
	suits := func(ap heardAccessPoint) bool { return ap.encrypted == hasPassphrase }
	switch {
	case len(heard) == 0 && d.bss.channel == 0:
		return fmt.Sprintf("no access point called %q is heard on any channel", network.SSID)
	case len(heard) == 0:
		return fmt.Sprintf("no access point called %q is heard on channel %d", network.SSID, d.bss.channel)
	case slices.ContainsFunc(heard, suits):
		return fmt.Sprintf("it has heard the access point %q, and has not joined it", network.SSID)
	case hasPassphrase:
		return fmt.Sprintf("it has a passphrase, and the access point %q is open", network.SSID)
	}
	return fmt.Sprintf("the access point %q needs a passphrase", network.SSID)
}

// followDaemon sees to the settings each time that the daemon has joined or started the network anew.
func (d *device) followDaemon() {
	state := d.bss.daemon.current()
	if !state.joined || state.joins == d.bss.joinsSeen {
		return
	}
	d.bss.joinsSeen = state.joins
	if d.mode == radio.AccessPoint {
		d.renewWindow()
		return
	}
	d.followAssociation()
}

// followAssociation finds out what a station's new access point has left of its settings.
func (d *device) followAssociation() {
	for _, ap := range d.conn.scanResults(d.iface.Index) {
		if ap.associated {
			d.bss.lacksVHT = !ap.hasVHT
		}
	}
	// The kernel drops a fixed rate without a word if it is not basic there. Asked again, it says so.
	if d.maskRates(d.rateChoice()) != nil {
		d.rate = 0
		d.asked.MCS = nil
		d.updateCapabilities()
	}
}

// notePeerRates keeps the fastest rate that rate control has chosen, by which the kernel's queue is sized.
func (d *device) notePeerRates(peers []radio.Peer) {
	if len(peers) == 0 {
		return
	}
	fastest := slices.MaxFunc(peers, func(a, b radio.Peer) int { return cmp.Compare(a.Rate, b.Rate) })
	d.peerRate = fastest.Rate
	d.updateSending()
}
