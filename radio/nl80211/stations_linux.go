package nl80211

import (
	"encoding/binary"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/radio"
)

// peers reads what iw station dump does. mdlayher/wifi would give 0 for what the driver leaves out.
func (c conn) peers(ifindex int, onlyAdmitted bool) (peers []radio.Peer, err error) {
	replies, err := c.ask(unix.NL80211_CMD_GET_STATION, netlink.Dump, func(ae attributes) {
		ae.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(ifindex))
	})
	for _, reply := range replies {
		address := find(reply.Data, unix.NL80211_ATTR_MAC)
		info := find(reply.Data, unix.NL80211_ATTR_STA_INFO)
		if len(address) != len(radio.Address{}) || onlyAdmitted && awaitsAdmission(info) {
			continue
		}
		peers = append(peers, parsePeer(radio.Address(address), info))
	}
	return peers, err
}

// awaitsAdmission reports whether a peer has yet to finish its association, or its exchange of keys.
func awaitsAdmission(info []byte) bool {
	// A struct nl80211_sta_flag_update has the flags that are known, and then those that are set.
	const (
		size       = 8
		authorized = 1 << unix.NL80211_STA_FLAG_AUTHORIZED
	)
	flags := find(info, unix.NL80211_STA_INFO_STA_FLAGS)
	if len(flags) != size {
		return false
	}
	known := binary.NativeEndian.Uint32(flags)
	set := binary.NativeEndian.Uint32(flags[size/2:])
	return known&authorized != 0 && set&authorized == 0
}

func parsePeer(address radio.Address, info []byte) radio.Peer {
	peer := radio.Peer{
		Address:  address,
		Retries:  findCount(info, unix.NL80211_STA_INFO_TX_RETRIES),
		Failures: findCount(info, unix.NL80211_STA_INFO_TX_FAILED),
		Frames:   findCount(info, unix.NL80211_STA_INFO_TX_PACKETS),
	}
	// mac80211 gives 0 for a driver that does not keep the time.
	if micros := find(info, unix.NL80211_STA_INFO_TX_DURATION); len(micros) == 8 {
		peer.Airtime = time.Duration(binary.NativeEndian.Uint64(micros)) * time.Microsecond
	}
	// The signal is 0 until a frame has come with one.
	if signal := find(info, unix.NL80211_STA_INFO_SIGNAL); len(signal) == 1 && signal[0] != 0 {
		peer.Signal = new(radio.Power(int8(signal[0])))
	}
	rate, _ := findUint32(find(info, unix.NL80211_STA_INFO_TX_BITRATE), unix.NL80211_RATE_INFO_BITRATE32)
	peer.Rate = radio.BitRate(rate) * kernelRateUnit
	seconds, _ := findUint32(info, unix.NL80211_STA_INFO_CONNECTED_TIME)
	peer.Connected = time.Duration(seconds) * time.Second
	return peer
}

// findCount returns nil for one that the driver does not keep.
func findCount(info []byte, attribute uint16) *int64 {
	count, found := findUint32(info, attribute)
	if !found {
		return nil
	}
	return new(int64(count))
}
