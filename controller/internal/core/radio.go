package core

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/policy"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// radioState is what the controller knows of a member's radio.
type radioState struct {
	can radio.Capabilities
	// inForce are its settings as last read back.
	inForce setting.Values
	// confirmedSeq is the last command that it answered, and confirmedAt when.
	confirmedSeq uint64
	confirmedAt  time.Duration
	// acceptedPower is the last that it did not refuse, for a driver that reports none.
	acceptedPower *radio.Power
	pins          pins
}

func (s *radioState) confirm(answer *protocol.Answer, asked setting.Values, now time.Duration) {
	s.inForce = answer.Radio
	s.confirmedSeq = answer.Seq
	s.confirmedAt = now
	if answer.Capabilities != nil {
		s.can = *answer.Capabilities
	}
	for _, result := range answer.Results {
		if result.Setting == setting.Power.Key && result.Refused == "" {
			s.acceptedPower = setting.Power.Pointer(asked)
		}
	}
}

// power is the best that is known of the transmit power, or nil.
func (s *radioState) power() *radio.Power {
	return cmp.Or(setting.Power.Pointer(s.inForce), s.acceptedPower)
}

// powerOrZero is the power by which the node's links are kept.
func (s *radioState) powerOrZero() radio.Power { return setting.Power.Of(s.inForce) }

// bitRate is that of its broadcasts. A driver that names none sends them at its slowest.
func (s *radioState) bitRate() radio.BitRate {
	if rate := setting.Rate.Of(s.inForce); slices.Contains(mac.Rates, rate) {
		return rate
	}
	return mac.Rates[0]
}

// allocates reports whether the allocator is to move one of the node's settings.
func (m *member) allocates(names setting.Names) bool {
	return m.run.Experiment.Allocator.Adjusts(names.Key) && !m.Wired && !m.radio.pins.hold(names.GroupName())
}

// allowedPowers are those that the allocator may choose from, or nil.
func (m *member) allowedPowers() *radio.PowerRange {
	wanted := cmp.Or(m.Radio.PowerRange, m.radio.can.PowerRange)
	if wanted == nil || !m.allocates(setting.Power.Names) || m.radio.can.NoPower != "" {
		return nil
	}
	usable, some := wanted.Within(*cmp.Or(m.radio.can.PowerRange, wanted))
	if !some {
		return nil
	}
	return &usable
}

// allowedRates are the bit rates that the allocator may choose from, or nil.
func (m *member) allowedRates() []radio.BitRate {
	// The built-in allocator chooses by probes, which need a bit rate for each frame.
	cannotProbe := m.radio.can.NoFrameRate != "" && m.run.Policy == nil
	if !m.allocates(setting.Rate.Names) || cannotProbe {
		return nil
	}
	return mac.Rates
}

// allocate sends as much of an allocator's setting as the node may be given, and does not have.
func (m *member) allocate(o *allocator.Observation, chosen allocator.Setting) {
	wanted := m.radio.pins.leaveAlone(policy.Allowed(o, chosen, m.asked.Settings))
	if !wanted.IsZero() {
		m.change(protocol.Change{Settings: wanted})
	}
}

func (m *member) warnIfNotAllocated() {
	if m.allocates(setting.Power.Names) && m.allowedPowers() == nil {
		m.run.warn(notAllocated.At(m.Name, "the allocator leaves its power alone: %s", m.whyPowerIsFixed()))
	}
	if m.allocates(setting.Rate.Names) && m.allowedRates() == nil {
		m.run.warn(notAllocated.At(m.Name, "the allocator leaves its bit rate alone: %s", m.radio.can.NoFrameRate))
	}
}

func (m *member) whyPowerIsFixed() string {
	can := m.radio.can
	switch {
	case can.NoPower != "":
		return can.NoPower
	case can.PowerRange == nil:
		return "the radio's limits are unknown, and the file gives no power_range"
	}
	return fmt.Sprintf("power_range is outside this radio's %v", can.PowerRange)
}
