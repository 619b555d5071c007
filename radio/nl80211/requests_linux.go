package nl80211

import (
	"encoding/binary"
	"errors"
	"math"
	"strings"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/radio"
)

// A conn makes the requests that mdlayher/wifi does not.
type conn struct {
	*genetlink.Conn
	family genetlink.Family
}

func newConn(c *genetlink.Conn) (conn, error) {
	family, err := c.GetFamily(unix.NL80211_GENL_NAME)
	return conn{Conn: c, family: family}, err
}

type attributes = *netlink.AttributeEncoder

// ask sends a request whose reply is its own acknowledgement. Errors come bare,
// for the caller to say what was tried.
func (c conn) ask(command uint8, flags netlink.HeaderFlags, encode func(attributes)) ([]genetlink.Message, error) {
	ae := netlink.NewAttributeEncoder()
	encode(ae)
	data, err := ae.Encode()
	if err != nil {
		return nil, err
	}
	message := genetlink.Message{Header: genetlink.Header{Command: command, Version: c.family.Version}, Data: data}
	replies, err := c.Execute(message, c.family.ID, netlink.Request|flags)
	return replies, bare(err)
}

// do sends a request that has no reply, and waits for its acknowledgement.
func (c conn) do(command uint8, encode func(attributes)) error {
	_, err := c.ask(command, netlink.Acknowledge, encode)
	return err
}

// The kernel counts power in hundredths of a dBm (mBm), and bit rates in units of 100 kb/s.
const (
	mBmPerDBm      = 100
	kernelRateUnit = 100_000
)

// airRateUnit is that of bit rates in frames and in radiotap headers.
const airRateUnit = 500_000

// setPower addresses the wiphy: on Linux 6.12, setting an interface leaves its
// read-back stale. Nil means automatic.
func (c conn) setPower(phy int, power *radio.Power) error {
	return c.do(unix.NL80211_CMD_SET_WIPHY, func(ae attributes) {
		ae.Uint32(unix.NL80211_ATTR_WIPHY, uint32(phy))
		if power == nil {
			ae.Uint32(unix.NL80211_ATTR_WIPHY_TX_POWER_SETTING, unix.NL80211_TX_POWER_AUTOMATIC)
			return
		}
		ae.Uint32(unix.NL80211_ATTR_WIPHY_TX_POWER_SETTING, unix.NL80211_TX_POWER_FIXED)
		ae.Int32(unix.NL80211_ATTR_WIPHY_TX_POWER_LEVEL, int32(math.Round(mBmPerDBm*float64(*power))))
	})
}

// A queue is the contention of best-effort frames, in slots.
type queue struct{ minWindow, maxWindow, aifs int }

func (c conn) setQueue(ifindex int, q queue) error {
	return c.do(unix.NL80211_CMD_SET_WIPHY, func(ae attributes) {
		ae.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(ifindex))
		ae.Nested(unix.NL80211_ATTR_WIPHY_TXQ_PARAMS, func(list attributes) error {
			const firstEntry = 1
			list.Nested(firstEntry, func(ae attributes) error {
				ae.Uint8(unix.NL80211_TXQ_ATTR_AC, unix.NL80211_AC_BE)
				ae.Uint16(unix.NL80211_TXQ_ATTR_TXOP, 0)
				ae.Uint16(unix.NL80211_TXQ_ATTR_CWMIN, uint16(q.minWindow))
				ae.Uint16(unix.NL80211_TXQ_ATTR_CWMAX, uint16(q.maxWindow))
				ae.Uint8(unix.NL80211_TXQ_ATTR_AIFS, uint8(q.aifs))
				return nil
			})
			return nil
		})
	})
}

func (c conn) setBroadcastRate(ifindex int, rate radio.BitRate) error {
	return c.do(unix.NL80211_CMD_SET_MCAST_RATE, func(ae attributes) {
		ae.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(ifindex))
		ae.Uint32(unix.NL80211_ATTR_MCAST_RATE, uint32(rate/kernelRateUnit))
	})
}

