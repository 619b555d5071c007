package nl80211

import (
	"strconv"
	"strings"

	"github.com/airloop/airloop/internal/model/phy"
	"github.com/airloop/airloop/radio"
)

var supplicant = program{
	name:       "wpa_supplicant",
	debianName: "wpasupplicant",
	arguments: func(iface, configFile string) []string {
		return []string{"-D", "nl80211", "-i", iface, "-c", configFile}
	},
	followEvent: followSupplicant,
}

// startSupplicant does not wait for an access point, which may not have started yet.
func (d *device) startSupplicant(wanted radio.Settings) error {
	key, err := presharedKey(d.bss.network)
	if err != nil {
		return err
	}
	_ = d.conn.stayAwake(d.iface) // A driver that refuses does not save power.
	// The power comes first, so that the station joins at no more than it should send.
	if err := d.enforceCap(); err != nil {
		return err
	}
	if wanted.Power != nil {
		_ = d.SetPower(wanted.Power.Whole()) // It will be set again, and a refusal is reported then.
	}
	return d.startDaemon(supplicant, supplicantConfig(d.bss.bssPlan, key, d.channelsToScan()))
}

// channelsToScan leaves out the bands that airloop has no channels in, which would only make a scan slow.
func (d *device) channelsToScan() (channels []radio.Channel) {
	if d.bss.channel != 0 {
		return []radio.Channel{d.bss.channel}
	}
	for channel := radio.Channel(1); channel <= highestChannel; channel++ {
		if d.card.mayListen(channel) {
			channels = append(channels, channel)
		}
	}
	return channels
}

func frequencyList(channels []radio.Channel) string {
	var words []string
	for _, channel := range channels {
		words = append(words, strconv.Itoa(channel.Megahertz()))
	}
	return strings.Join(words, " ")
}

func supplicantConfig(plan bssPlan, key string, channels []radio.Channel) string {
	var c daemonConfig
	// Otherwise it adds an interface for Wi-Fi Direct, which stays if it is killed.
	c.number("p2p_disabled", 1)
	// Without an access point it scans every second, and not every five.
	c.word("autoscan", "periodic:1")
	// This list limits the scans, and the network's own the access points that it may join.
	c.word("freq_list", frequencyList(channels))
	c.line("network={")
	c.hex("ssid", plan.network.SSID)
	c.word("freq_list", frequencyList(channels))
	if key == "" {
		c.word("key_mgmt", "NONE")
	} else {
		c.word("key_mgmt", "WPA-PSK")
		c.word("proto", "RSN")
		c.word("pairwise", "CCMP")
		c.hex("psk", key)
	}
	if plan.standard == radio.Legacy {
		c.number("disable_ht", 1)
	}
	if plan.standard != radio.VHT {
		c.number("disable_vht", 1)
	}
	if plan.width == phy.Narrow {
		c.number("disable_ht40", 1)
	}
	c.line("}")
	return c.String()
}

const wrongPassphrase = "wrong passphrase: the access point did not accept its key"

// followSupplicant goes by an event's first and last words only. Those between may hold the network's name.
func followSupplicant(state *daemonState, event string) {
	name, details, _ := strings.Cut(event, " ")
	switch name {
	case "CTRL-EVENT-CONNECTED":
		state.joined = true
		state.joins++
		state.trouble = ""
	case "CTRL-EVENT-DISCONNECTED":
		state.joined = false
	case "CTRL-EVENT-ASSOC-REJECT", "CTRL-EVENT-AUTH-REJECT":
		_, rest, _ := strings.Cut(details, "status_code=")
		status, _, _ := strings.Cut(rest, " ")
		state.trouble = "the access point refused it with status " + status
	case "CTRL-EVENT-SSID-TEMP-DISABLED":
		if strings.HasSuffix(details, " reason=WRONG_KEY") {
			state.trouble = wrongPassphrase
		}
	}
}
