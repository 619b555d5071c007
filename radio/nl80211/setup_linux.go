package nl80211

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// attachedSetup is what the inventory calls an interface that is used as it is.
const attachedSetup = "attached"

var setupInterfaces = map[Setup]wifi.InterfaceType{
	AccessPoint: wifi.InterfaceTypeAP,
	AdHoc:       wifi.InterfaceTypeAdHoc,
}

// setupFor returns the best setup that a card can have, or "" if it can have none.
func (n *Node) setupFor(c card, d driver) Setup {
	if d.keepsItsInterface.exists() {
		return ""
	}
	preferred := []Setup{AccessPoint, AdHoc}
	if d.badAccessPoint.exists() {
		preferred = []Setup{AdHoc, AccessPoint}
	}
	if n.config.Setup != "" {
		preferred = []Setup{n.config.Setup}
	}
	for _, setup := range preferred {
		// An ad hoc interface can carry the frames itself.
		if c.supports(setupInterfaces[setup]) && (setup == AdHoc || c.canMonitor(d)) {
			return setup
		}
	}
	return ""
}

func (c card) supports(kind wifi.InterfaceType) bool {
	return slices.Contains(c.SupportedIftypes, kind)
}

// canMonitor reports whether frames can go through a monitor beside another interface. With an unknown
// driver, that is trusted only if it is mac80211 that provides the monitor.
func (c card) canMonitor(d driver) bool {
	inSoftware := slices.Contains(c.SoftwareIftypes, wifi.InterfaceTypeMonitor)
	return c.supports(wifi.InterfaceTypeMonitor) && (inSoftware || !d.unverified)
}

// setUp follows the order that the kernel needs: an interface that beacons, then a
// monitor, and the window last, since bringing an interface up resets it.
func (d *device) setUp(channel radio.Channel, listener radio.Listener) error {
	if err := d.addOwnInterface(setupInterfaces[d.setup]); err != nil {
		return err
	}
	d.rate = mac.DefaultRate
	if err := d.startNetwork(channel); err != nil {
		return err
	}
	if !d.card.canMonitor(d.driver) {
		return d.openEthernet(listener)
	}
	if err := d.openMonitor(listener); err != nil {
		return err
	}
	if d.can.NoWindow == "" {
		// A refusal is remembered, and pacing takes the window's place.
		_ = d.SetWindow(mac.DefaultWindow)
	}
	return nil
}

// startNetwork has the device's interface beacon on a channel.
func (d *device) startNetwork(channel radio.Channel) error {
	if err := d.checkChannel(channel); err != nil {
		return err
	}
	d.retune(channel.Megahertz())
	start := d.startAccessPoint
	if d.setup == AdHoc {
		start = d.startAdHoc
	}
	if err := start(channel); err != nil {
		return err
	}
	// Only now can the owner's power be read. It may be below the cap, and must then stay.
	if err := d.enforceCap(); err != nil {
		return err
	}
	d.renewRate()
	return nil
}

func (d *device) stopNetwork() error {
	if d.setup == AdHoc {
		return explain("leave the ad hoc network", d.conn.onInterface(unix.NL80211_CMD_LEAVE_IBSS, d.iface.Index))
	}
	return explain("stop the access point", d.conn.onInterface(unix.NL80211_CMD_STOP_AP, d.iface.Index))
}

func (d *device) startAccessPoint(channel radio.Channel) error {
	if err := d.conn.startAP(d.iface.Index, channel.Megahertz(), d.card.address()); err != nil {
		return explain(fmt.Sprintf("start an access point on channel %d", channel), err)
	}
	// A driver that refuses has 9 µs slots at 5 GHz anyway.
	_ = d.conn.shortSlot(d.iface.Index)
	return nil
}

// startAdHoc joins the BSSID that all of airloop's frames carry, so the card hears them without being promiscuous.
func (d *device) startAdHoc(channel radio.Channel) error {
	// A driver that holds broadcasts for the beacon must not wait a whole second for each.
	const usualInterval = 100
	network := adHocNetwork{
		ssid:           networkName,
		bssid:          airloopBSSID,
		megahertz:      channel.Megahertz(),
		beaconInterval: beaconInterval,
		closed:         d.card.canMonitor(d.driver),
	}
	if d.driver.unverified || d.driver.holdsBroadcasts.exists() {
		network.beaconInterval = usualInterval
	}
	err := d.conn.joinAdHoc(d.iface.Index, network)
	if err == nil {
		err = d.awaitChannel()
	}
	return explain(fmt.Sprintf("start an ad hoc network on channel %d", channel), err)
}

// awaitChannel waits for a join, which the kernel accepts at once and carries out later. Until then
// it drops frames without a word, and some drivers forget the multicast rate.
func (d *device) awaitChannel() error {
	const (
		polls = 500
		pause = 20 * time.Millisecond
	)
	for range polls {
		r, err := d.conn.read(d.iface.Index)
		if err != nil || r.megahertz != 0 {
			return err
		}
		d.system.sleep(pause)
	}
	return errors.New("the driver accepted that, and never tuned to the channel")
}
