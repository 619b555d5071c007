package nl80211

import (
	"encoding/hex"
	"regexp"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/airloop/airloop/radio"
)

// The vector is from IEEE 802.11-2020, annex J.4.
func TestThePresharedKeyIsTheStandards(t *testing.T) {
	key, err := presharedKey(radio.Network{SSID: "IEEE", Passphrase: "password"})
	must(t, err)
	says(t, hex.EncodeToString([]byte(key)), "f42c6fc52df0ebef9ebb4b90b38a5f902e83fe1b135a70e23aed762e9710a12e")
}

func bothConfigs(network radio.Network) (string, error) {
	plan := bssPlan{network: network, channel: 6, standard: radio.HT, width: 20}
	key, err := presharedKey(network)
	return hostapdConfig("airloop0", plan, key, 0) + supplicantConfig(plan, key, []radio.Channel{6}), err
}

// Whatever a name or a passphrase holds, it changes nothing but the digits of its own lines.
func TestANameAndAPassphraseStayText(t *testing.T) {
	ownLine := regexp.MustCompile(`(?m)^(ssid2|wpa_psk|ssid|psk)=([0-9a-f]+)$`)
	plain, err := bothConfigs(radio.Network{SSID: "lab", Passphrase: labPassphrase})
	must(t, err)
	awkward := rapid.OneOf(rapid.Byte(), rapid.SampledFrom([]byte("\n\r\"\\#=}\x00 ")))
	rapid.Check(t, func(t *rapid.T) {
		ssid := rapid.SliceOfN(awkward, 1, 32).Draw(t, "ssid")
		passphrase := rapid.SliceOfN(awkward, 8, 63).Draw(t, "passphrase")
		config, err := bothConfigs(radio.Network{SSID: string(ssid), Passphrase: radio.Passphrase(passphrase)})
		if err != nil {
			t.Fatal(err)
		}
		if ownLine.ReplaceAllString(config, "$1") != ownLine.ReplaceAllString(plain, "$1") {
			t.Fatalf("the configurations are\n%s", config)
		}
		for _, line := range ownLine.FindAllStringSubmatch(config, -1) {
			if strings.HasPrefix(line[1], "ssid") && line[2] != hex.EncodeToString(ssid) {
				t.Fatalf("the name is written as %s", line[2])
			}
		}
	})
}

// The centres are those of IEEE 802.11-2020, table E-4.
func TestHostapdIsToldWhereAWideChannelLies(t *testing.T) {
	for want, plan := range map[string]bssPlan{
		"channel=6 hw_mode=g wmm_enabled=0":       {channel: 6, standard: radio.Legacy, width: 20},
		"ieee80211n=1 ht_capab=[HT40+]":           {channel: 1, standard: radio.HT, width: 40},
		"hw_mode=g ht_capab=[HT40-]":              {channel: 11, standard: radio.HT, width: 40},
		"hw_mode=a ht_capab=[HT40-]":              {channel: 40, standard: radio.HT, width: 40},
		"ieee80211ac=1 chwidth=0 seg0_idx=36":     {channel: 36, standard: radio.VHT, width: 20},
		"[HT40-] chwidth=0 seg0_idx=151":          {channel: 153, standard: radio.VHT, width: 40},
		"[HT40+] EXP7] chwidth=1 seg0_idx=42":     {channel: 44, standard: radio.VHT, width: 80},
		"[HT40-] [VHT160] chwidth=2 seg0_idx=114": {channel: 128, standard: radio.VHT, width: 160},
	} {
		config := hostapdConfig("airloop0", plan, "", 7)
		for _, ending := range strings.Fields(want) {
			says(t, config, ending+"\n")
		}
		if plan.standard == radio.Legacy && strings.Contains(config, "ieee80211") {
			t.Errorf("802.11n is not off in\n%s", config)
		}
	}
}

func TestAStationIsKeptToItsStandardAndChannel(t *testing.T) {
	k := newKernel(t)
	k.claim(Config{}, labNetwork(radio.Station))
	for _, lines := range []string{"freq_list=2412\nnetwork={", "disable_ht=1", "disable_vht=1", "key_mgmt=NONE"} {
		says(t, k.daemons[0].config, "\n"+lines+"\n")
	}

	k = newKernel(t)
	k.claim(Config{}, radio.Request{Network: labNetwork(radio.Station).Network})
	says(t, k.daemons[0].config, "\nfreq_list=2412 2437 5180 5260\n")

	k = newKernel(t)
	k.claim(Config{}, at5GHz(radio.Station, radio.Settings{Standard: radio.VHT, Width: 80}))
	if config := k.daemons[0].config; strings.Contains(config, "disable_") {
		t.Errorf("it is limited by\n%s", config)
	}
}
