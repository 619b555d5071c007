package core

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/policy"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// allocates reports whether the allocator is to move one of the node's settings.
func (m *member) allocates(names setting.Names) bool {
	return m.run.Experiment.Allocator.Adjusts(names.Key) && !m.Wired && !m.radio.pins.hold(names.GroupName())
}

// allowedPowers are those that the allocator may choose from, or nil.
func (m *member) allowedPowers() *radio.PowerRange {
	wanted := cmp.Or(m.Radio.PowerRange, m.radio.can.PowerRange)
	if wanted == nil || !m.allocates(setting.Power.Names) || m.radio.whyNoPower() != "" {
		return nil
	}
	usable, some := wanted.Within(*cmp.Or(m.radio.can.PowerRange, wanted))
	if !some {
		return nil
	}
	if found := m.radio.calibration; found != nil && found.LeastPower != nil {
		usable.Min = usable.Clamp(*found.LeastPower)
	}
	return &usable
}

// allowedRates are the bit rates that the allocator may choose from, or nil.
func (m *member) allowedRates() []radio.BitRate {
	// The built-in allocator chooses by probes, which need a bit rate for each frame.
	cannotProbe := m.radio.can.NoFrameRate != "" && m.run.Policy == nil
	if !m.allocates(setting.Rate.Names) || cannotProbe || m.radio.whyNoRate() != "" {
		return nil
	}
	if m.run.Policy == nil {
		return mac.Rates
	}
	return m.Radio.PolicyRates()
}

// allowedWindows are the contention windows that the allocator may choose from, or nil.
func (m *member) allowedWindows() (windows []int) {
	can := m.radio.can
	if !m.allocates(setting.ContentionWindow.Names) || can.NoWindow != "" {
		return nil
	}
	for _, window := range m.Radio.Windows() {
		if can.MinWindow <= window && window <= can.MaxWindow {
			windows = append(windows, window)
		}
	}
	return windows
}

// allowedChannels are those that the allocator may choose from, or nil.
func (m *member) allowedChannels() (channels []radio.Channel) {
	if !m.allocates(setting.Channel.Names) {
		return nil
	}
	for _, channel := range m.Radio.Channels {
		if usable := m.radio.can.Channels; usable == nil || slices.Contains(usable, channel) {
			channels = append(channels, channel)
		}
	}
	return channels
}

// rateInForce is the fixed bit rate as a policy knows it, or 0.
func (m *member) rateInForce() radio.BitRate {
	if m.radio.fixedRate != 0 {
		return m.radio.bitRate()
	}
	if mcs, isFixed := setting.MCS.In(m.radio.inForce); isFixed && m.run.Policy != nil {
		for _, scheme := range m.Radio.Schemes() {
			if !scheme.IsLegacy() && scheme.MCS == mcs {
				return scheme.BitRate()
			}
		}
	}
	return setting.Rate.Of(m.radio.inForce)
}

// withMCS puts the MCS that a policy's bit rate stands for in its place, unless the node has that already.
func (m *member) withMCS(wanted setting.Values) setting.Values {
	if m.run.Policy == nil {
		return wanted
	}
	for _, scheme := range m.Radio.Schemes() {
		if scheme.IsLegacy() || scheme.BitRate() != setting.Rate.Of(wanted) {
			continue
		}
		if asked, given := setting.MCS.In(m.asked.Settings); given && asked == scheme.MCS {
			return wanted.Without(setting.Rate.Key)
		}
		return wanted.Then(setting.MCS.To(scheme.MCS))
	}
	return wanted
}

// allocate sends as much of an allocator's setting as the node may be given, and does not have.
func (m *member) allocate(o *allocator.Observation, chosen allocator.Setting) {
	wanted := m.radio.pins.leaveAlone(m.withMCS(policy.Allowed(o, chosen, m.asked.Settings)))
	if !wanted.IsZero() {
		m.change(protocol.Change{Settings: wanted})
	}
}

func (m *member) warnIfNotAllocated() {
	if m.allocates(setting.Power.Names) && m.allowedPowers() == nil {
		m.run.warn(notAllocated.At(m.Name, "the allocator leaves its power alone: %s", m.whyPowerIsFixed()))
	}
	if m.allocates(setting.Rate.Names) && m.allowedRates() == nil {
		m.run.warn(notAllocated.At(m.Name, "the allocator leaves its bit rate alone: %s", cmp.Or(m.radio.whyNoRate(), m.radio.can.NoFrameRate)))
	}
	if m.allocates(setting.ContentionWindow.Names) && m.allowedWindows() == nil {
		m.run.warn(notAllocated.At(m.Name, "the allocator leaves its cw alone: %s",
			cmp.Or(m.radio.can.NoWindow, "no window of this radio is within backoff_range")))
	}
	if usable := m.allowedChannels(); m.allocates(setting.Channel.Names) && len(usable) < len(m.Radio.Channels) {
		m.run.warn(notAllocated.At(m.Name, "of the channels %v, this radio may use only %v", m.Radio.Channels, usable))
	}
}

func (m *member) whyPowerIsFixed() string {
	can := m.radio.can
	switch {
	case m.radio.whyNoPower() != "":
		return m.radio.whyNoPower()
	case can.PowerRange == nil:
		return "the radio's limits are unknown, and the file gives no power_range"
	}
	return fmt.Sprintf("power_range is outside this radio's %v", can.PowerRange)
}
