package spec

import (
	"cmp"
	"reflect"
	"time"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/model/phy"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// Radio is how a node's radio starts, and how far the allocator may move it.
type Radio struct {
	Interface    string // empty for the node's first
	Settings     setting.Values
	PowerRange   *radio.PowerRange // nil for the radio's own limits
	BackoffRange *BackoffRange
	Channels     []radio.Channel // those that the allocator may choose from
	Faults       Faults
	PowerCurve   PowerCurve // of an emulated card; nil if it sends what it is asked to
	// Network is the radio's mode and the network that it joins. Its Address comes from AddressPattern, once the node is known.
	Network        radio.Network
	AddressPattern string
}

// IsZero reports whether the file says nothing of the radio.
func (r Radio) IsZero() bool { return reflect.ValueOf(r).IsZero() }

// BitRate is the bit rate that the file gives the radio, or the default.
func (r Radio) BitRate() radio.BitRate { return cmp.Or(setting.Rate.Of(r.Settings), mac.DefaultRate) }

// Window is the contention window that the file gives, or that drivers start with.
func (r Radio) Window() int {
	return cmp.Or(setting.ContentionWindow.Of(r.Settings), mac.DefaultWindow)
}

// MeanBackoff is the backoff that the file gives, or else that of its window.
func (r Radio) MeanBackoff() time.Duration {
	return cmp.Or(setting.Backoff.Of(r.Settings), mac.MeanBackoff(r.Window(), mac.Slot))
}

// A BackoffRange includes both of its ends.
type BackoffRange struct{ Min, Max time.Duration }

// longestBackoff is the longest in Su's experiments.
const longestBackoff = 50 * time.Millisecond

// Backoffs is the range that an allocator may use. By default it starts at a driver's usual window.
func (r Radio) Backoffs() BackoffRange {
	if r.BackoffRange != nil {
		return *r.BackoffRange
	}
	return BackoffRange{Min: mac.MeanBackoff(mac.DefaultWindow, mac.Slot), Max: longestBackoff}
}

// StartingPower is the power to ask of a radio with the given limits, which may be
// unknown. It is nil if the radio keeps its own. A range alone starts at its top.
func (r Radio) StartingPower(limits *radio.PowerRange) *radio.Power {
	power := setting.Power.Pointer(r.Settings)
	if power != nil || setting.AutoPower.Of(r.Settings) || r.PowerRange == nil {
		return power
	}
	if limits == nil {
		limits = r.PowerRange
	}
	usable, _ := r.PowerRange.Within(*limits)
	return &usable.Max
}

// Windows are the contention windows that an allocator may choose from, the least first.
// With a BackoffRange, they are those whose mean wait is in it.
func (r Radio) Windows() (windows []int) {
	for window := 1; window <= mac.MaxWindow; window = 2*window + 1 {
		mean := mac.MeanBackoff(window, mac.Slot)
		if limits := r.BackoffRange; limits == nil || limits.Min <= mean && mean <= limits.Max {
			windows = append(windows, window)
		}
	}
	return windows
}

// Schemes are the fixed rates that the radio has, the slowest first.
func (r Radio) Schemes() (schemes []phy.Scheme) {
	if s := r.Settings.Radio(); phy.Beyond(s) {
		return phy.Schemes(s.Standard, cmp.Or(s.Width, phy.Narrow), cmp.Or(s.Streams, 1))
	}
	for _, rate := range mac.Rates {
		schemes = append(schemes, phy.At(rate))
	}
	return schemes
}

// PolicyRates are the bit rates of the radio's Schemes. A policy chooses a scheme by its bit rate.
func (r Radio) PolicyRates() (rates []radio.BitRate) {
	for _, scheme := range r.Schemes() {
		rates = append(rates, scheme.BitRate())
	}
	return rates
}

// WhyNoWindow says why a radio in some mode cannot be given a contention window. It is empty
// for an access point and for a radio without a mode, which can.
func WhyNoWindow(mode radio.Mode) string {
	if mode == "" || mode == radio.AccessPoint {
		return ""
	}
	return "the kernel takes no contention window in " + string(mode) + " mode"
}
