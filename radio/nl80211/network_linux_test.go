package nl80211

import (
	"encoding/hex"
	"net"
	"net/netip"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/radio"
)

func labNetwork(mode radio.Mode) radio.Request {
	return radio.Request{
		Channel: 1,
		Network: radio.Network{Mode: mode, SSID: "lab", Address: netip.MustParsePrefix("192.0.2.9/24")},
	}
}

func TestAnAdHocNetworkIsJoinedAndLeft(t *testing.T) {
	k := newKernel(t)
	before := k.state()
	d := k.claim(Config{}, labNetwork(radio.AdHoc))

	join := k.last[unix.NL80211_CMD_JOIN_IBSS]
	says(t, string(find(join, unix.NL80211_ATTR_SSID)), "lab")
	// Every release must choose this BSSID: the start of the SHA-256 of "lab", with 02 as its first byte.
	says(t, hex.EncodeToString(find(join, unix.NL80211_ATTR_MAC)), "021146d38077")
	says(t, k.addresses[d.Capabilities().Interface], "192.0.2.9/24")
	says(t, d.shown(), "channel 1 ")
	says(t, d.SetWindow(63), "not in adhoc mode")

	must(t, d.Restore())
	if k.state() != before {
		t.Errorf("it was %s, and is left %s", before, k.state())
	}
}

func TestAMeshIsJoinedByItsName(t *testing.T) {
	k := newKernel(t)
	k.claim(Config{}, labNetwork(radio.Mesh))
	says(t, string(find(k.last[unix.NL80211_CMD_JOIN_MESH], unix.NL80211_ATTR_MESH_ID)), "lab")
}

func TestANetworkMayNotTakeTheRouteToTheController(t *testing.T) {
	k := newKernel(t)
	config := Config{Control: func() net.IP { return net.ParseIP("192.0.2.3") }}
	_, err := k.node(config).Claim(labNetwork(radio.AdHoc), new(recorder))
	says(t, err, "the address 192.0.2.9/24 is in the agent's control network, where it has 192.0.2.3")
}
