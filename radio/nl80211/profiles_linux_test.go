package nl80211

// This file says what each card really does, as read in the source of Linux 6.1 and 6.12. It is kept apart
// from the package's table of drivers, and shares nothing with it, so that the one can be tested against the other.
// Where only firmware settles a matter, a profile takes the worse case.

import (
	"cmp"
	"slices"
	"time"

	"github.com/mdlayher/wifi"

	"github.com/airloop/airloop/radio"
)

// A profile is a card, its driver and its kernel. A field that is left out is a quirk that it does not have.
type profile struct {
	boundAs string // the driver's name in sysfs
	linux   string // "" for 6.1
	modes   []wifi.InterfaceType
	chains  int
	// fullMAC says that the driver does not use mac80211.
	fullMAC     bool
	adHocVHT    bool
	addsNoAdHoc bool
	// domain is the card's own regulatory one.
	domain string

	pickRate        func(rateChoices) radio.BitRate
	noMulticastRate bool

	noRateMask bool
	// switchesAggregation says that it takes SET_TID_CONFIG.
	switchesAggregation bool

	noQueues     bool
	halvesWindow bool

	noPower       bool
	ignoresPower  bool
	zeroIsMaximum bool
	skipsZero     bool
	leastPower    radio.Power
	powerReport   powerReport

	// neverPromiscuous says that a monitor beside another interface hears only that one's BSSID.
	neverPromiscuous   bool
	holdsAsAccessPoint bool
	holdsInAdHoc       bool

	noBroadcastStatus bool
	// renumbers says that the kernel replaces the sequence number of an injected frame.
	renumbers bool

	noSurvey           bool
	surveyTime         time.Duration
	reportsIdleChannel bool
}

func (p profile) release() string { return cmp.Or(p.linux, "6.1") + ".0-1-amd64" }

// with returns a changed copy.
func (p profile) with(change func(*profile)) profile {
	change(&p)
	return p
}

func (p profile) on(linux string) profile {
	p.linux = linux
	return p
}

// A powerReport is what GET_INTERFACE says of the power.
type powerReport int

const (
	echo powerReport = iota // mac80211's copy of the request, cut to the channel's limit
	ownFigure
	always3dBm
	firmwareCopy
	noPowerReport
)

// rateChoices are the bit rates from which a driver may take a frame's. Those that are not set are 0.
type rateChoices struct {
	injected, multicast, basic, lowest radio.BitRate
	at5GHz                             bool
}

func injectedRate(c rateChoices) radio.BitRate  { return cmp.Or(c.injected, multicastRate(c)) }
func multicastRate(c rateChoices) radio.BitRate { return cmp.Or(c.multicast, basicRate(c)) }
func basicRate(c rateChoices) radio.BitRate     { return cmp.Or(c.basic, c.lowest) }
func lowestRate(c rateChoices) radio.BitRate    { return c.lowest }

// shifted moves a rate some places along the 2.4 GHz table, as a driver does that mixes up the bands.
func shifted(rate radio.BitRate, places int) radio.BitRate {
	at := slices.Index(rates2GHz, float32(rate)/float32(radio.Mbps)) + places
	return radio.BitRate(rates2GHz[min(max(at, 0), len(rates2GHz)-1)] * float32(radio.Mbps))
}

// cckRates is how many the 2.4 GHz table has before those of 5 GHz.
const cckRates = 4

// ath10kRate follows ath10k_bss_info_changed, on a dual-band card.
func ath10kRate(c rateChoices) radio.BitRate {
	if c.multicast != 0 && !c.at5GHz {
		return shifted(c.multicast, cckRates)
	}
	return cmp.Or(c.multicast, c.lowest)
}

// intelRate612 follows iwl_mvm_get_inject_tx_rate, and leaves other frames to a function.
func intelRate612(otherwise func(rateChoices) radio.BitRate) func(rateChoices) radio.BitRate {
	return func(c rateChoices) radio.BitRate {
		switch {
		case c.injected == 0:
			return otherwise(c)
		case c.at5GHz:
			return shifted(c.injected, -cckRates)
		}
		return c.injected
	}
}

var (
	allModes = []wifi.InterfaceType{
		wifi.InterfaceTypeAP, wifi.InterfaceTypeMonitor, wifi.InterfaceTypeAdHoc, wifi.InterfaceTypeMeshPoint,
		wifi.InterfaceTypeStation,
	}
	withoutAdHoc       = []wifi.InterfaceType{wifi.InterfaceTypeAP, wifi.InterfaceTypeMonitor}
	withoutAccessPoint = []wifi.InterfaceType{wifi.InterfaceTypeAdHoc, wifi.InterfaceTypeMonitor}
)

var hwsim = profile{boundAs: "mac80211_hwsim", modes: allModes, pickRate: injectedRate}

