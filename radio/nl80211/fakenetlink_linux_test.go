package nl80211

// This file is the fake kernel's answers to the requests that the package encodes itself.

import (
	"encoding/binary"
	"encoding/hex"
	"slices"
	"strings"
	"time"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/genetlink/genltest"
	"github.com/mdlayher/netlink"
	"github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/radio"
)

func u32(data []byte) int { return int(binary.NativeEndian.Uint32(data)) }

func message(encode func(attributes)) genetlink.Message {
	ae := netlink.NewAttributeEncoder()
	encode(ae)
	data, err := ae.Encode()
	if err != nil {
		panic(err)
	}
	return genetlink.Message{Data: data}
}

func nest(ae attributes, inner func(attributes), path ...uint16) {
	if len(path) == 0 {
		inner(ae)
		return
	}
	ae.Nested(path[0], func(ae attributes) error {
		nest(ae, inner, path[1:]...)
		return nil
	})
}

// stallNextRequest may be called during a run.
func (k *kernel) stallNextRequest(delay time.Duration) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.stall = delay
}

func (k *kernel) waitOutStall() {
	k.mu.Lock()
	stall := k.stall
	k.stall = 0
	k.mu.Unlock()
	time.Sleep(stall)
}

func (k *kernel) serve(request genetlink.Message, _ netlink.Message) ([]genetlink.Message, error) {
	k.waitOutStall()
	k.mu.Lock()
	defer k.mu.Unlock()
	var l *link
	if index := find(request.Data, unix.NL80211_ATTR_IFINDEX); index != nil {
		l = k.linkWith(func(l *link) bool { return l.Index == u32(index) })
		if l == nil {
			return nil, genltest.Error(int(unix.ENODEV))
		}
	}
	switch request.Header.Command {
	case unix.NL80211_CMD_GET_INTERFACE:
		return []genetlink.Message{k.describeInterface(l)}, nil
	case unix.NL80211_CMD_GET_REG:
		return k.dumpDomains(), nil
	case unix.NL80211_CMD_GET_WIPHY:
		return []genetlink.Message{k.describeLimits(), k.describeWindows()}, nil
	case unix.NL80211_CMD_GET_STATION:
		return dump(k.stations)
	case unix.NL80211_CMD_GET_SCAN:
		return dump(k.scanned)
	}
	if errno := k.obey(request, l); errno != 0 {
		return nil, genltest.Error(int(errno))
	}
	newest := k.links[len(k.links)-1]
	reply := message(func(ae attributes) { ae.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(newest.Index)) })
	return []genetlink.Message{reply}, nil
}

// dump makes do with one empty message for none, which genltest would take for no answer.
func dump(messages []genetlink.Message) ([]genetlink.Message, error) {
	if len(messages) == 0 {
		return []genetlink.Message{{}}, nil
	}
	return messages, nil
}

func (k *kernel) describeLimits() genetlink.Message {
	return message(func(ae attributes) {
		ae.Uint8(unix.NL80211_ATTR_WIPHY_RETRY_SHORT, k.retries.Short)
		ae.Uint8(unix.NL80211_ATTR_WIPHY_RETRY_LONG, k.retries.Long)
		ae.Int32(unix.NL80211_ATTR_WIPHY_RTS_THRESHOLD, k.rts)
	})
}

// setLimits reports whether the request had any.
func (k *kernel) setLimits(request []byte) bool {
	rts := find(request, unix.NL80211_ATTR_WIPHY_RTS_THRESHOLD)
	if rts != nil {
		k.rts = int32(u32(rts))
	}
	short := find(request, unix.NL80211_ATTR_WIPHY_RETRY_SHORT)
	if short != nil {
		k.retries = retryLimits{Short: short[0], Long: find(request, unix.NL80211_ATTR_WIPHY_RETRY_LONG)[0]}
	}
	return rts != nil || short != nil
}

