//go:build guest

package guest

import (
	"net"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/internal/experiment/setting"
)

// startMultiLinkAP does what hostapd does on a Wi-Fi 7 card. It makes mld0, with one link on
// channel 6, and returns the number of its radio.
func startMultiLinkAP(t *testing.T) int {
	phy := plugRadio(t, netlink.Attribute{Type: attrMultiLink})
	sh(t, "iw phy "+pluggedPHY+" interface add mld0 type __ap; ip link set mld0 up")
	iface, err := net.InterfaceByName("mld0")
	check(t, err)
	nl80211 := dial(t, "nl80211")
	defer nl80211.Close()

	index := number(unix.NL80211_ATTR_IFINDEX, iface.Index)
	link := netlink.Attribute{Type: unix.NL80211_ATTR_MLO_LINK_ID, Data: []byte{0}}
	address := []byte{0x02, 0, 0, 0, 0x77, 0x01}
	check(t, nl80211.do(unix.NL80211_CMD_ADD_LINK,
		index,
		link,
		netlink.Attribute{Type: unix.NL80211_ATTR_MAC, Data: address},
	))
	const ssid = "wifi7"
	beacon := slices.Concat(
		[]byte{typeBeacon, 0, 0, 0},                // frame control and duration
		[]byte{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}, // receiver
		address,                    // sender
		address,                    // BSSID
		make([]byte, 2+8),          // sequence number and timestamp
		[]byte{100, 0, 1, 0},       // interval, and the capability of an access point
		[]byte{0, byte(len(ssid))}, // the SSID's element
		[]byte(ssid),
	)
	check(t, nl80211.do(unix.NL80211_CMD_START_AP,
		index,
		link,
		netlink.Attribute{Type: unix.NL80211_ATTR_BEACON_HEAD, Data: beacon},
		netlink.Attribute{Type: unix.NL80211_ATTR_SSID, Data: []byte(ssid)},
		number(unix.NL80211_ATTR_BEACON_INTERVAL, 100),
		number(unix.NL80211_ATTR_DTIM_PERIOD, 1),
		number(unix.NL80211_ATTR_WIPHY_FREQ, 2437),
	))
	return phy
}

func TestAMultiLinkAccessPointIsLeftAlone(t *testing.T) {
	startController(t)
	air := startMedium(t, pathLosses{})
	phy := startMultiLinkAP(t)
	// The count of changes would show an interface that went down and came up again.
	const state = "iw dev mld0 info | grep -E 'ssid|type|txpower'; cat /sys/class/net/mld0/carrier_changes"
	before := sh(t, state)
	checkUntouched := func() {
		t.Helper()
		if after := sh(t, state); after != before {
			t.Errorf("the interface was\n%s\nand is now\n%s", before, after)
		}
		beacons := air.beaconsFrom(phy)
		eventually(t, "more beacons", func() bool { return air.beaconsFrom(phy) > beacons+2 })
	}
	checkUntouched()

	const refusal = "mld0 is in a network, in access point mode"
	out, err := exec.Command("airloop-agent", "doctor", "--radio", "mld0").CombinedOutput()
	if err == nil || !strings.Contains(string(out), refusal) {
		t.Errorf("doctor should refuse the radio: %v\n%s", err, out)
	}

	const experiment = `
duration: 2s
nodes: {n0: {}, n1: {backoff: 3ms}}
flows: {f: {transport: broadcast, source: n0, receivers: n1, rate: 10pps}}
`
	startAgents(t, 1)
	takingOver := startAgent(t, 1, "--radio", "mld0").await(t, "online")
	startRun(t, experiment).failsWith(t, refusal+": use --attach mld0")
	takingOver.stop(syscall.SIGTERM)
	checkUntouched()

	attached := startAgent(t, 1, "--attach", "mld0").await(t, "online")
	shows(t, "airloop nodes", "n1 has no power control: .*multi-link")
	shows(t, "airloop nodes", "n1 backs off by pacing alone: .*multi-link")
	withPower := startRun(t, experiment+"radio: {power: 5dBm}")
	withPower.failsWith(t, "n1: mld0: set power: the kernel accepts a power for a multi-link interface, and does not use it")
	s := startRun(t, experiment).summary(t)
	settings := s.Nodes["n1"].Settings
	if setting.Power.Pointer(settings) != nil ||
		setting.ContentionWindow.Of(settings) != 0 ||
		setting.Channel.Of(settings) != 6 {
		t.Errorf("the summary should give the link's channel, and no power or window: %v", settings)
	}
	if !matchesAny(s.Warnings, "^n1: .*pacing alone.*multi-link") {
		t.Errorf("the warnings are %q", s.Warnings)
	}
	attached.stop(syscall.SIGTERM)
	checkUntouched()
}
