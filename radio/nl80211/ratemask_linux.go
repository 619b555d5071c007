package nl80211

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// A rateChoice is what an access point or a station leaves to its driver's rate control.
// With neither a rate nor an MCS, that is all but the number of streams.
type rateChoice struct {
	rate    radio.BitRate
	mcs     *radio.MCS
	streams int
}

func (d *device) rateChoice() rateChoice {
	return rateChoice{rate: d.rate, mcs: d.asked.MCS, streams: d.bss.streams}
}

// chooseRates checks a choice, and puts it in force.
func (d *device) chooseRates(choice rateChoice) error {
	wanted := radio.Settings{
		Channel:  channelAt(d.megahertz),
		Standard: d.bss.standard,
		Width:    d.bss.width,
		Streams:  choice.streams,
		Rate:     choice.rate,
		MCS:      choice.mcs,
	}
	if err := d.card.checkSupport(wanted); err != nil {
		return err
	}
	if choice.rate != 0 && !slices.Contains(mac.Rates, choice.rate) {
		return fmt.Errorf("a radio in %s mode has only %v", d.mode, mac.Rates)
	}
	if err := d.maskRates(choice); err != nil {
		return err
	}
	d.rate = choice.rate
	d.asked.MCS = choice.mcs
	d.asked.AutoRate = d.asked.AutoRate && choice.rate == 0 && choice.mcs == nil
	d.bss.streams = choice.streams
	d.updateCapabilities()
	return nil
}

// maskRates tells the kernel of a choice. The mask lasts as long as the interface.
func (d *device) maskRates(choice rateChoice) error {
	err := d.conn.do(unix.NL80211_CMD_SET_TX_BITRATE_MASK, func(ae attributes) {
		ae.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(d.iface.Index))
		ae.Nested(unix.NL80211_ATTR_TX_RATES, func(bands attributes) error {
			for number, band := range d.card.bands() {
				if len(band.BitrateAttributes) == 0 {
					continue
				}
				bands.Nested(uint16(number), func(ae attributes) error {
					choice.encode(ae, band, d.bss.standard)
					return nil
				})
			}
			return nil
		})
	})
	isFixed := choice.rate != 0 || choice.mcs != nil
	switch {
	case errors.Is(err, unix.EOPNOTSUPP) && isFixed:
		return errors.New("its driver takes no fixed rate: use rate auto")
	case errors.Is(err, unix.EOPNOTSUPP):
		// Such a driver chooses among all that it has, as its read-back will show.
		d.learnt.noRateMask = "the driver takes no limit on its rates or streams"
		d.updateCapabilities()
		return nil
	case errors.Is(err, unix.EINVAL) && d.isAssociating():
		// Halfway there it has no basic rates, so the kernel takes no mask. It is set once the station has joined.
		return nil
	case errors.Is(err, unix.EINVAL) && choice.rate != 0:
		return fmt.Errorf("keep to %v: %w: the kernel allows only one of the access point's basic rates", choice.rate, err)
	}
	return explain("limit the bit rates", err)
}

func (d *device) isAssociating() bool {
	return d.mode == radio.Station && d.bss.daemon != nil && !d.bss.daemon.current().joined
}

// encode writes one band's mask. A kind of rate that it leaves out is not limited. So the rates of
// 802.11a/g stay beside an MCS: the kernel refuses a mask without a basic rate, and rate control
// does not use them for a peer that has 802.11n.
func (c rateChoice) encode(ae attributes, band wifi.BandAttributes, standard radio.Standard) {
	if c.rate != 0 {
		ae.Bytes(unix.NL80211_TXRATE_LEGACY, []byte{byte(c.rate / airRateUnit)})
		// Firmware takes a rate as fixed only if there is no other of any kind.
		ae.Bytes(unix.NL80211_TXRATE_HT, nil)
		if vhtSchemes(band) != nil {
			ae.Bytes(unix.NL80211_TXRATE_VHT, encodeVHT(nil))
		}
		return
	}
	if standard == radio.Legacy || htStreams(band) == 0 {
		return
	}
	ae.Bytes(unix.NL80211_TXRATE_HT, c.htIndexes(htStreams(band)))
	if schemes := vhtSchemes(band); standard == radio.VHT && schemes != nil {
		ae.Bytes(unix.NL80211_TXRATE_VHT, encodeVHT(c.vhtMask(schemes)))
	}
	if c.mcs != nil {
		ae.Uint8(unix.NL80211_TXRATE_GI, unix.NL80211_TXRATE_FORCE_LGI)
	}
}

// htIndexes numbers the schemes as 802.11n does, with eight for each number of streams. With
// 802.11ac they are for peers that lack it.
func (c rateChoice) htIndexes(mostStreams int) (indexes []byte) {
	const perStream = 8
	streams := min(c.streams, mostStreams)
	if c.mcs != nil {
		mcs := min(int(*c.mcs), perStream-1)
		return []byte{byte(perStream*(streams-1) + mcs)}
	}
	for index := range perStream * streams {
		indexes = append(indexes, byte(index))
	}
	return indexes
}

// vhtMask narrows what a band has, which is a bit for each MCS at each number of streams.
func (c rateChoice) vhtMask(schemes []uint16) []uint16 {
	streams := min(c.streams, len(schemes))
	if c.mcs == nil {
		return schemes[:streams]
	}
	mask := make([]uint16, streams)
	mask[streams-1] = 1 << *c.mcs
	return mask
}

// encodeVHT makes a struct nl80211_txrate_vht.
func encodeVHT(mask []uint16) []byte {
	encoded := make([]byte, 2*unix.NL80211_VHT_NSS_MAX)
	for i, schemes := range mask {
		binary.NativeEndian.PutUint16(encoded[2*i:], schemes)
	}
	return encoded
}
