package nl80211

import (
	"fmt"
	"path"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mdlayher/wifi"

	"github.com/airloop/airloop/radio"
)

// everyRow has each row of the table under all the circumstances that may change it.
func everyRow() []driver {
	rows := append(slices.Clone(drivers), unknownDriver)
	for _, row := range drivers {
		for _, kernel := range []kernelVersion{linux6_1, linux6_12} {
			for _, at5GHz := range []bool{false, true} {
				if varied := row; row.vary != nil {
					row.vary(&varied, circumstances{kernel: kernel, at5GHz: at5GHz})
					rows = append(rows, varied)
				}
			}
		}
	}
	return rows
}

// quirksByReflection does not depend on the list in [driver.quirks], from which a new field could be left out.
func quirksByReflection(row driver) []quirk {
	all := slices.Clone(row.caveats)
	for _, field := range reflect.ValueOf(row).Fields() {
		if field.Type() == reflect.TypeFor[quirk]() && !field.IsZero() {
			all = append(all, quirk{what: field.FieldByName("what").String(), source: field.FieldByName("source").String()})
		}
	}
	return all
}

func TestEveryQuirkHasASourceAndIsListed(t *testing.T) {
	for _, row := range everyRow() {
		for _, q := range quirksByReflection(row) {
			if q.what == "" || q.source == "" || !slices.Contains(row.quirks(), q) {
				t.Errorf("%s: %+v lacks its text or its source, or is not listed", row.name, q)
			}
		}
	}
}

func TestEveryPatternIsWellFormed(t *testing.T) {
	for _, row := range drivers {
		if row.name == "" || row.boundAs == nil {
			t.Errorf("%+v has no name, or no pattern", row)
		}
		for _, pattern := range row.boundAs {
			if _, err := path.Match(pattern, ""); err != nil {
				t.Errorf("%s: %s: %v", row.name, pattern, err)
			}
		}
	}
}

// The names are those of each pci_driver, usb_driver, sdio_driver and platform_driver in Linux 6.1 and 6.12.
func TestEachDriverIsKnownByAllItsNames(t *testing.T) {
	for want, names := range map[string]string{
		"ath5k":             "ath5k ar231x-wmac",
		"ath9k":             "ath9k",
		"ath9k_htc":         "ath9k_htc",
		"ath10k":            "ath10k_pci ath10k_ahb ath10k_sdio ath10k_snoc ath10k_usb",
		"ath11k and ath12k": "ath11k ath11k_pci ath12k_pci",
		"mt76x0 and mt76x2": "mt76x0e mt76x0u mt76x2e mt76x2u",
		"mt7603 and mt7615": "mt7603e mt76_wmac mt7615e mt7622-wmac mt7663u mt7663s",
		"mt7915":            "mt7915e mt7986-wmac mt798x-wmac",
		"mt7921 and mt7925": "mt7921e mt7921u mt7921s mt7925e mt7925u",
		"iwldvm":            "iwlwifi",
		"rtw88":             "rtw_8723de rtw_8723ds rtw_8821ce rtw_8821cu rtw_8822be rtw_8822bu rtw_8822ce rtw_8822cs",
		"brcmfmac":          "brcmfmac",
		// These only look like some that are known.
		"": "ath6kl_usb mt7601u mt7996e rtw89_8852be rtw_8852ae rtl8xxxu brcmsmac iwl4965",
	} {
		for name := range strings.FieldsSeq(names) {
			n := kernelWith(t, profile{boundAs: name}, ownAddress).node(Config{})
			cards, err := n.cards()
			must(t, err)
			if got := n.driverOf(cards[0], 0); got.name != want || got.unverified != (want == "") {
				t.Errorf("%s is taken for %q, want %q", name, got.name, want)
			}
		}
	}
}

func TestMaxPowerHoldsOnTheAirOrIsRefused(t *testing.T) {
	refusals := map[string]map[radio.Power]string{
		"ath5k":              {0: "0 dBm becomes full power"},
		"ath9k two chains":   {0: "its least power is 3 dBm"},
		"ath9k three chains": {0: "5 dBm with three", 4: "5 dBm with three"},
		"ath11k":             {0: "skips a setting of 0 dBm"},
		"mt7921":             {0: "takes 0 dBm for full power"},
		"mt7921 6.12":        {0: "takes 0 dBm for full power", 4: "the kernel does not update"},
		"rtw88 PCI":          {0: "never uses it", 4: "never uses it"},
		"rtw88 USB":          {0: "never uses it", 4: "never uses it"},
	}
	for name, c := range trials {
		// Nothing can show that an unknown driver lies, and doctor says so.
		if c.unusable != "" || name == "unknown faulty" {
			continue
		}
		for _, most := range []radio.Power{0, 4} {
			t.Run(fmt.Sprint(name, " at ", most), func(t *testing.T) {
				k := kernelWith(t, c.profile, ownAddress)
				config := Config{MaxPower: &most, Setup: c.config.Setup}
				if cause := refusals[name][most]; cause != "" {
					k.expectNoClaim(config, "it cannot be kept to --max-power", cause)
					return
				}
				d := k.claim(config, radio.Request{})
				atFirst := k.sentPower(2437)
				must(t, d.SetPower(0), d.SetAutoPower(), d.SetPower(20), d.SetChannel(1))
				if atFirst > most || k.sentPower(2412) != most {
					t.Errorf("it sent at %v, and then at %v", atFirst, k.sentPower(2412))
				}
			})
		}
	}
}

