package nl80211

import (
	"encoding/binary"
	"errors"

	"github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/internal/model/phy"
	"github.com/airloop/airloop/radio"
)

// bands are the card's at 2.4 and 5 GHz, by the kernel's number for each. One that it lacks is empty.
func (c card) bands() []wifi.BandAttributes {
	return c.BandAttributes[:min(len(c.BandAttributes), unix.NL80211_BAND_5GHZ+1)]
}

// standards lists what the card has beyond 802.11a/g.
func (c card) standards() (all []radio.Support) {
	for number, band := range c.bands() {
		if htStreams(band) == 0 {
			continue
		}
		ht := radio.Support{
			Standard:   radio.HT,
			At5GHz:     number == unix.NL80211_BAND_5GHZ,
			MaxWidth:   phy.Narrow,
			MaxStreams: htStreams(band),
		}
		if band.HTCapabilities.CW40 {
			ht.MaxWidth = 40
		}
		all = append(all, ht)
		if !ht.At5GHz || len(vhtSchemes(band)) == 0 {
			continue
		}
		vht := radio.Support{Standard: radio.VHT, At5GHz: true, MaxWidth: 80, MaxStreams: len(vhtSchemes(band))}
		if band.VHTCapabilities.VHT160 || band.VHTCapabilities.VHT8080 {
			vht.MaxWidth = 160
		}
		all = append(all, vht)
	}
	return all
}

// checkSupport refuses settings that no radio can have together, or that this card lacks.
func (c card) checkSupport(settings radio.Settings) error {
	if err := phy.Check(settings); err != nil {
		return err
	}
	if lack := phy.Lack(settings, c.standards()); lack != "" {
		return errors.New(lack)
	}
	return nil
}

// htStreams is 0 without 802.11n. Its set of schemes has a byte for each number of streams.
func htStreams(band wifi.BandAttributes) (streams int) {
	if band.HTCapabilities == nil {
		return 0
	}
	for streams < phy.MaxStreams && band.HTCapabilities.SupportedMCS[streams] != 0 {
		streams++
	}
	return streams
}

// vhtSchemes has an entry for each number of streams that a band sends on, with a bit for each MCS.
func vhtSchemes(band wifi.BandAttributes) (schemes []uint16) {
	// The map of what it sends has two bits for each number of streams: up to MCS 7, 8 or 9, or none.
	const (
		sendMapAt = 4
		none      = 0b11
	)
	if band.VHTCapabilities == nil {
		return nil
	}
	codes := binary.LittleEndian.Uint16(band.VHTCapabilities.SupportedMCS[sendMapAt:])
	for len(schemes) < phy.MaxStreams && codes&none != none {
		highest := 7 + codes&none
		schemes = append(schemes, 1<<(highest+1)-1)
		codes >>= 2
	}
	return schemes
}

// aggregateExponent says how long an A-MPDU of 802.11ac a card can receive: 2^(13+n)-1 bytes.
// mdlayher/wifi decodes that wrongly.
func (c conn) aggregateExponent(phy int) int {
	// These are its place among the capability bits.
	const (
		shift = 23
		mask  = 0b111
	)
	replies, _ := c.dumpWiphy(phy)
	for _, reply := range replies {
		band := find(reply.Data, unix.NL80211_ATTR_WIPHY_BANDS, unix.NL80211_BAND_5GHZ)
		if capabilities, found := findUint32(band, unix.NL80211_BAND_ATTR_VHT_CAPA); found {
			return int(capabilities >> shift & mask)
		}
	}
	return 0
}
