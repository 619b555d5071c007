// Package dot11 holds the addresses that airloop uses on the air, and writes 802.11 frames as a
// monitor would see them, without their checksum (IEEE 802.11-2020, section 9.3).
package dot11

import (
	"crypto/sha256"

	"github.com/airloop/airloop/radio"
)

// EtherType marks airloop's own frames. It is the one that IEEE 802 keeps for local experiments.
const EtherType = 0x88b5

// LocallyAdministered is the first byte of an address that no maker has assigned.
const LocallyAdministered = 0x02

var (
	// Broadcast is the address of everyone.
	Broadcast = radio.Address{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}
	// PlainBSSID is in the frames of radios that have no mode. It is no access point's address, so a
	// neighbour's hardware acknowledges a frame while its kernel, to which the sender is a stranger, ignores it.
	PlainBSSID = radio.Address{LocallyAdministered, 'a', 'i', 'r', 'l', 'p'}
)

// AdHocBSSID follows from a network's name. Nodes that chose their own would start apart,
// and take many seconds to merge.
func AdHocBSSID(ssid string) radio.Address {
	hash := sha256.Sum256([]byte(ssid))
	bssid := radio.Address(hash[:])
	bssid[0] = LocallyAdministered
	return bssid
}

// IsGroup reports whether an address is that of a broadcast or a multicast.
func IsGroup(address radio.Address) bool { return address[0]&1 != 0 }
