package nl80211

// This file moves a radio that has a mode to another channel. It leaves its network and joins it again there.
// The interface stays, and with it the address and every socket.

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/airloop/airloop/radio"
)

// moveNetwork goes back to the earlier channel if the network does not start on the new one.
// It does not wait for a station to find its access point, which may move later.
func (d *device) moveNetwork(channel radio.Channel) error {
	if d.isOn(channel) {
		return nil
	}
	if err := d.checkMove(channel); err != nil {
		return err
	}
	before := channelAt(d.megahertz)
	if d.bss != nil {
		before = d.bss.channel
	}
	err := d.rejoin(channel)
	if err == nil {
		d.lostNetwork = ""
		return nil
	}
	if backErr := d.rejoin(before); backErr != nil {
		d.lostNetwork = backErr.Error()
		return errors.Join(err, fmt.Errorf("go back to the earlier channel: %w", backErr))
	}
	d.lostNetwork = ""
	return err
}

// isOn reports whether the radio is in its network on a channel, or is a station that looks for it there.
func (d *device) isOn(channel radio.Channel) bool {
	if d.bss != nil && d.bss.daemon.current().ending != "" {
		return false
	}
	if d.bss != nil && d.bss.channel == channel {
		return true
	}
	r, err := d.conn.read(d.iface.Index)
	return err == nil && r.megahertz != 0 && r.megahertz == channel.Megahertz()
}

// checkMove refuses a channel that regulations close to the radio, or that does not suit its standard and width.
func (d *device) checkMove(channel radio.Channel) error {
	if d.bss == nil {
		return d.checkChannel(channel)
	}
	plan := d.bss.bssPlan
	plan.channel = channel
	return d.checkBSS(plan, d.bss.streams)
}

// rejoin takes channel 0 for a station that scans them all.
func (d *device) rejoin(channel radio.Channel) error {
	if err := d.leaveNetwork(); err != nil {
		return err
	}
	d.awaitRules(channel, d.checkMove)
	join := d.rejoinPeers
	if d.bss != nil {
		join = d.restartDaemon
	}
	if err := join(channel); err != nil {
		return err
	}
	// The kernel keeps a fixed power, but any other follows the channel's limit.
	return d.enforceCap()
}

func (d *device) leaveNetwork() error {
	if d.bss == nil {
		return d.leavePeers()
	}
	d.bss.daemon.process.stop()
	// Some versions of the daemons take the interface down as they end.
	return explain("bring "+d.iface.Name+" up", d.system.setUp(d.iface.Name, true))
}

func (d *device) rejoinPeers(channel radio.Channel) error {
	if err := d.joinPeers(channel); err != nil {
		return err
	}
	d.renewRate()
	return nil
}

// restartDaemon need not set the rates again, since their mask covers every band and stays with the interface.
func (d *device) restartDaemon(channel radio.Channel) error {
	d.bss.channel = channel
	d.retune(cmp.Or(channel, d.card.defaultChannel()).Megahertz())
	if d.mode == radio.AccessPoint {
		return d.startHostapd()
	}
	return d.startSupplicant(radio.Settings{})
}