// expectNoClaim wants the inventory, doctor and a claim to give the same causes, and to change nothing.
func (k *kernel) expectNoClaim(config Config, causes ...string) {
	k.t.Helper()
	n := k.node(config)
	_, err := n.Claim(radio.Request{}, new(recorder))
	fatal := slices.DeleteFunc(n.diagnose(), func(f Finding) bool { return !f.Fatal })
	for _, cause := range causes {
		says(k.t, err, cause)
		says(k.t, n.Radios()[0].Unusable, cause)
		says(k.t, fatal, cause)
	}
	if k.changes > 0 {
		k.t.Errorf("the refusal made %d changes", k.changes)
	}
}

func TestAFalseReadBackIsNeitherReportedNorRestored(t *testing.T) {
	k := kernelWith(t, mt7921, ownAddress)
	d := k.claim(Config{}, radio.Request{})
	must(t, d.SetPower(10))
	says(t, d.shown(), "power <nil>")
	says(t, k.sentPower(2437), "10 dBm")
	must(t, d.Restore())
	k.expectState("00 power <nil> wlan0 up true")
}

func TestAFloorIsToldFromZeroMeaningAutomatic(t *testing.T) {
	for name, c := range map[string]struct {
		profile
		least radio.Power
	}{
		"one chain":    {profile: ath9k, least: 0},
		"two chains":   {profile: ath9kTwoChains, least: 3},
		"three chains": {profile: ath9kThreeChains, least: 5},
		// These two can be known only by their read-back.
		"chains that are not told": {profile: ath9kThreeChains.with(func(p *profile) { p.chains = 0 }), least: 5},
		"zero is automatic":        {profile: ath9k.with(func(p *profile) { p.zeroIsMaximum = true }), least: 1},
		// Its read-back shows nothing wrong.
		"ath5k": {profile: ath5k, least: 1},
	} {
		k := kernelWith(t, c.profile, ownAddress)
		d := k.claim(Config{}, radio.Request{})
		must(t, d.SetPower(0))
		says(t, d.shown(), fmt.Sprint("power ", c.least))
		if sent, limits := k.sentPower(2437), d.Capabilities().PowerRange; sent != c.least || limits.Min != c.least {
			t.Errorf("%s: it sends at %v and offers %v, want %v", name, sent, limits, c.least)
		}
	}
}

func TestAHalvedWindowIsMadeUpFor(t *testing.T) {
	k := kernelWith(t, ath9kHTC, ownAddress)
	d := k.claim(Config{}, radio.Request{})
	says(t, k.usedWindow(false), "15")
	for _, window := range []int{1, 63, 1023} {
		must(t, d.SetWindow(window))
		if settings, _ := d.Read(); k.usedWindow(false) != window || settings.Window != window {
			t.Errorf("%d is %d in the hardware, and reads back as %d", window, k.usedWindow(false), settings.Window)
		}
	}
}

func TestABitRateOutlastsAChangeOfBand(t *testing.T) {
	for _, p := range []profile{mt7915, iwlmvmOn612, ath9kOn44} {
		k := kernelWith(t, p, ownAddress)
		d := k.claim(Config{}, radio.Request{Country: "US"})
		must(t, d.SetRate(36*radio.Mbps))
		for _, channel := range []radio.Channel{36, 1} {
			must(t, d.SetChannel(channel), d.Send(radio.Frame{}))
			injected := radio.BitRate((<-k.socket.out)[8]) * radio.Mbps / 2
			if sent := k.sentRate(k.beaconing(), injected, true); sent != 36*radio.Mbps {
				t.Errorf("%s sends at %v on channel %d", p.boundAs, sent, channel)
			}
		}
	}
}

