package nl80211

import (
	"encoding/binary"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// A heardAccessPoint is one that a station's scans have found.
type heardAccessPoint struct {
	ssid       string
	megahertz  int
	encrypted  bool
	hasVHT     bool
	associated bool // it is the station's own
}

// scanResults starts no scan. It gives what the kernel remembers, which is about the last 30 s.
func (c conn) scanResults(ifindex int) (heard []heardAccessPoint) {
	const (
		privacy                = 1 << 4 // among the capability bits
		elementVHTCapabilities = 191
	)
	replies, _ := c.ask(unix.NL80211_CMD_GET_SCAN, netlink.Dump, func(ae attributes) {
		ae.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(ifindex))
	})
	for _, reply := range replies {
		entry := find(reply.Data, unix.NL80211_ATTR_BSS)
		if entry == nil {
			continue
		}
		elements := find(entry, unix.NL80211_BSS_INFORMATION_ELEMENTS)
		capabilities := find(entry, unix.NL80211_BSS_CAPABILITY)
		megahertz, _ := findUint32(entry, unix.NL80211_BSS_FREQUENCY)
		status, hasStatus := findUint32(entry, unix.NL80211_BSS_STATUS)
		heard = append(heard, heardAccessPoint{
			ssid:       string(findElement(elements, elementSSID)),
			megahertz:  int(megahertz),
			encrypted:  len(capabilities) == 2 && binary.NativeEndian.Uint16(capabilities)&privacy != 0,
			hasVHT:     findElement(elements, elementVHTCapabilities) != nil,
			associated: hasStatus && status == unix.NL80211_BSS_STATUS_ASSOCIATED,
		})
	}
	return heard
}

// findElement returns the content of one of a beacon's elements, or nil.
func findElement(elements []byte, id byte) []byte {
	const headerSize = 2 // its id and its length
	for len(elements) >= headerSize {
		end := headerSize + int(elements[1])
		if end > len(elements) {
			return nil
		}
		if elements[0] == id {
			return elements[headerSize:end]
		}
		elements = elements[end:]
	}
	return nil
}
