package nl80211

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/mdlayher/wifi"

	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// takesFrameRate reports whether each frame is given its bit rate in its own header.
func (u use) takesFrameRate() bool { return u.injects() && !u.driver.ignoresFrameRate.exists() }

// hasMulticastRate reports whether the kernel takes a bit rate for the interface's broadcasts.
func (u use) hasMulticastRate() bool {
	kinds := []wifi.InterfaceType{wifi.InterfaceTypeAdHoc, wifi.InterfaceTypeMeshPoint, wifi.InterfaceTypeOCB}
	return slices.Contains(kinds, u.kind())
}

func (u use) takesMulticastRate() bool {
	return u.hasMulticastRate() && !u.driver.ignoresMulticastRate.exists()
}

func (u use) takesBasicRate() bool { return u.setup == AccessPoint && u.driver.usesBasicRate.exists() }

func (u use) whyNoRate(learnt *learntQuirks) string {
	switch {
	case u.mode.HasAccessPoint():
		return cmp.Or(u.driver.ignoresRateMask.what, learnt.noRateMask)
	case u.takesFrameRate(), u.takesMulticastRate(), u.takesBasicRate():
		return ""
	case u.hasMulticastRate():
		return u.driver.ignoresMulticastRate.what
	case u.attached:
		return fmt.Sprintf("the kernel takes no broadcast rate in %s mode", u.iface.Type)
	}
	return u.driver.ignoresFrameRate.what
}

func (u use) whyNoFrameRate() string {
	switch {
	case !u.injects():
		return "its frames go through an ordinary interface, which has one rate for all broadcasts"
	case u.driver.unverified:
		return "it is not known whether the driver obeys a frame's own bit rate"
	}
	return u.driver.ignoresFrameRate.what
}

func (d *device) SetRate(rate radio.BitRate) error {
	if d.journal == nil {
		return errRestored
	}
	if d.bss != nil {
		return d.chooseRates(rateChoice{rate: rate, streams: d.bss.streams})
	}
	if err := d.applyRate(rate); err != nil {
		return err
	}
	d.asked.AutoRate = false
	return nil
}

// SetMCS fixes the rate of unicast frames.
func (d *device) SetMCS(mcs radio.MCS) error {
	if d.journal == nil {
		return errRestored
	}
	if d.bss == nil {
		return errOnlyLegacy
	}
	return d.chooseRates(rateChoice{mcs: &mcs, streams: d.bss.streams})
}

// SetAutoRate leaves unicast frames to the driver's rate control. An injected frame does not pass
// through that, so one that names no rate goes at the default, as broadcasts do.
func (d *device) SetAutoRate() (err error) {
	switch {
	case d.journal == nil:
		return errRestored
	case d.bss != nil:
		err = d.chooseRates(rateChoice{streams: d.bss.streams})
	case d.rate != 0:
		err = d.applyRate(mac.DefaultRate)
	}
	if err != nil {
		return err
	}
	d.asked.AutoRate = true
	return nil
}

// readRate adds whichever of the three kinds of rate is in force.
func (d *device) readRate(settings *radio.Settings) {
	settings.AutoRate = d.asked.AutoRate
	if d.can.NoRate == "" && !d.asked.AutoRate {
		settings.Rate = d.rate
		settings.MCS = d.asked.MCS
	}
}

// applyRate is for a radio that is neither an access point nor a station.
func (d *device) applyRate(rate radio.BitRate) error {
	rates := d.card.rates(d.megahertz)
	if !slices.Contains(rates, rate) {
		return fmt.Errorf("the radio has only %v on this channel", rates)
	}
	var err error
	switch {
	case d.takesBasicRate():
		err = explain("set the basic rate", d.conn.setBasicRate(d.iface.Index, rate))
	case d.takesMulticastRate() && d.can.NoFrameRate != "":
		err = d.setMulticastRate(rate, rates[0])
	}
	if err != nil {
		return err
	}
	d.rate = rate
	d.updateCapabilities()
	return nil
}

// renewRate follows the start of a network, which forgets the rate. If the band lacks it, the read-back shows none.
func (d *device) renewRate() {
	if d.rate != 0 && d.applyRate(d.rate) != nil {
		d.rate = 0
		d.updateCapabilities()
	}
}

// setMulticastRate sets the rate of an interface's broadcasts. The earlier one cannot be read,
// so an attached interface will get back the band's slowest, which is the kernel's default.
func (d *device) setMulticastRate(rate, slowest radio.BitRate) error {
	if d.attached {
		if err := d.journal.record(func(u *undo) { u.BroadcastRate = slowest }); err != nil {
			return err
		}
	}
	return explain("set the broadcast rate", d.conn.setBroadcastRate(d.iface.Index, rate))
}