func TestFramesDoNotKeepABitRateThatTheNewBandLacks(t *testing.T) {
	for _, setup := range []Setup{AccessPoint, AdHoc} {
		k := kernelWith(t, ath9k, ownAddress)
		d := k.claim(Config{Setup: setup}, radio.Request{Country: "US", Channel: 1})
		must(t, d.SetRate(11*radio.Mbps), d.SetChannel(36), d.Send(radio.Frame{}))
		if injected := radio.BitRate((<-k.socket.out)[8]) * radio.Mbps / 2; injected != 0 {
			t.Errorf("with setup %s, a frame at 5 GHz names %v", setup, injected)
		}
	}
}

func TestASlowSurveyIsNotAskedFor(t *testing.T) {
	for name, c := range map[string]struct {
		profile
		surveys int
	}{
		"known to be slow": {profile: ath10k, surveys: 0},
		"found to be slow": {profile: unknownSound.with(func(p *profile) { p.surveyTime = time.Second }), surveys: 2},
		"quick":            {profile: ath9k, surveys: 5},
	} {
		synctest.Test(t, func(t *testing.T) {
			k := kernelWith(t, c.profile, ownAddress)
			d := k.claim(Config{}, radio.Request{})
			for range 5 {
				d.Survey()
			}
			if k.surveys != c.surveys {
				t.Errorf("%s: it was surveyed %d times, want %d", name, k.surveys, c.surveys)
			}
		})
	}
}

func TestAnIdleCardThatReportsAChannelIsInNoNetwork(t *testing.T) {
	kernelWith(t, brcmfmac, ownAddress).expectNoClaim(Config{Attach: "wlan0"}, "it is in no network")
}

func TestALiveMultiLinkInterfaceIsLeftAlone(t *testing.T) {
	k := newKernel(t)
	k.wlan0().Type = wifi.InterfaceTypeAP
	k.wlan0().multiLinks = []int{2437, 5180}
	k.expectNoClaim(Config{}, "wlan0 is in a network, in access point mode")
	k.expectNoClaim(Config{Attach: "wlan0", MaxPower: new(radio.Power(10))}, "--max-power", "multi-link")

	d := k.claim(Config{Attach: "wlan0"}, radio.Request{})
	says(t, d.shown(), "channel 6 power <nil>")
	says(t, d.SetPower(5), "accepts a power for a multi-link interface, and does not use it")
	says(t, d.SetWindow(63), "a window for each link")
	must(t, d.Restore())
	if k.changes > 0 {
		t.Errorf("attaching made %d changes", k.changes)
	}
}

func TestDoctorJudgesTheKernel(t *testing.T) {
	for linux, want := range map[string]string{
		"3.18":   "Linux 3.18 reads no power back, and ignores a frame's own bit rate use Linux 6.1 or later",
		"4.5":    "Linux 4.5 ignores a frame's own bit rate use Linux 6.1 or later",
		"4.6":    "Linux 4.6 has all that airloop needs; its drivers may differ",
		"6.1":    "Linux 6.1 is one whose drivers airloop knows",
		"6.12":   "Linux 6.12 is one whose drivers airloop knows",
		"7.0":    "Linux 7.0 has all that airloop needs; its drivers may differ",
		"custom": "the kernel's version cannot be read",
	} {
		says(t, kernelWith(t, ath9k.on(linux), ownAddress).node(Config{}).diagnose(), want)
	}
}

func TestDoctorGivesADriversQuirksOrMarksItUnverified(t *testing.T) {
	known := kernelWith(t, ath5k, ownAddress).node(Config{})
	says(t, known.diagnose(), "can be set up in ad hoc mode")
	says(t, known.diagnose(), "known of ath5k: beside an access point, its monitor does not hear other networks (ath5k_")
	if strings.Contains(fmt.Sprint(known.diagnose()), "unverified") || known.Radios()[0].Unverified {
		t.Errorf("ath5k is unverified: %v", known.diagnose())
	}

	unknown := kernelWith(t, unknownSound, ownAddress).node(Config{MaxPower: new(radio.Power(10))})
	says(t, unknown.diagnose(), "unverified: airloop does not know this driver")
	says(t, unknown.diagnose(), "and so is that it keeps to --max-power run airloop calibrate")
	if can := unknown.Radios()[0]; !can.Unverified || can.Setup != "adhoc" {
		t.Errorf("an unknown driver can %+v", can)
	}
}

func TestTheStatedSlotIsTheOneThatTheKernelSets(t *testing.T) {
	for _, setup := range []Setup{AccessPoint, AdHoc} {
		k := kernelWith(t, ath9k, ownAddress)
		d := k.claim(Config{Setup: setup}, radio.Request{})
		for _, channel := range []radio.Channel{36, 1} {
			must(t, d.SetChannel(channel))
			if stated, used := d.Capabilities().Slot, k.beaconing().slot(); stated != used {
				t.Errorf("%s on channel %d states %v, and has %v", setup, channel, stated, used)
			}
		}
	}
}
