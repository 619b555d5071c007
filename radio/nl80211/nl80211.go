// Package nl80211 drives Linux's 802.11 radios. It reads them with mdlayher/wifi
// and sets them over generic netlink, and never runs iw.
//
// By default a radio is taken over for a run, and given the [Setup] that works with its
// driver. Or an interface that is already up is attached to, left in its network, and
// controlled as far as its mode allows.
//
// A run may instead ask for a network of its own. For an access point or a station, the
// node's hostapd or wpa_supplicant runs until the radio is restored.
//
// Before anything is changed, what is needed to undo it is saved to disk.
package nl80211

import (
	"net"

	"github.com/airloop/airloop/radio"
)

// A Setup is a way to run a radio that has been taken over. Radios hear each other whichever they have.
type Setup string

const (
	// AccessPoint is a beaconing access point with a monitor beside it. It is the only setup in
	// which the kernel takes a contention window.
	AccessPoint Setup = "ap"
	// AdHoc is an ad hoc interface with a monitor beside it. It asks less of the driver, and leaves
	// the backoff to the agent's pacing.
	AdHoc Setup = "adhoc"
)

// Config says which of a node's radios may be used, and how.
type Config struct {
	// Radios names those that may be taken over, by interface or phy. Empty means all.
	Radios []string
	// Attach names an interface to use as it is, in place of any other.
	Attach string
	// Setup, if set, takes the place of the one that is known to suit the driver.
	Setup Setup
	// MaxPower, if set, is never exceeded, whatever is asked for later. A radio whose driver
	// is known not to keep to it is not offered.
	MaxPower *radio.Power
	// Control returns the local address of the connection that must stay up, or
	// nil. The radio that carries it is never taken over. It may be nil.
	Control func() net.IP
	// StateDir is the folder for what has to be undone.
	StateDir string
	// Post runs a function on the goroutine that uses the devices.
	Post func(func()) bool
}

// A Finding is one fact about a node, or one problem and how to fix it.
type Finding struct {
	Subject string
	Text    string
	Fix     string // empty for a fact
	// Fatal says that no run can use the subject until it is fixed.
	Fatal bool
}
