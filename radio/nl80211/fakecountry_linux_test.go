package nl80211

// This file is the fake kernel's regulatory code, after net/wireless/reg.c.

import (
	"cmp"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/radio"
)

type regulations struct {
	country     string
	userCountry string // the last that a program asked for, and that was not dropped
	// followsAccessPoint says that another radio is associated, and has taken the country from its access point.
	followsAccessPoint bool
	noDatabase         bool
}

// associate has another radio of the machine join an access point that announces a country.
func (r *regulations) associate(country string) {
	r.country = country
	r.followsAccessPoint = true
}

// disconnect has that radio leave, which is the only way out of 98.
func (r *regulations) disconnect() {
	r.country = r.userCountry
	r.followsAccessPoint = false
}

func (k *kernel) GetRegulatoryDomain() (*wifi.RegulatoryDomain, error) {
	return &wifi.RegulatoryDomain{Region: k.country}, nil
}

func (k *kernel) SetRegulatoryRegion(code string, _ wifi.RegulatoryHint) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.change()
	switch {
	case code == "98":
		return unix.EINVAL
	case k.noDatabase || k.country == "98":
		return nil
	case k.followsAccessPoint:
		k.country = "98"
	default:
		k.country = code
	}
	k.userCountry = code
	return nil
}

// dumpDomains gives the machine's, and then the card's if it has its own.
func (k *kernel) dumpDomains() []genetlink.Message {
	global := message(func(ae attributes) { ae.String(unix.NL80211_ATTR_REG_ALPHA2, k.country) })
	if k.domain == "" {
		return []genetlink.Message{global}
	}
	own := message(func(ae attributes) {
		ae.String(unix.NL80211_ATTR_REG_ALPHA2, k.domain)
		ae.Uint32(unix.NL80211_ATTR_WIPHY, 0)
	})
	return []genetlink.Message{global, own}
}

// forbidsStarting is true at 5 GHz under the world's rules, whether the kernel's (00) or a driver's (99).
func (k *kernel) forbidsStarting(megahertz int) bool {
	rules := cmp.Or(k.domain, k.country)
	return megahertz > 5000 && (rules == "00" || rules == "99")
}

func (k *kernel) limit(megahertz int) radio.Power {
	if megahertz == 5180 {
		return 23
	}
	if k.country == "US" && k.domain == "" {
		return 30
	}
	return 20
}
