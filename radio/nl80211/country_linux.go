package nl80211

import (
	"fmt"
	"time"

	"github.com/mdlayher/wifi"
)

// worldDomain is the cautious one that the kernel keeps until it is told a country.
const worldDomain = "00"

// country is the machine's, which all its radios share, or "" if it is unknown.
func (n *Node) country() string {
	domain, err := n.wifi.GetRegulatoryDomain()
	if err != nil {
		return ""
	}
	return domain.Region
}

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
		if n.country() == code {
			return nil
		}
		n.system.sleep(pause)
	}
	return fmt.Errorf("set the country to %s: the kernel stays at %s: "+
		"check the code, and that wireless-regdb is installed", code, n.country())
}
