package nl80211

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/model/phy"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

var hostapd = program{
	name:        "hostapd",
	debianName:  "hostapd",
	arguments:   func(_, configFile string) []string { return []string{configFile} },
	followEvent: followHostapd,
}

// startHostapd returns once the access point beacons.
func (d *device) startHostapd() error {
	const (
		polls = 500
		pause = 20 * time.Millisecond
	)
	key, err := presharedKey(d.bss.network)
	if err != nil {
		return err
	}
	config := hostapdConfig(d.iface.Name, d.bss.bssPlan, key, d.conn.aggregateExponent(d.card.Index))
	if err := d.startDaemon(hostapd, config); err != nil {
		return err
	}
	tried := fmt.Sprintf("start the access point %q on channel %d", d.bss.network.SSID, d.bss.channel)
	for range polls {
		state := d.bss.daemon.current()
		if state.ending != "" {
			return explain(tried, errors.New(state.ending))
		}
		if state.joined {
			d.followDaemon()
			return nil
		}
		d.system.sleep(pause)
	}
	return fmt.Errorf("%s: hostapd was not ready after %v%s", tried, polls*pause, d.bss.daemon.lastWords())
}

func followHostapd(state *daemonState, event string) {
	switch strings.TrimSpace(event) {
	case "AP-ENABLED", "INTERFACE-ENABLED":
		state.joined = true
		state.joins++
	case "AP-DISABLED", "INTERFACE-DISABLED":
		state.joined = false
		state.trouble = "hostapd has stopped the access point, whose interface went down"
	}
}

// hostapdConfig names no country, since the agent sets that itself and must be able to undo it.
// It offers no short guard interval, so neither end of a link uses one.
func hostapdConfig(iface string, plan bssPlan, key string, aggregateExponent int) string {
	var c daemonConfig
	c.word("interface", iface)
	c.word("driver", "nl80211")
	c.hex("ssid2", plan.network.SSID)
	c.number("channel", int(plan.channel))
	if phy.Is5GHz(plan.channel) {
		c.word("hw_mode", "a")
	} else {
		c.word("hw_mode", "g")
	}
	// Every rate is basic, since mac80211 lets a radio keep to one rate only if it is (ieee80211_check_rate_mask).
	c.word("supported_rates", hostapdRates())
	c.word("basic_rates", hostapdRates())
	// By default an access point would back off less than its stations.
	c.number("tx_queue_data2_cwmax", mac.MaxWindow)
	if plan.standard == radio.Legacy {
		c.number("wmm_enabled", 0)
		c.number("tx_queue_data2_aifs", difsSlots)
	} else {
		c.addHT(plan)
	}
	if plan.standard == radio.VHT {
		c.addVHT(plan, aggregateExponent)
	}
	if key != "" {
		c.number("wpa", 2)
		c.word("wpa_key_mgmt", "WPA-PSK")
		c.word("rsn_pairwise", "CCMP")
		c.hex("wpa_psk", key)
	}
	return c.String()
}

// hostapdRates lists those of 802.11a/g.
func hostapdRates() string {
	var words []string
	for _, rate := range mac.Rates {
		words = append(words, strconv.Itoa(int(rate/kernelRateUnit)))
	}
	return strings.Join(words, " ")
}

func (c *daemonConfig) addHT(plan bssPlan) {
	c.number("wmm_enabled", 1)
	c.number("ieee80211n", 1)
	if plan.width == phy.Narrow {
		return
	}
	pair, _ := phy.SpanOf(plan.channel, 2*phy.Narrow)
	if pair.Centre() > plan.channel.Megahertz() {
		c.word("ht_capab", "[HT40+]")
	} else {
		c.word("ht_capab", "[HT40-]")
	}
}

func (c *daemonConfig) addVHT(plan bssPlan, aggregateExponent int) {
	const megahertzPerNumber = 5
	widthCodes := map[radio.Width]int{20: 0, 40: 0, 80: 1, 160: 2}
	span, _ := phy.SpanOf(plan.channel, plan.width)
	centre := int(plan.channel) + (span.Centre()-plan.channel.Megahertz())/megahertzPerNumber
	// Without the exponent, stations could send it only 8 kB at once.
	capabilities := fmt.Sprintf("[MAX-A-MPDU-LEN-EXP%d]", aggregateExponent)
	if plan.width == 160 {
		capabilities += "[VHT160]"
	}
	c.number("ieee80211ac", 1)
	c.word("vht_capab", capabilities)
	c.number("vht_oper_chwidth", widthCodes[plan.width])
	c.number("vht_oper_centr_freq_seg0_idx", centre)
}