func (k *kernel) describeInterface(l *link) genetlink.Message {
	return message(func(ae attributes) {
		if megahertz := k.reportedFrequency(l); megahertz != 0 {
			ae.Uint32(unix.NL80211_ATTR_WIPHY_FREQ, uint32(megahertz))
		}
		if power, reported := k.reportedPower(l.Frequency); reported && l.multiLinks == nil {
			ae.Int32(unix.NL80211_ATTR_WIPHY_TX_POWER_LEVEL, int32(100*power))
		}
		if l.width != nil {
			ae.Uint32(unix.NL80211_ATTR_CHANNEL_WIDTH, *l.width)
		}
		if l.multiLinks != nil {
			nest(ae, l.describeMultiLinks, unix.NL80211_ATTR_MLO_LINKS)
		}
	})
}

func (l *link) describeMultiLinks(ae attributes) {
	for id, megahertz := range l.multiLinks {
		nest(ae, func(ae attributes) {
			ae.Uint8(unix.NL80211_ATTR_MLO_LINK_ID, uint8(id))
			ae.Uint32(unix.NL80211_ATTR_WIPHY_FREQ, uint32(megahertz))
		}, uint16(id+1))
	}
}

// describeWindows gives the least window on channel 36, which Germany limits.
func (k *kernel) describeWindows() genetlink.Message {
	channel := func(ae attributes) {
		ae.Uint32(unix.NL80211_FREQUENCY_ATTR_FREQ, 5180)
		if k.country == "DE" {
			leastWindow := func(ae attributes) { ae.Uint16(unix.NL80211_WMMR_CW_MIN, 15) }
			nest(ae, leastWindow, unix.NL80211_FREQUENCY_ATTR_WMM, unix.NL80211_AC_BE)
		}
	}
	return message(func(ae attributes) {
		nest(ae, channel, unix.NL80211_ATTR_WIPHY_BANDS, 1, unix.NL80211_BAND_ATTR_FREQS, 0)
	})
}

func (k *kernel) obey(request genetlink.Message, l *link) unix.Errno {
	command := request.Header.Command
	if k.unprivileged {
		return unix.EPERM
	}
	if errno := k.refusals[command]; errno != 0 {
		return errno
	}
	k.change()
	k.last[command] = request.Data
	switch command {
	case unix.NL80211_CMD_NEW_INTERFACE:
		return k.addLink(request.Data)
	case unix.NL80211_CMD_DEL_INTERFACE:
		k.links = slices.DeleteFunc(k.links, func(other *link) bool { return other == l })
	case unix.NL80211_CMD_SET_INTERFACE:
		l.Type = wifi.InterfaceType(u32(find(request.Data, unix.NL80211_ATTR_IFTYPE)))
	case unix.NL80211_CMD_START_AP, unix.NL80211_CMD_JOIN_IBSS, unix.NL80211_CMD_JOIN_MESH:
		return k.startNetwork(l, request.Data)
	case unix.NL80211_CMD_STOP_AP, unix.NL80211_CMD_LEAVE_IBSS, unix.NL80211_CMD_LEAVE_MESH:
		l.leave()
	case unix.NL80211_CMD_SET_BSS:
		l.shortSlot = l.shortSlot || find(request.Data, unix.NL80211_ATTR_BSS_SHORT_SLOT_TIME) != nil
		if rates := find(request.Data, unix.NL80211_ATTR_BSS_BASIC_RATES); rates != nil {
			l.basicRate = radio.BitRate(slices.Min(rates)) * radio.Mbps / 2
		}
	case unix.NL80211_CMD_SET_MCAST_RATE:
		return k.setMulticastRate(l, request.Data)
	case unix.NL80211_CMD_SET_POWER_SAVE:
	case unix.NL80211_CMD_SET_TX_BITRATE_MASK:
		if k.noRateMask {
			return unix.EOPNOTSUPP
		}
		// A band without 802.11ac takes no mask for it, not even an empty one (vht_set_mcs_mask).
		if find(request.Data, unix.NL80211_ATTR_TX_RATES, unix.NL80211_BAND_2GHZ, unix.NL80211_TXRATE_VHT) != nil {
			return unix.EINVAL
		}
	case unix.NL80211_CMD_SET_TID_CONFIG:
		if !k.switchesAggregation {
			return unix.EOPNOTSUPP
		}
	case unix.NL80211_CMD_SET_WIPHY:
		if k.setLimits(request.Data) {
			return 0
		}
		k.requests = append(k.requests, hex.EncodeToString(request.Data))
		if window := find(request.Data, unix.NL80211_ATTR_WIPHY_TXQ_PARAMS, 1, unix.NL80211_TXQ_ATTR_CWMIN); window != nil {
			return k.setWindow(l, int(binary.NativeEndian.Uint16(window)))
		}
		return k.setPower(find(request.Data, unix.NL80211_ATTR_WIPHY_TX_POWER_LEVEL))
	default:
		k.t.Errorf("the fake kernel does not know command %d", command)
	}
	return 0
}