// addInterface returns the new interface's index.
func (c conn) addInterface(phy int, name string, mode wifi.InterfaceType, address radio.Address) (int, error) {
	replies, err := c.ask(unix.NL80211_CMD_NEW_INTERFACE, 0, func(ae attributes) {
		ae.Uint32(unix.NL80211_ATTR_WIPHY, uint32(phy))
		ae.String(unix.NL80211_ATTR_IFNAME, name)
		ae.Uint32(unix.NL80211_ATTR_IFTYPE, uint32(mode))
		if address != (radio.Address{}) {
			ae.Bytes(unix.NL80211_ATTR_MAC, address[:])
		}
	})
	if err != nil {
		return 0, err
	}
	added, err := wifi.ParseInterfaces(replies)
	if err != nil || len(added) != 1 {
		return 0, errors.Join(errors.New("the kernel did not describe the new interface"), err)
	}
	return added[0].Index, nil
}

func (c conn) setType(ifindex int, mode wifi.InterfaceType) error {
	return c.do(unix.NL80211_CMD_SET_INTERFACE, func(ae attributes) {
		ae.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(ifindex))
		ae.Uint32(unix.NL80211_ATTR_IFTYPE, uint32(mode))
	})
}

// onInterface sends a command that takes only an interface.
func (c conn) onInterface(command uint8, ifindex int) error {
	return c.do(command, func(ae attributes) { ae.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(ifindex)) })
}

// beaconInterval is in time units of 1024 µs. It is long, so that beacons take next to no airtime.
const beaconInterval = 1000

func (c conn) startAP(ifindex, megahertz int, address radio.Address) error {
	return c.do(unix.NL80211_CMD_START_AP, func(ae attributes) {
		ae.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(ifindex))
		ae.Bytes(unix.NL80211_ATTR_BEACON_HEAD, beacon(address))
		ae.Uint32(unix.NL80211_ATTR_BEACON_INTERVAL, beaconInterval)
		ae.Uint32(unix.NL80211_ATTR_DTIM_PERIOD, 1)
		ae.Bytes(unix.NL80211_ATTR_SSID, []byte(networkName))
		ae.Uint32(unix.NL80211_ATTR_WIPHY_FREQ, uint32(megahertz))
	})
}

// shortSlot asks for 9 µs slots, which at 2.4 GHz are not the default.
func (c conn) shortSlot(ifindex int) error {
	return c.do(unix.NL80211_CMD_SET_BSS, func(ae attributes) {
		ae.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(ifindex))
		ae.Uint8(unix.NL80211_ATTR_BSS_SHORT_SLOT_TIME, 1)
	})
}

// setBasicRate leaves an access point with one basic rate.
func (c conn) setBasicRate(ifindex int, rate radio.BitRate) error {
	return c.do(unix.NL80211_CMD_SET_BSS, func(ae attributes) {
		ae.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(ifindex))
		ae.Bytes(unix.NL80211_ATTR_BSS_BASIC_RATES, []byte{byte(rate / airRateUnit)})
	})
}

// ownDomain returns the country of a wiphy that has rules of its own, or "". It asks for a dump,
// since asking for one wiphy makes the kernel warn if that has yet to choose its rules.
func (c conn) ownDomain(phy int) string {
	replies, _ := c.ask(unix.NL80211_CMD_GET_REG, netlink.Dump, func(attributes) {})
	for _, reply := range replies {
		if index, found := findUint32(reply.Data, unix.NL80211_ATTR_WIPHY); found && int(index) == phy {
			return strings.TrimRight(string(find(reply.Data, unix.NL80211_ATTR_REG_ALPHA2)), "\x00")
		}
	}
	return ""
}

