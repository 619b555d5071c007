package nl80211

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/mdlayher/wifi"

	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// A use is a card, and the way in which it is or would be run. What it can do follows from that.
type use struct {
	card      card
	driver    driver
	megahertz int
	// ownCountry is set if the card has rules apart from the machine's.
	ownCountry string

	// One of these three says how it is run.
	setup    Setup
	attached bool       // the interface is its owner's, and stays in its own network
	mode     radio.Mode // of a network that it was asked to join

	// iface is the interface that is in a network. It is nil until one has been added.
	iface *wifi.Interface
}

// plannedUse is that of a claim which asks for no network of its own.
func (n *Node) plannedUse(c card, megahertz int) use {
	u := use{
		card:       c,
		driver:     n.driverOf(c, megahertz),
		megahertz:  megahertz,
		ownCountry: n.conn.ownDomain(c.Index),
		iface:      c.find(n.config.Attach),
	}
	u.attached = u.iface != nil
	if !u.attached {
		u.setup = n.setupFor(c, u.driver)
	}
	return u
}

// kind is the type of the interface that is in a network.
func (u use) kind() wifi.InterfaceType {
	if u.iface != nil {
		return u.iface.Type
	}
	return setupInterfaces[u.setup]
}

// injects reports whether frames go through a monitor, and not through an ordinary interface.
func (u use) injects() bool { return u.setup != "" && u.card.canMonitor(u.driver) }

// slot is 20 µs in an ad hoc network at 2.4 GHz, which must allow for 802.11b (__ieee80211_sta_join_ibss).
func (u use) slot() time.Duration {
	const longSlot = 20 * time.Microsecond
	if u.kind() == wifi.InterfaceTypeAdHoc && !is5GHz(u.megahertz) {
		return longSlot
	}
	return mac.Slot
}

func (u use) isMultiLink() bool { return u.attached && u.card.isMultiLink(u.iface) }

func (n *Node) capabilities(u use) radio.Capabilities {
	learnt := n.learntQuirksOf(u.card)
	can := radio.Capabilities{
		Name:       u.card.label(),
		PHY:        u.card.Name,
		Driver:     u.card.driver(),
		Address:    u.card.address(),
		Setup:      cmp.Or(string(u.setup), string(u.mode)),
		Unverified: u.driver.unverified,
		Queue:      queueLength,
		MaxWindow:  mac.MaxWindow,
		Slot:       u.slot(),
		NoPower:    cmp.Or(u.whyNoPower(), learnt.noPower),
		PowerDoubt: cmp.Or(u.driver.unsurePower.what, u.driver.falseReadBack.what),
		NoWindow:   cmp.Or(u.whyNoWindow(), learnt.noWindow),
		NoCountry:  n.whyNoCountry(u),
	}
	can.PowerRange, can.Capped = n.powerRange(u)
	can.NoFrameRate = u.whyNoFrameRate()
	can.NoRate = u.whyNoRate(learnt)
	if u.iface != nil {
		can.Interface = u.iface.Name
	}
	if u.attached {
		can.Name = u.iface.Name
		can.Setup = attachedSetup
		copy(can.Address[:], u.iface.HardwareAddr)
		can.MaxFrame, _ = strconv.Atoi(readLine(u.card.files, "sys/class/net/"+u.iface.Name+"/mtu"))
		return can
	}
	if !u.injects() {
		const usualMTU = 1500
		can.MaxFrame = usualMTU
	}
	can.Channels = u.card.channels()
	can.Modes = u.card.modes(u.driver)
	can.Standards = u.card.standards()
	can.NoAccessPoint = n.whyNoDaemon(radio.AccessPoint)
	can.NoStation = n.whyNoDaemon(radio.Station)
	return can
}

func (u use) whyNoWindow() string {
	const rule = "the kernel sets a window only on an access point"
	accessPoints := []wifi.InterfaceType{wifi.InterfaceTypeAP, wifi.InterfaceTypeP2PGroupOwner}
	switch {
	case u.driver.noWindow.exists():
		return u.driver.noWindow.what
	case u.isMultiLink():
		return "a multi-link interface has a window for each link, which airloop does not set"
	case slices.Contains(accessPoints, u.kind()):
		return ""
	case u.attached:
		return fmt.Sprintf("%s, and %s is in %s mode", rule, u.iface.Name, u.iface.Type)
	case u.mode != "":
		return fmt.Sprintf("%s, not in %s mode", rule, u.mode)
	case u.setup == AdHoc && u.driver.badAccessPoint.exists():
		return fmt.Sprintf("%s, and this radio is in ad hoc mode because %s", rule, u.driver.badAccessPoint.what)
	case u.setup == AdHoc:
		return rule + ", and this radio is in ad hoc mode"
	}
	return ""
}
