package nl80211

import (
	"testing"

	"github.com/airloop/airloop/radio"
)

func (k *kernel) expectRecovery(want string) {
	k.t.Helper()
	restored, err := k.node(Config{}).Recover()
	must(k.t, err)
	says(k.t, restored, "[phy0]")
	k.expectState(want)
}

// expectState also wants nothing left to undo.
func (k *kernel) expectState(want string) {
	k.t.Helper()
	if k.state() != want || k.journals() != nil {
		k.t.Errorf("it is left %s with the journals %v, want %s", k.state(), k.journals(), want)
	}
}

func TestARunGoesAheadUnderMixedRulesThatWereThereBefore(t *testing.T) {
	k := newKernel(t)
	k.country = "98"
	before := k.state()
	says(t, k.node(Config{}).diagnose(), "mixed the rules of two countries")
	for _, country := range []string{"US", "", "GR"} {
		d := k.claim(Config{}, radio.Request{Country: country})
		says(t, d.Capabilities().NoCountry, "which it calls 98")
		if settings, _ := d.Read(); settings.Country != "" {
			t.Errorf("the country is said to be %s", settings.Country)
		}
		must(t, d.Restore())
		k.expectState(before)
	}
}

func TestMixedRulesThatARunCausesBlockNoLaterRunAndAreUndone(t *testing.T) {
	k := newKernel(t)
	k.associate("DE")
	before := k.state()
	d := k.claim(Config{}, radio.Request{Country: "US"})
	says(t, d.Capabilities().NoCountry, "which it calls 98")
	says(t, d.Restore(), "set the country to DE: the kernel stays at 98")

	for _, country := range []string{"", "US", "GR"} {
		d := k.claim(Config{}, radio.Request{Country: country})
		must(t, d.SetPower(5))
		says(t, d.Restore(), "the kernel stays at 98")
		says(t, k.state(), "98 power <nil> wlan0 up true")
	}

	k.disconnect()
	says(t, k.country, "US")
	k.expectRecovery(before)
}

func TestMixedRulesThatAriseDuringARunAreUndoneOnceTheyEnd(t *testing.T) {
	k := newKernel(t)
	before := k.state()
	d := k.claim(Config{}, radio.Request{Country: "US"})
	k.country = "98" // A second card has been plugged in, and has hinted its EEPROM's country.
	if settings, _ := d.Read(); settings.Country != "" {
		t.Errorf("the country is said to be %s", settings.Country)
	}
	says(t, d.Restore(), "set the country to 00: the kernel stays at 98")
	k.disconnect()
	k.expectRecovery(before)
}

func TestACountryThatTheOwnerHasSetSinceIsLeftAlone(t *testing.T) {
	k := newKernel(t)
	d := k.claim(Config{}, radio.Request{Country: "US"})
	k.country = "FR"
	must(t, d.Restore())
	k.expectState("FR power <nil> wlan0 up true")
}

func TestACountryIsAdvisedOnlyWhereItCanHelp(t *testing.T) {
	for name, c := range map[string]struct {
		profile
		country string
		want    string
	}{
		"the kernel's rules": {profile: mt76x2, want: "with no country set: give radio.country, or choose from [1 6]"},
		"a world EEPROM":     {profile: ath9kWorldEEPROM, want: "a country can only narrow them (it has 99): choose from"},
		"and a country":      {profile: ath9kWorldEEPROM, country: "US", want: "(it has 99): choose from [1 6]"},
		"Intel's firmware": {
			profile: iwlmvm.with(func(p *profile) { p.domain = "00" }),
			country: "US",
			want:    "the firmware may choose the country by itself (it has 00): choose from [1 6]",
		},
	} {
		t.Run(name, func(t *testing.T) {
			k := kernelWith(t, c.profile, ownAddress)
			before := k.state()
			_, err := k.node(Config{}).Claim(radio.Request{Country: c.country, Channel: 36}, new(recorder))
			says(t, err, c.want)
			k.expectState(before)
		})
	}
}

func TestTheMachinesCountryIsNotReportedAsTheCards(t *testing.T) {
	for domain, want := range map[string]string{"": "GR", "US": "US", "99": ""} {
		k := kernelWith(t, ath9k.with(func(p *profile) { p.domain = domain }), ownAddress)
		settings, err := k.claim(Config{}, radio.Request{Country: "GR"}).Read()
		if err != nil || settings.Country != want {
			t.Errorf("a card with the rules %q has the country %q (%v), want %q", domain, settings.Country, err, want)
		}
	}
}

// Linux 6.1 drops every request after it has discarded the hint of an Atheros EEPROM.
func TestACardWithItsOwnRulesRunsThoughTheKernelTakesNoCountry(t *testing.T) {
	k := kernelWith(t, ath9k, ownAddress)
	k.noDatabase = true
	before := k.state()
	d := k.claim(Config{}, radio.Request{Country: "GR"})
	says(t, d.shown(), "US channel 6")
	must(t, d.Restore())
	k.expectState(before)
}
