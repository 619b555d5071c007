package nl80211

// This file is the fake kernel's card: what it says of itself, and what it really does.

import (
	"encoding/binary"
	"time"

	"github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/radio"
)

// These are the bit rates of each band in Mb/s, in the order of the kernel's tables.
var (
	rates5GHz = []float32{6, 9, 12, 18, 24, 36, 48, 54}
	rates2GHz = append([]float32{1, 2, 5.5, 11}, rates5GHz...)
)

func (k *kernel) PHYs() ([]*wifi.PHY, error) {
	phy := &wifi.PHY{
		Name:             "phy0",
		SupportedIftypes: k.modes,
		BandAttributes:   []wifi.BandAttributes{k.band(rates2GHz, 2412, 2437), k.band(rates5GHz, 5180, 5260)},
		Extra:            map[uint16][]byte{},
	}
	// It has two streams of 802.11n in both bands, and of ac with MCS 0 to 9 at 5 GHz.
	ht := &wifi.HTCapabilities{CW40: true, SupportedMCS: [16]byte{0xff, 0xff}}
	phy.BandAttributes[0].HTCapabilities = ht
	phy.BandAttributes[1].HTCapabilities = ht
	phy.BandAttributes[1].VHTCapabilities = &wifi.VHTCapabilities{SupportedMCS: [8]byte{0xfa, 0xff, 0, 0, 0xfa, 0xff}}
	if !k.fullMAC {
		phy.SoftwareIftypes = []wifi.InterfaceType{wifi.InterfaceTypeMonitor}
	}
	if k.chains > 0 {
		phy.Extra[unix.NL80211_ATTR_WIPHY_ANTENNA_TX] = binary.NativeEndian.AppendUint32(nil, 1<<k.chains-1)
	}
	if k.adHocVHT {
		phy.Extra[unix.NL80211_ATTR_EXT_FEATURES] = []byte{1 << unix.NL80211_EXT_FEATURE_VHT_IBSS}
	}
	return []*wifi.PHY{phy}, nil
}

func (k *kernel) band(rates []float32, frequencies ...int) (b wifi.BandAttributes) {
	for _, megahertz := range frequencies {
		b.FrequencyAttributes = append(b.FrequencyAttributes, wifi.FrequencyAttrs{
			Frequency:      megahertz,
			MaxTxPower:     0.01 * float32(100*k.limit(megahertz)),
			NoIR:           k.forbidsStarting(megahertz),
			RadarDetection: megahertz == 5260,
		})
	}
	for _, rate := range rates {
		b.BitrateAttributes = append(b.BitrateAttributes, wifi.BitrateAttrs{Bitrate: rate})
	}
	return b
}

func (k *kernel) Interfaces() (interfaces []*wifi.Interface, err error) {
	for _, l := range k.links {
		described := l.Interface
		described.Frequency = k.reportedFrequency(l)
		interfaces = append(interfaces, &described)
	}
	return interfaces, nil
}

func (k *kernel) StationInfo(*wifi.Interface) ([]*wifi.StationInfo, error) {
	return []*wifi.StationInfo{{HardwareAddr: peer[:], Signal: -61}}, nil
}

func (k *kernel) SurveyInfo(*wifi.Interface) ([]*wifi.SurveyInfo, error) {
	k.surveys++
	if k.noSurvey {
		return nil, unix.EOPNOTSUPP
	}
	time.Sleep(k.surveyTime)
	return []*wifi.SurveyInfo{
		{Frequency: 2412, Noise: -80},
		{Frequency: 2437, Noise: -95, ChannelTime: time.Second, ChannelTimeBusy: time.Millisecond},
	}, nil
}

func (k *kernel) reportedFrequency(l *link) int {
	if k.reportsIdleChannel && l.Frequency == 0 {
		return 2412
	}
	return l.Frequency
}

// cutToLimit takes nil for automatic.
func (k *kernel) cutToLimit(power *radio.Power, megahertz int) radio.Power {
	if power == nil {
		return k.limit(megahertz)
	}
	return min(*power, k.limit(megahertz))
}

// sentPower is the one that reaches the air.
func (k *kernel) sentPower(megahertz int) radio.Power {
	power := k.fixed
	isZero := power != nil && *power == 0
	switch {
	case k.ignoresPower, isZero && k.zeroIsMaximum:
		power = nil
	case isZero && k.skipsZero:
		power = k.taken
	}
	return max(k.cutToLimit(power, megahertz), k.leastPower)
}

func (k *kernel) reportedPower(megahertz int) (power radio.Power, reported bool) {
	switch k.powerReport {
	case ownFigure:
		return k.sentPower(megahertz), true
	case always3dBm:
		return 3, true
	case firmwareCopy:
		if k.fixed == nil {
			return 31.75, true
		}
		return *k.fixed, true
	case noPowerReport:
		return 0, false
	}
	return k.cutToLimit(k.fixed, megahertz), true
}

// holdsForBeacon reports whether a broadcast must wait for the next beacon.
func (k *kernel) holdsForBeacon(l *link) bool {
	return l.Type == wifi.InterfaceTypeAP && k.holdsAsAccessPoint || l.Type == wifi.InterfaceTypeAdHoc && k.holdsInAdHoc
}

// usedWindow is the contention window in the hardware.
func (k *kernel) usedWindow(held bool) int {
	const voiceWindow = 3
	switch {
	case held:
		return voiceWindow
	case k.halvesWindow:
		return k.window / 2
	}
	return k.window
}

// sentRate is the bit rate that reaches the air. The injected one is 0 if the frame names none.
func (k *kernel) sentRate(l *link, injected radio.BitRate, isBroadcast bool) radio.BitRate {
	choices := rateChoices{
		injected: injected,
		basic:    l.basicRate,
		lowest:   1 * radio.Mbps,
		at5GHz:   l.Frequency > 5000,
	}
	if isBroadcast {
		choices.multicast = l.multicastRate
	}
	if choices.at5GHz {
		choices.lowest = 6 * radio.Mbps
	}
	return k.pickRate(choices)
}

// hears reports whether the hardware passes on a frame with a BSSID.
func (k *kernel) hears(l *link, bssid radio.Address) bool {
	return bssid == l.bssid || !k.neverPromiscuous
}
