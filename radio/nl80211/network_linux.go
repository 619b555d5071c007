package nl80211

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"net/netip"

	"github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/radio"
)

var interfaceTypes = map[radio.Mode]wifi.InterfaceType{radio.AdHoc: wifi.InterfaceTypeAdHoc, radio.Mesh: wifi.InterfaceTypeMeshPoint}

// joinNetwork makes the card an ordinary IP interface. Removing that undoes it all.
func (d *device) joinNetwork(request radio.Request, listener radio.Listener) error {
	network, name, channel := request.Network, d.card.accessPointName(), cmp.Or(request.Channel, d.card.defaultChannel())
	mode, known := interfaceTypes[network.Mode]
	if !known {
		return fmt.Errorf("there is no mode %q", network.Mode)
	} else if err := cmp.Or(d.allowed(channel), d.spareControl(network.Address)); err != nil {
		return err
	}
	index, err := d.addInterface(name, mode, d.card.address())
	if err != nil {
		return err
	}
	d.mode, d.iface = network.Mode, &wifi.Interface{Index: index, Name: name, Type: mode, HardwareAddr: new(d.card.address())[:]}
	d.retune(channel.Megahertz())
	if err := d.conn.join(index, network, channel.Megahertz()); err != nil {
		return explain(fmt.Sprintf("join the %s network %q on channel %d", network.Mode, network.SSID, channel), err)
	}
	if network.Address.IsValid() {
		if err := d.system.setAddress(name, network.Address); err != nil {
			return explain("give "+name+" the address "+network.Address.String(), err)
		}
	}
	return d.openEthernet(listener)
}

// spareControl refuses a network that would take the route to the controller.
func (d *device) spareControl(network netip.Prefix) error {
	if d.config.Control == nil {
		return nil
	}
	if own, known := netip.AddrFromSlice(d.config.Control()); known && network.Contains(own.Unmap()) {
		return fmt.Errorf("the address %v is in the agent's control network, where it has %v: choose another", network, own.Unmap())
	}
	return nil
}

func (c conn) join(ifindex int, network radio.Network, megahertz int) error {
	command := uint8(unix.NL80211_CMD_JOIN_IBSS)
	if network.Mode == radio.Mesh {
		command = unix.NL80211_CMD_JOIN_MESH
	}
	return c.do(command, func(ae attributes) {
		ae.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(ifindex))
		ae.Uint32(unix.NL80211_ATTR_WIPHY_FREQ, uint32(megahertz))
		if network.Mode == radio.Mesh {
			ae.Bytes(unix.NL80211_ATTR_MESH_ID, []byte(network.SSID))
			return
		}
		// Nodes that chose their own cell would start apart, and take many seconds to merge.
		cell := sha256.Sum256([]byte(network.SSID))
		cell[0] = 2
		ae.Bytes(unix.NL80211_ATTR_SSID, []byte(network.SSID))
		ae.Bytes(unix.NL80211_ATTR_MAC, cell[:6])
		ae.Flag(unix.NL80211_ATTR_FREQ_FIXED, true)
	})
}
