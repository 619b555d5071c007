package core

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/calibration"
	"github.com/airloop/airloop/internal/experiment/setting"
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
	// membership is as last told, or nil.
	membership *radio.Membership
	// lastAccessPoint outlasts a time out of the network.
	lastAccessPoint radio.Address

	// calibration is nil unless this very card has been measured.
	calibration *calibration.Radio
	// fixedRate, if set, is the one at which neighbours have heard its frames, whatever was asked.
	fixedRate radio.BitRate
	// rates are its totals at the end, or nil. They cover the whole run unless it has counted afresh.
	rates         *protocol.RateCounts
	countedAfresh bool
	warnedOfRate  bool
}

func (s *radioState) confirm(answer *protocol.Answer, asked setting.Values, now time.Duration) {
	s.inForce = answer.Radio
	s.membership = answer.Membership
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
	if rate := cmp.Or(s.fixedRate, setting.Rate.Of(s.inForce)); slices.Contains(mac.Rates, rate) {
		return rate
	}
	return mac.Rates[0]
}

// hasOneRate reports whether all its probes go at bitRate, so that nothing is known of the others.
func (s *radioState) hasOneRate() bool { return s.fixedRate != 0 || s.can.NoFrameRate != "" }

// backoff is the mean wait before a frame. A driver that names none has the usual window.
func (s *radioState) backoff() time.Duration {
	return cmp.Or(setting.Backoff.Of(s.inForce), mac.MeanBackoff(mac.DefaultWindow, mac.Slot))
}

// whyNoPower says why setting the power would change nothing, or is "".
func (s *radioState) whyNoPower() string {
	if s.calibration != nil && s.calibration.Has(calibration.StuckPower) {
		return "its calibration shows that its signal does not follow it"
	}
	return s.can.NoPower
}

// whyNoRate says why setting the bit rate would change nothing, or is "".
func (s *radioState) whyNoRate() string {
	if s.can.NoRate == "" && s.fixedRate != 0 {
		return fmt.Sprintf("its frames come at %v, whatever is asked", s.fixedRate)
	}
	return s.can.NoRate
}

// warnOfDriver passes on what the agent knows to be in doubt.
func (m *member) warnOfDriver() {
	can := m.radio.can
	setsPower := slices.Contains(m.asked.Settings.Groups(), setting.Power.Key)
	isMeasured := m.radio.calibration != nil && m.radio.calibration.PowerResponse != nil
	if can.PowerDoubt != "" && setsPower && !isMeasured && !m.run.Experiment.Calibrate {
		m.run.warn(unverifiedDriver.AtEach(m.Name, "its power may not be the one asked for: %s: check it with airloop calibrate",
			can.PowerDoubt))
	}
	if can.NoPower != "" && m.Radio.PowerRange != nil {
		m.run.warn(notAllocated.AtEach(m.Name, "its power may be outside power_range: %s", can.NoPower))
	}
	if can.Unverified && m.radio.calibration == nil && !m.run.Experiment.Calibrate {
		m.run.warn(unverifiedDriver.At(m.Name, "airloop does not know the driver %s, so its settings are only "+
			"that driver's word: check them with airloop calibrate", cmp.Or(can.Driver, "of this radio")))
	}
}

// borrowRadio returns a function that takes back the settings which are made until it is called.
func (m *member) borrowRadio() (giveBack func()) {
	asked := m.asked.Settings
	inForce := m.radio.inForce
	return func() {
		var restored setting.Values
		for _, group := range m.asked.Settings.Groups() {
			before := setting.Restoring(group, asked, inForce)
			keptOwnPower := group == setting.Power.Key && !slices.Contains(asked.Groups(), group)
			if power, known := setting.Power.In(inForce); keptOwnPower && known && !setting.AutoPower.Of(inForce) {
				before = setting.Power.To(power)
			}
			if group != setting.Country.Key && group != setting.Channel.Key {
				restored = restored.And(before)
			}
		}
		if !restored.IsZero() {
			m.change(protocol.Change{Settings: restored})
		}
	}
}
