package nl80211

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/internal/model/phy"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// A bssPlan is what the network of an access point and its stations (a BSS) starts with. Only its channel can change.
type bssPlan struct {
	network  radio.Network
	channel  radio.Channel // 0 for a station that scans them all
	standard radio.Standard
	width    radio.Width
}

// A bss is a radio's part in such a network.
type bss struct {
	bssPlan
	daemon *daemon
	// streams is the most that the radio sends on.
	streams int
	// joinsSeen is the daemon's count of joins when the settings were last seen to.
	joinsSeen int
	// lacksVHT says that a station's latest access point has no 802.11ac.
	lacksVHT bool
}

// joinBSS starts an access point and waits for it, or starts a station and does not.
func (d *device) joinBSS(request radio.Request, listener radio.Listener) error {
	plan, err := d.planBSS(request)
	if err != nil {
		return err
	}
	if err := d.checkAddress(plan.network.Address); err != nil {
		return err
	}
	if err := d.addOwnInterface(interfaceTypes[plan.network.Mode]); err != nil {
		return err
	}
	d.mode = plan.network.Mode
	d.bss = &bss{bssPlan: plan, streams: cmp.Or(request.Wanted.Streams, 1)}
	d.retune(cmp.Or(plan.channel, d.card.defaultChannel()).Megahertz())
	// The first frames then keep to the rate too. A refusal is reported when the rate is set again.
	_ = d.maskRates(rateChoice{rate: request.Wanted.Rate, mcs: request.Wanted.MCS, streams: d.bss.streams})
	if d.mode == radio.AccessPoint {
		// It is set once hostapd has started, so that the window is known. A refusal is remembered.
		d.window = mac.DefaultWindow
		err = d.startHostapd()
	} else {
		err = d.startSupplicant(request.Wanted)
	}
	if err != nil {
		return err
	}
	return d.openNetwork(plan.network, listener)
}

// planBSS refuses what the card cannot do.
func (d *device) planBSS(request radio.Request) (bssPlan, error) {
	plan := bssPlan{
		network:  request.Network,
		channel:  request.Channel,
		standard: cmp.Or(request.Wanted.Standard, radio.Legacy),
		width:    cmp.Or(request.Wanted.Width, phy.Narrow),
	}
	if plan.network.Mode == radio.AccessPoint {
		plan.channel = cmp.Or(plan.channel, d.card.defaultChannel())
	}
	if why := d.whyNoDaemon(plan.network.Mode); why != "" {
		return plan, errors.New(why)
	}
	return plan, d.checkBSS(plan, request.Wanted.Streams)
}

// checkBSS returns an error unless the card may take its part in a network, on so many streams.
func (d *device) checkBSS(plan bssPlan, streams int) error {
	shape := radio.Settings{
		Channel:  plan.channel,
		Standard: plan.standard,
		Width:    plan.width,
		Streams:  streams,
	}
	if err := d.card.checkSupport(shape); err != nil {
		return err
	}
	if plan.network.Mode == radio.AccessPoint {
		return d.checkWideChannel(plan.channel, plan.width)
	}
	// A station starts no network, so it may also join one where it must listen first.
	d.retune(d.megahertz)
	if plan.channel == 0 || d.card.mayListen(plan.channel) {
		return nil
	}
	return d.checkChannel(plan.channel)
}

// checkWideChannel returns an error unless the card may start a network on every 20 MHz of a channel.
func (d *device) checkWideChannel(primary radio.Channel, width radio.Width) error {
	if err := d.checkChannel(primary); err != nil {
		return err
	}
	const step = int(phy.Narrow)
	span, _ := phy.SpanOf(primary, width)
	for megahertz := span.Low + step/2; megahertz < span.High; megahertz += step {
		part := channelAt(megahertz)
		if why := d.card.forbidden(part); why != "" {
			return fmt.Errorf("at %v, channel %d takes in channel %d, and %s: use another, or less width",
				width, primary, part, why)
		}
	}
	return nil
}

// mayListen reports whether the card has a channel, and regulations leave it open to a station.
func (c card) mayListen(channel radio.Channel) bool {
	f, found := c.frequency(channel.Megahertz())
	return found && !f.Disabled
}

// readInterface reads the device's own. Until a station has an access point, the kernel gives it no channel,
// and a power that is not its own. Those that it will have then stand in for them.
func (d *device) readInterface() (readBack, error) {
	r, err := d.conn.read(d.iface.Index)
	if err != nil || d.mode != radio.Station || r.megahertz != 0 {
		return r, err
	}
	waiting := readBack{megahertz: d.bss.channel.Megahertz(), power: d.acceptedPower}
	if limit := d.card.powerLimit(d.megahertz); limit != nil && waiting.power != nil {
		waiting.power = new(min(*waiting.power, *limit))
	}
	return waiting, nil
}

// stayAwake turns off a station's power saving, with which its access point would hold frames for the next beacon.
func (c conn) stayAwake(station *wifi.Interface) error {
	return c.do(unix.NL80211_CMD_SET_POWER_SAVE, func(ae attributes) {
		ae.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(station.Index))
		ae.Uint32(unix.NL80211_ATTR_PS_STATE, unix.NL80211_PS_DISABLED)
	})
}
