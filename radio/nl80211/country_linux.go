package nl80211

import (
	"cmp"
	"errors"
	"fmt"
	"time"
	"unicode"

	"github.com/mdlayher/wifi"
)

const (
	// worldDomain is the cautious one that the kernel keeps until it is told a country.
	worldDomain = "00"
	// mixedDomain holds what two countries both allow. The kernel makes it when a request meets the country of
	// another radio's access point, or of an EEPROM. It cannot be asked for, and while it lasts the
	// kernel drops every request without a word (net/wireless/reg.c).
	mixedDomain = "98"
)

const mixedRules = "the kernel has mixed the rules of two countries, which it calls 98, " +
	"and takes no other until every radio of the node has left its network"

// country is the machine's, which all its radios share, or "" if it is unknown.
func (n *Node) country() string {
	domain, err := n.wifi.GetRegulatoryDomain()
	if err != nil {
		return ""
	}
	return domain.Region
}

// isCountry reports whether a domain is one that can be asked for.
func isCountry(code string) bool {
	return code == worldDomain || len(code) == 2 && unicode.IsLetter(rune(code[0]))
}

// countryInForce is the card's own, or else the machine's. It is "" for rules that are no one country's.
func (d *device) countryInForce() string {
	if code := cmp.Or(d.ownCountry, d.country()); isCountry(code) {
		return code
	}
	return ""
}

func (n *Node) whyNoCountry(u use) string {
	switch {
	case u.ownCountry != "":
		return cmp.Or(u.driver.ownCountry.what, "the card keeps its own rules") + " (it has " + u.ownCountry + ")"
	case n.country() == mixedDomain:
		return mixedRules
	}
	return ""
}

var errCountryStays = errors.New("the kernel stays")

// setCountry waits, since the kernel accepts any code and looks it up later.
func (n *Node) setCountry(code string) error {
	const (
		polls = 60
		pause = 50 * time.Millisecond
	)
	if err := n.wifi.SetRegulatoryRegion(code, wifi.RegulatoryHintUser); err != nil {
		return explain("set the country to "+code, bare(err))
	}
	for range polls {
		switch n.country() {
		case code:
			return nil
		case mixedDomain:
			return fmt.Errorf("set the country to %s: %w at 98: %s", code, errCountryStays, mixedRules)
		}
		n.system.sleep(pause)
	}
	return fmt.Errorf("set the country to %s: %w at %s: check the code, and that wireless-regdb is installed",
		code, errCountryStays, n.country())
}

func (d *device) SetCountry(code string) error {
	if d.journal == nil {
		return errRestored
	}
	unlock := d.lockCountry()
	defer unlock()
	current := d.country()
	others := d.countryOfOthers(d.card.Name)
	switch {
	case code == d.journal.CountryAsked && d.countryIsSet:
		return nil
	case code == current && (others.original == "" || d.attached):
		return nil
	case d.attached && code == d.ownCountry:
		return nil
	case d.attached:
		return fmt.Errorf("the country is %s, and --attach leaves it so: change it with iw reg set", current)
	case others.inUse != "" && code != others.inUse:
		return fmt.Errorf("set the country to %s: all this machine's radios share one, "+
			"and another is in a run with %s", code, others.inUse)
	case current == mixedDomain:
		// The kernel would drop the request. The journal must go on naming the last that
		// it took, since that is the country which it has once it leaves these rules.
		d.retune(d.megahertz)
		return nil
	}
	// A run that shares the country saves the original too, since it may be the last to end.
	err := d.journal.record(func(u *undo) {
		u.Country = cmp.Or(u.Country, others.original, current)
		u.CountryAsked = code
	})
	if err != nil {
		return err
	}
	err = d.setCountry(code)
	d.retune(d.megahertz)
	// Where other rules are known to prevail, it is the card's channels that say what the run may do.
	if errors.Is(err, errCountryStays) && d.can.NoCountry != "" {
		err = nil
	}
	d.countryIsSet = err == nil
	return err
}

// restoreCountry puts back the one from before the run, if the run's is still in force and no other run needs it.
func (n *Node) restoreCountry(u undo) error {
	current := n.country()
	original := u.Country
	if !isCountry(original) {
		// Such rules cannot be asked for. If they have gone, the world's are the most cautious.
		original = worldDomain
	}
	// An agent of release 1 did not save what it had asked for.
	isOurs := u.CountryAsked == "" || current == u.CountryAsked || current == mixedDomain
	// When its last access point stops, the kernel starts afresh in the background: from the world's rules, and
	// then with the country last asked for. So the world's may only be passing, and the request must still be made.
	mayBePassing := current == worldDomain && isCountry(u.CountryAsked) && u.CountryAsked != original
	isBack := current == u.Country || current == original
	if u.Country == "" || !mayBePassing && (isBack || !isOurs) {
		return nil
	}
	if n.countryOfOthers(u.PHY).inUse != "" {
		return nil
	}
	return n.setCountry(original)
}
