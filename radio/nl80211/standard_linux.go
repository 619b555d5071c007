package nl80211

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/internal/model/phy"
	"github.com/airloop/airloop/radio"
)

var errOnlyLegacy = errors.New("on a real radio, 802.11n and ac need an access point: use mode ap and station")

// shape is the standard and the width that the radio has from its claim to its end.
func (d *device) shape() (radio.Standard, radio.Width) {
	if d.bss == nil {
		return radio.Legacy, phy.Narrow
	}
	return d.bss.standard, d.bss.width
}

// SetStandard accepts only the standard with which the radio was claimed.
func (d *device) SetStandard(standard radio.Standard) error {
	inForce, _ := d.shape()
	switch {
	case d.journal == nil:
		return errRestored
	case standard == inForce:
		d.asked.Standard = standard
		return nil
	case d.bss == nil:
		return errOnlyLegacy
	}
	return fmt.Errorf("a radio in %s mode keeps the standard with which it started, which is %s", d.mode, inForce)
}

// SetWidth accepts only the width with which the radio was claimed.
func (d *device) SetWidth(width radio.Width) error {
	_, inForce := d.shape()
	switch {
	case d.journal == nil:
		return errRestored
	case width == inForce:
		d.asked.Width = width
		return nil
	case d.bss == nil:
		return errOnlyLegacy
	}
	return fmt.Errorf("a radio in %s mode keeps the width with which it started, which is %v", d.mode, inForce)
}

// SetStreams limits the spatial streams on which the radio sends.
func (d *device) SetStreams(streams int) error {
	if d.journal == nil {
		return errRestored
	}
	if d.bss == nil && streams != 1 {
		return errOnlyLegacy
	}
	if d.bss != nil {
		choice := d.rateChoice()
		choice.streams = streams
		if err := d.chooseRates(choice); err != nil {
			return err
		}
	}
	d.asked.Streams = streams
	return nil
}

// SetAggregation asks the driver only for a change with 802.11n or ac. Drivers aggregate unless they are told not to.
func (d *device) SetAggregation(on bool) error {
	if d.journal == nil {
		return errRestored
	}
	if standard, _ := d.shape(); standard != radio.Legacy && on != d.aggregates() {
		if err := d.conn.setAggregation(d.iface.Index, on); err != nil {
			return fmt.Errorf("its driver has no switch for aggregation, and always uses it with 802.11%s: %w", standard, err)
		}
	}
	d.asked.Aggregation = &on
	d.updateCapabilities()
	return nil
}

func (d *device) aggregates() bool {
	standard, _ := d.shape()
	return phy.Aggregates(radio.Settings{Standard: standard, Aggregation: d.asked.Aggregation})
}

// setAggregation lasts as long as the interface. Few drivers take it: in Linux 6.1, ath10k and rtw89.
func (c conn) setAggregation(ifindex int, on bool) error {
	const (
		firstEntry    = 1
		allPriorities = 0xff
	)
	state := uint8(unix.NL80211_TID_CONFIG_DISABLE)
	if on {
		state = unix.NL80211_TID_CONFIG_ENABLE
	}
	return c.do(unix.NL80211_CMD_SET_TID_CONFIG, func(ae attributes) {
		ae.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(ifindex))
		ae.Nested(unix.NL80211_ATTR_TID_CONFIG, func(list attributes) error {
			list.Nested(firstEntry, func(ae attributes) error {
				ae.Uint16(unix.NL80211_TID_CONFIG_ATTR_TIDS, allPriorities)
				ae.Uint8(unix.NL80211_TID_CONFIG_ATTR_AMPDU_CTRL, state)
				return nil
			})
			return nil
		})
	})
}

// kernelWidths are those of channels with 802.11n or later.
var kernelWidths = map[uint32]radio.Width{
	unix.NL80211_CHAN_WIDTH_20:  20,
	unix.NL80211_CHAN_WIDTH_40:  40,
	unix.NL80211_CHAN_WIDTH_80:  80,
	unix.NL80211_CHAN_WIDTH_160: 160,
}

// shapeInForce may be less than was asked for: a station has no more than its access point, and
// hostapd narrows a channel that would overlap a neighbour's. What is not known is zero.
func (d *device) shapeInForce(r readBack) (radio.Standard, radio.Width) {
	standard, width := d.shape()
	if r.widthCode == nil {
		return standard, width
	}
	if *r.widthCode == unix.NL80211_CHAN_WIDTH_20_NOHT {
		return radio.Legacy, phy.Narrow
	}
	width = kernelWidths[*r.widthCode]
	switch {
	case standard == radio.Legacy:
		return "", width // Such as an attached interface, whose owner chose.
	case d.bss.lacksVHT:
		return radio.HT, width
	}
	return standard, width
}

// readShape adds the standard, width, aggregation and streams that are in force, each only if it has been set.
func (d *device) readShape(r readBack, settings *radio.Settings) {
	standard, width := d.shapeInForce(r)
	if d.asked.Standard != "" {
		settings.Standard = standard
	}
	if d.asked.Width != 0 {
		settings.Width = width
	}
	if standard == "" {
		return
	}
	if d.asked.Aggregation != nil {
		settings.Aggregation = new(*d.asked.Aggregation && standard != radio.Legacy)
	}
	if standard == radio.Legacy {
		settings.Streams = min(d.asked.Streams, 1)
		settings.MCS = nil
		return
	}
	if d.can.NoRate == "" {
		settings.Streams = d.asked.Streams
	}
}