func (k *kernel) addLink(request []byte) unix.Errno {
	name := strings.TrimRight(string(find(request, unix.NL80211_ATTR_IFNAME)), "\x00")
	mode := wifi.InterfaceType(u32(find(request, unix.NL80211_ATTR_IFTYPE)))
	if !slices.Contains(k.modes, mode) || k.addsNoAdHoc && mode == wifi.InterfaceTypeAdHoc {
		return unix.EOPNOTSUPP
	}
	if k.linkWith(func(l *link) bool { return l.Name == name }) != nil {
		return unix.ENFILE
	}
	added := &link{Interface: wifi.Interface{Index: 10 + k.changes, Name: name, Type: mode}}
	k.links = append(k.links, added)
	k.setFlags(added, false)
	return 0
}

func (k *kernel) startNetwork(l *link, request []byte) unix.Errno {
	const timeUnit = 1024 * time.Microsecond
	megahertz := u32(find(request, unix.NL80211_ATTR_WIPHY_FREQ))
	switch {
	case !l.up:
		return unix.ENETDOWN
	case l.Frequency != 0:
		return unix.EALREADY
	case k.forbidsStarting(megahertz), megahertz == k.failingFrequency:
		return unix.EINVAL
	}
	l.network = network{bssid: k.address, beaconInterval: 100 * timeUnit}
	if interval := find(request, unix.NL80211_ATTR_BEACON_INTERVAL); interval != nil {
		l.beaconInterval = time.Duration(u32(interval)) * timeUnit
	}
	k.window = usualWindow
	if l.Type != wifi.InterfaceTypeAdHoc {
		l.Frequency = megahertz
		return 0
	}
	l.joining = megahertz
	l.bssid = radio.Address(find(request, unix.NL80211_ATTR_MAC))
	l.closed = slices.ContainsFunc(list(request), func(a netlink.Attribute) bool {
		return a.Type == unix.NL80211_ATTR_CONTROL_PORT
	})
	return 0
}

func (k *kernel) setMulticastRate(l *link, request []byte) unix.Errno {
	if k.noMulticastRate || l.Type != wifi.InterfaceTypeAdHoc && l.Type != wifi.InterfaceTypeMeshPoint {
		return unix.EOPNOTSUPP
	}
	// Some drivers skip a rate that comes before the interface has its channel.
	if l.Frequency != 0 {
		l.multicastRate = radio.BitRate(u32(find(request, unix.NL80211_ATTR_MCAST_RATE))) * radio.Mbps / 10
	}
	return 0
}

func (k *kernel) setWindow(l *link, window int) unix.Errno {
	switch {
	case k.noQueues:
		return unix.EOPNOTSUPP
	case l.Type != wifi.InterfaceTypeAP || window == 0 || l.multiLinks != nil:
		k.t.Errorf("a window of %d on %s would give EINVAL", window, l.Name)
		return unix.EINVAL
	case !l.up:
		return unix.ENETDOWN
	}
	k.window = window
	return 0
}

// setPower takes nil for automatic.
func (k *kernel) setPower(mBm []byte) unix.Errno {
	fractionalOrNegative := mBm != nil && (u32(mBm)%100 != 0 || int32(u32(mBm)) < 0)
	if k.noPower || fractionalOrNegative {
		return unix.EOPNOTSUPP
	}
	k.fixed = nil
	if mBm != nil {
		k.fixed = new(radio.Power(u32(mBm) / 100))
	}
	if k.fixed == nil || *k.fixed != 0 {
		k.taken = k.fixed
	}
	return 0
}
