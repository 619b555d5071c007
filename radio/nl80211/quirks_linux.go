package nl80211

import (
	"fmt"
	"math/bits"
	"path"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/radio"
)

func (q quirk) exists() bool { return q.what != "" }

// learntQuirks are what a card has turned out to do, beyond what the table says of its driver.
type learntQuirks struct {
	noPower     string      // why the power cannot be set, or ""
	noWindow    string      // why the window cannot be set, or ""
	noRateMask  string      // why rate control cannot be limited, or ""
	leastPower  radio.Power // below this, it sends more than it was asked to
	slowSurveys int         // in a row
}

func (n *Node) learntQuirksOf(c card) *learntQuirks {
	if n.learntByPHY[c.Name] == nil {
		n.learntByPHY[c.Name] = new(learntQuirks)
	}
	return n.learntByPHY[c.Name]
}

// A kernelVersion is zero if it is not known.
type kernelVersion struct{ major, minor int }

var (
	// The table was read in these two.
	linux6_1  = kernelVersion{major: 6, minor: 1}
	linux6_12 = kernelVersion{major: 6, minor: 12}

	// These are the first that read a power back, that take an injected frame's bit rate, and
	// that are known to leave its sequence number alone.
	readsPowerSince    = kernelVersion{major: 4, minor: 4}
	takesRateSince     = kernelVersion{major: 4, minor: 6}
	keepsSequenceSince = kernelVersion{major: 5, minor: 11}
)

func (v kernelVersion) String() string { return fmt.Sprintf("%d.%d", v.major, v.minor) }

func (v kernelVersion) after(other kernelVersion) bool {
	return v.major > other.major || v.major == other.major && v.minor > other.minor
}

// before is false for an unknown version.
func (v kernelVersion) before(other kernelVersion) bool { return v.major > 0 && other.after(v) }

func (n *Node) kernelVersion() (v kernelVersion) {
	release := readLine(n.system.files(), "proc/sys/kernel/osrelease")
	if _, err := fmt.Sscanf(release, "%d.%d", &v.major, &v.minor); err != nil {
		return kernelVersion{}
	}
	return v
}

func is5GHz(megahertz int) bool { return megahertz > 5000 }

// driverOf returns a card's row of the table, as it holds on this kernel and at a frequency.
func (n *Node) driverOf(c card, megahertz int) driver {
	found := unknownDriver
	if at := slices.IndexFunc(drivers, func(d driver) bool { return d.drives(c) }); at >= 0 {
		found = drivers[at]
	}
	kernel := n.kernelVersion()
	if found.vary != nil {
		found.vary(&found, circumstances{kernel: kernel, at5GHz: is5GHz(megahertz)})
	}
	if kernel.before(takesRateSince) && !found.ignoresFrameRate.exists() {
		found.ignoresFrameRate = quirk{
			what:   fmt.Sprintf("Linux %v ignores a frame's own bit rate", kernel),
			source: "ieee80211_parse_tx_radiotap in net/mac80211",
		}
		// An ad hoc network has a rate for its broadcasts.
		if !found.badAccessPoint.exists() && !found.ignoresMulticastRate.exists() {
			found.badAccessPoint = found.ignoresFrameRate
		}
	}
	return found
}

func (d driver) drives(c card) bool {
	bound := c.driver()
	isBound := func(pattern string) bool {
		matched, _ := path.Match(pattern, bound) // The patterns are well formed.
		return matched
	}
	return slices.ContainsFunc(d.boundAs, isBound) && (d.matches == nil || d.matches(c))
}

// quirks lists those that a driver has, each once.
func (d driver) quirks() (all []quirk) {
	listed := []quirk{
		d.keepsItsInterface, d.badAccessPoint,
		d.ignoresFrameRate, d.ignoresMulticastRate, d.usesBasicRate, d.ignoresRateMask,
		d.noWindow, d.halvesWindow,
		d.ignoresPower, d.unsurePower, d.falseReadBack, d.zeroIsMaximum, d.floorOfChains,
		d.ownCountry, d.slowSurvey, d.idleChannel, d.holdsBroadcasts, d.noBroadcastStatus,
	}
	for _, q := range append(listed, d.caveats...) {
		if q.exists() && !slices.Contains(all, q) {
			all = append(all, q)
		}
	}
	return all
}

// hasAdHocVHT reports a feature that Intel's newer driver always announces, and its older one never.
func (c card) hasAdHocVHT() bool {
	const feature = unix.NL80211_EXT_FEATURE_VHT_IBSS
	features := c.Extra[unix.NL80211_ATTR_EXT_FEATURES]
	return len(features) > feature/8 && features[feature/8]&(1<<(feature%8)) != 0
}

// transmitChains is 0 if the driver does not say.
func (c card) transmitChains() (chains int) {
	for _, mask := range c.Extra[unix.NL80211_ATTR_WIPHY_ANTENNA_TX] {
		chains += bits.OnesCount8(mask)
	}
	return chains
}