// Atheros cards have the country of their EEPROM, and a blank one means US.
var (
	ath5k = profile{
		boundAs:          "ath5k",
		modes:            allModes,
		domain:           "US",
		pickRate:         injectedRate,
		zeroIsMaximum:    true,
		neverPromiscuous: true,
	}
	ath9k = profile{
		boundAs:     "ath9k",
		modes:       allModes,
		chains:      1,
		domain:      "US",
		pickRate:    injectedRate,
		powerReport: ownFigure,
	}
	ath9kTwoChains = ath9k.with(func(p *profile) {
		p.chains = 2
		p.leastPower = 3
	})
	ath9kThreeChains = ath9k.with(func(p *profile) {
		p.chains = 3
		p.leastPower = 5
	})
	ath9kWorldEEPROM = ath9k.with(func(p *profile) { p.domain = "99" })
	ath9kHTC         = profile{
		boundAs:      "ath9k_htc",
		modes:        allModes,
		chains:       1,
		domain:       "US",
		pickRate:     lowestRate,
		halvesWindow: true,
		noSurvey:     true,
	}
	ath10k = profile{
		boundAs:    "ath10k_pci",
		modes:      allModes,
		chains:     2,
		domain:     "US",
		pickRate:   ath10kRate,
		surveyTime: 3 * time.Second,
	}
	ath10kFirmware10 = ath10k.with(func(p *profile) { p.modes = withoutAdHoc })
	// Of the chips of ath11k, this is one that has a monitor.
	ath11k = profile{
		boundAs:     "ath11k_pci",
		modes:       withoutAdHoc,
		chains:      2,
		domain:      "US",
		pickRate:    lowestRate,
		skipsZero:   true,
		powerReport: ownFigure,
	}
	ath12k = profile{
		boundAs:   "ath12k_pci",
		linux:     "6.12",
		modes:     []wifi.InterfaceType{wifi.InterfaceTypeAP},
		chains:    2,
		domain:    "US",
		pickRate:  lowestRate,
		skipsZero: true,
	}
)

var (
	mt76x2 = profile{
		boundAs:           "mt76x2u",
		modes:             allModes,
		chains:            2,
		pickRate:          injectedRate,
		powerReport:       ownFigure,
		noBroadcastStatus: true,
	}
	mt7615 = mt76x2.with(func(p *profile) { p.boundAs = "mt7615e" })
	mt7915 = mt76x2.with(func(p *profile) {
		p.boundAs = "mt7915e"
		p.pickRate = multicastRate
	})
	mt7921 = profile{
		boundAs:           "mt7921e",
		modes:             withoutAdHoc,
		chains:            2,
		pickRate:          basicRate,
		zeroIsMaximum:     true,
		powerReport:       always3dBm,
		noBroadcastStatus: true,
	}
	mt7921On612 = mt7921.on("6.12").with(func(p *profile) { p.ignoresPower = true })
)

var (
	iwlmvm = profile{
		boundAs:            "iwlwifi",
		modes:              allModes[:3],
		chains:             2,
		adHocVHT:           true,
		domain:             "US",
		pickRate:           injectedRate,
		neverPromiscuous:   true,
		holdsAsAccessPoint: true,
	}
	iwlmvmOn612             = iwlmvm.on("6.12").with(func(p *profile) { p.pickRate = intelRate612(multicastRate) })
	iwlmvmFirmwareRate      = iwlmvm.with(func(p *profile) { p.pickRate = lowestRate })
	iwlmvmFirmwareRateOn612 = iwlmvm.on("6.12").with(func(p *profile) { p.pickRate = intelRate612(basicRate) })
	iwldvm                  = profile{
		boundAs:  "iwlwifi",
		modes:    withoutAccessPoint,
		pickRate: lowestRate,
	}
)

var (
	rtw88USB = profile{
		boundAs:      "rtw_8822bu",
		linux:        "6.12",
		modes:        allModes[:3],
		pickRate:     func(rateChoices) radio.BitRate { return 6 * radio.Mbps },
		ignoresPower: true,
		noSurvey:     true,
	}
	rtw88PCI = rtw88USB.on("6.1").with(func(p *profile) {
		p.boundAs = "rtw_8822ce"
		p.holdsAsAccessPoint = true
		p.holdsInAdHoc = true
	})
	brcmfmac = profile{
		boundAs:            "brcmfmac",
		linux:              "6.12",
		modes:              allModes[:3],
		fullMAC:            true,
		addsNoAdHoc:        true,
		pickRate:           lowestRate,
		noMulticastRate:    true,
		noQueues:           true,
		powerReport:        firmwareCopy,
		surveyTime:         38 * 90 * time.Millisecond, // It sleeps on each channel.
		reportsIdleChannel: true,
	}
)

// These drivers are in no table.
var (
	unknownSound  = hwsim.with(func(p *profile) { p.boundAs = "newchip" })
	unknownFaulty = unknownSound.with(func(p *profile) {
		p.pickRate = lowestRate
		p.ignoresPower = true
		p.neverPromiscuous = true
		p.holdsAsAccessPoint = true
	})
	unknownFullMAC = unknownSound.with(func(p *profile) { p.fullMAC = true })
)

// Before Linux 4.6 an injected frame's bit rate is not read, and before 4.4 no power is reported.
var (
	ath9kOn44 = ath9k.on("4.4").with(func(p *profile) {
		p.pickRate = multicastRate
		p.renumbers = true
	})
	ath9kOn318 = ath9kOn44.on("3.18").with(func(p *profile) { p.powerReport = noPowerReport })
)