// A readBack is what the kernel says of an interface.
type readBack struct {
	megahertz int          // 0 if it is on no channel
	links     []int        // the frequencies of a multi-link interface, of which megahertz is the first
	power     *radio.Power // nil if the driver gives none
	widthCode *uint32      // an enum nl80211_chan_width, or nil
}

func (c conn) read(ifindex int) (readBack, error) {
	replies, err := c.ask(unix.NL80211_CMD_GET_INTERFACE, 0, func(ae attributes) {
		ae.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(ifindex))
	})
	if err != nil {
		return readBack{}, err
	}
	var r readBack
	for _, reply := range replies {
		if megahertz, found := findUint32(reply.Data, unix.NL80211_ATTR_WIPHY_FREQ); found {
			r.megahertz = int(megahertz)
		}
		if mBm, found := findUint32(reply.Data, unix.NL80211_ATTR_WIPHY_TX_POWER_LEVEL); found {
			r.power = plausiblePower(int32(mBm))
		}
		if code, found := findUint32(reply.Data, unix.NL80211_ATTR_CHANNEL_WIDTH); found {
			r.widthCode = &code
		}
		for _, link := range list(find(reply.Data, unix.NL80211_ATTR_MLO_LINKS)) {
			if megahertz, found := findUint32(link.Data, unix.NL80211_ATTR_WIPHY_FREQ); found {
				r.links = append(r.links, int(megahertz))
			}
		}
	}
	if r.links != nil {
		r.megahertz = r.links[0]
	}
	return r, nil
}

// plausiblePower returns nil for a power that the kernel has never worked out,
// which shows as an overflowed INT_MIN or the like.
func plausiblePower(mBm int32) *radio.Power {
	const limit = 50 // dBm
	power := radio.Power(mBm) / mBmPerDBm
	if power < -limit || power > limit {
		return nil
	}
	return &power
}

// dumpWiphy describes one card, in many messages.
func (c conn) dumpWiphy(phy int) ([]genetlink.Message, error) {
	return c.ask(unix.NL80211_CMD_GET_WIPHY, netlink.Dump, func(ae attributes) {
		ae.Uint32(unix.NL80211_ATTR_WIPHY, uint32(phy))
		ae.Flag(unix.NL80211_ATTR_SPLIT_WIPHY_DUMP, true)
	})
}

// leastWindow is the floor that regulations put on a channel's window, or 0. The
// kernel raises a smaller one to it without a word.
func (c conn) leastWindow(phy, megahertz int) int {
	replies, _ := c.dumpWiphy(phy)
	for _, reply := range replies {
		for _, band := range list(find(reply.Data, unix.NL80211_ATTR_WIPHY_BANDS)) {
			for _, channel := range list(find(band.Data, unix.NL80211_BAND_ATTR_FREQS)) {
				frequency, found := findUint32(channel.Data, unix.NL80211_FREQUENCY_ATTR_FREQ)
				if !found || int(frequency) != megahertz {
					continue
				}
				window := find(channel.Data, unix.NL80211_FREQUENCY_ATTR_WMM, unix.NL80211_AC_BE, unix.NL80211_WMMR_CW_MIN)
				if len(window) == 2 {
					return int(binary.NativeEndian.Uint16(window))
				}
			}
		}
	}
	return 0
}

// list returns the attributes that are nested in data, or none if they are malformed.
func list(data []byte) []netlink.Attribute {
	attrs, _ := netlink.UnmarshalAttributes(data)
	return attrs
}

// find follows a path of nested attributes, and returns nil if it leads nowhere.
func find(data []byte, path ...uint16) []byte {
	if len(path) == 0 {
		return data
	}
	for _, attr := range list(data) {
		if attr.Type&^netlink.Nested == path[0] {
			return find(attr.Data, path[1:]...)
		}
	}
	return nil
}

func findUint32(data []byte, attribute uint16) (value uint32, found bool) {
	data = find(data, attribute)
	if len(data) != 4 {
		return 0, false
	}
	return binary.NativeEndian.Uint32(data), true
}
