package nl80211

import (
	"crypto/sha256"
	"fmt"
	"net/netip"

	"github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/radio"
)

var interfaceTypes = map[radio.Mode]wifi.InterfaceType{
	radio.AdHoc: wifi.InterfaceTypeAdHoc,
	radio.Mesh:  wifi.InterfaceTypeMeshPoint,
}

// joinNetwork makes the card an ordinary IP interface. Removing that undoes it all.
func (d *device) joinNetwork(network radio.Network, channel radio.Channel, listener radio.Listener) error {
	interfaceType, known := interfaceTypes[network.Mode]
	if !known {
		return fmt.Errorf("there is no mode %q", network.Mode)
	}
	if err := d.checkChannel(channel); err != nil {
		return err
	}
	if err := d.checkAddress(network.Address); err != nil {
		return err
	}
	name := d.card.accessPointName()
	address := d.card.address()
	index, err := d.addInterface(name, interfaceType, address)
	if err != nil {
		return err
	}
	d.mode = network.Mode
	d.iface = &wifi.Interface{Index: index, Name: name, Type: interfaceType, HardwareAddr: address[:]}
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

// checkAddress refuses a network that would take the route to the controller.
func (d *device) checkAddress(network netip.Prefix) error {
	if d.config.Control == nil {
		return nil
	}
	own, known := netip.AddrFromSlice(d.config.Control())
	own = own.Unmap()
	if known && network.Contains(own) {
		return fmt.Errorf("the address %v is in the agent's control network, where it has %v: choose another", network, own)
	}
	return nil
}

// join starts or joins an ad hoc network or a mesh.
func (c conn) join(ifindex int, network radio.Network, megahertz int) error {
	if network.Mode == radio.Mesh {
		return c.do(unix.NL80211_CMD_JOIN_MESH, func(ae attributes) {
			ae.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(ifindex))
			ae.Uint32(unix.NL80211_ATTR_WIPHY_FREQ, uint32(megahertz))
			ae.Bytes(unix.NL80211_ATTR_MESH_ID, []byte(network.SSID))
		})
	}
	bssid := adHocBSSID(network.SSID)
	return c.do(unix.NL80211_CMD_JOIN_IBSS, func(ae attributes) {
		ae.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(ifindex))
		ae.Uint32(unix.NL80211_ATTR_WIPHY_FREQ, uint32(megahertz))
		ae.Bytes(unix.NL80211_ATTR_SSID, []byte(network.SSID))
		ae.Bytes(unix.NL80211_ATTR_MAC, bssid[:])
		ae.Flag(unix.NL80211_ATTR_FREQ_FIXED, true)
	})
}

// adHocBSSID follows from a network's name. Nodes that chose their own would start apart,
// and take many seconds to merge.
func adHocBSSID(ssid string) radio.Address {
	hash := sha256.Sum256([]byte(ssid))
	bssid := radio.Address(hash[:])
	bssid[0] = locallyAdministered
	return bssid
}
