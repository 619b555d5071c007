package nl80211

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/mdlayher/wifi"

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

func (u use) whyNoRate() string {
	switch {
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

// sending is what Send needs to know of the settings, which another goroutine may be changing.
type sending struct {
	rate    radio.BitRate
	backoff time.Duration // the mean of the window
	// inHeader says that a frame names its rate, and oneBroadcastRate that every broadcast names the setting.
	inHeader         bool
	oneBroadcastRate bool
}

// rateOf is the bit rate at which a frame is meant to go, or 0 if there is none.
func (s *sending) rateOf(frame radio.Frame) radio.BitRate {
	if s.oneBroadcastRate && frame.To == (radio.Address{}) {
		return s.rate
	}
	return cmp.Or(frame.Rate, s.rate)
}
