package nl80211

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/internal/model/dot11"
	"github.com/airloop/airloop/radio"
)

var interfaceTypes = map[radio.Mode]wifi.InterfaceType{
	radio.AdHoc:       wifi.InterfaceTypeAdHoc,
	radio.Mesh:        wifi.InterfaceTypeMeshPoint,
	radio.AccessPoint: wifi.InterfaceTypeAP,
	radio.Station:     wifi.InterfaceTypeStation,
}

// joinNetwork makes the card an ordinary IP interface. Removing that undoes it all.
func (d *device) joinNetwork(network radio.Network, channel radio.Channel, listener radio.Listener) error {
	if err := d.checkChannel(channel); err != nil {
		return err
	}
	if err := d.checkAddress(network.Address); err != nil {
		return err
	}
	if err := d.addOwnInterface(interfaceTypes[network.Mode]); err != nil {
		return err
	}
	d.mode = network.Mode
	d.network = network
	if err := d.joinPeers(channel); err != nil {
		return err
	}
	return d.openNetwork(network, listener)
}

// joinPeers returns once the interface is in its ad hoc network or mesh.
func (d *device) joinPeers(channel radio.Channel) error {
	d.retune(channel.Megahertz())
	err := d.conn.join(d.iface.Index, d.network, channel.Megahertz())
	if err == nil {
		err = d.awaitChannel()
	}
	return explain(fmt.Sprintf("join the %s network %q on channel %d", d.mode, d.network.SSID, channel), err)
}

// leavePeers does nothing if the interface is in no network.
func (d *device) leavePeers() error {
	command := uint8(unix.NL80211_CMD_LEAVE_IBSS)
	if d.mode == radio.Mesh {
		command = unix.NL80211_CMD_LEAVE_MESH
	}
	err := d.conn.onInterface(command, d.iface.Index)
	if errors.Is(err, unix.ENOLINK) || errors.Is(err, unix.ENOTCONN) {
		return nil
	}
	return explain(fmt.Sprintf("leave the %s network %q", d.mode, d.network.SSID), err)
}

// openNetwork gives the interface its address, and opens it for airloop's own frames.
func (d *device) openNetwork(network radio.Network, listener radio.Listener) error {
	if network.Address.IsValid() {
		if err := d.system.setAddress(d.iface.Name, network.Address); err != nil {
			return explain("give "+d.iface.Name+" the address "+network.Address.String(), err)
		}
	}
	return d.openEthernet(listener)
}

// modes lists the networks that a card can be made to join.
func (c card) modes(d driver) (modes []radio.Mode) {
	for _, mode := range []radio.Mode{radio.AdHoc, radio.Mesh, radio.AccessPoint, radio.Station} {
		if c.supports(interfaceTypes[mode]) && !d.keepsItsInterface.exists() {
			modes = append(modes, mode)
		}
	}
	return modes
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
	return c.joinAdHoc(ifindex, adHocNetwork{ssid: network.SSID, bssid: dot11.AdHocBSSID(network.SSID), megahertz: megahertz})
}

// An adHocNetwork has a fixed BSSID and channel, so that the kernel starts it without a scan.
type adHocNetwork struct {
	ssid           string
	bssid          radio.Address
	megahertz      int
	beaconInterval int // 0 for the kernel's default
	// closed keeps every peer's packets from the node's IP stack. A monitor still sees them.
	closed bool
}

func (c conn) joinAdHoc(ifindex int, network adHocNetwork) error {
	return c.do(unix.NL80211_CMD_JOIN_IBSS, func(ae attributes) {
		ae.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(ifindex))
		ae.Uint32(unix.NL80211_ATTR_WIPHY_FREQ, uint32(network.megahertz))
		ae.Bytes(unix.NL80211_ATTR_SSID, []byte(network.ssid))
		ae.Bytes(unix.NL80211_ATTR_MAC, network.bssid[:])
		ae.Flag(unix.NL80211_ATTR_FREQ_FIXED, true)
		if network.beaconInterval > 0 {
			ae.Uint32(unix.NL80211_ATTR_BEACON_INTERVAL, uint32(network.beaconInterval))
		}
		// Peers then wait to be authorised, which nothing ever does.
		ae.Flag(unix.NL80211_ATTR_CONTROL_PORT, network.closed)
	})
}
