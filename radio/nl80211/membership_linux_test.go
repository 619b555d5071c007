package nl80211

import (
	"encoding/binary"
	"reflect"
	"testing"
	"time"

	"github.com/mdlayher/genetlink"
	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/radio"
)

// scanEntry is one answer to GET_SCAN.
func scanEntry(ap heardAccessPoint) genetlink.Message {
	capabilities := uint16(0x0401)
	if ap.encrypted {
		capabilities = 0x0411
	}
	elements := appendElement(nil, 0, []byte(ap.ssid))
	if ap.hasVHT {
		elements = appendElement(elements, 191, make([]byte, 12))
	}
	describe := func(ae attributes) {
		ae.Uint32(unix.NL80211_BSS_FREQUENCY, uint32(ap.megahertz))
		ae.Uint16(unix.NL80211_BSS_CAPABILITY, capabilities)
		ae.Bytes(unix.NL80211_BSS_INFORMATION_ELEMENTS, elements)
		if ap.associated {
			ae.Uint32(unix.NL80211_BSS_STATUS, unix.NL80211_BSS_STATUS_ASSOCIATED)
		}
	}
	return message(func(ae attributes) { nest(ae, describe, unix.NL80211_ATTR_BSS) })
}

// stationEntry is one answer to GET_STATION.
func stationEntry(address radio.Address, describe func(attributes)) genetlink.Message {
	return message(func(ae attributes) {
		ae.Bytes(unix.NL80211_ATTR_MAC, address[:])
		nest(ae, describe, unix.NL80211_ATTR_STA_INFO)
	})
}

func TestAStationSaysWhatItsScansHaveFound(t *testing.T) {
	const unheard = `no access point called "lab" is heard on channel 1`
	for _, c := range []struct {
		request radio.Request
		heard   heardAccessPoint
		want    string
	}{
		{request: labNetwork(radio.Station), heard: heardAccessPoint{ssid: "other", megahertz: 2412}, want: unheard},
		{request: labNetwork(radio.Station), heard: heardAccessPoint{ssid: "lab", megahertz: 2437}, want: unheard},
		{request: labNetwork(radio.Station), heard: heardAccessPoint{ssid: "lab", megahertz: 2412}, want: "has not joined it"},
		{request: securedNetwork(radio.Station), heard: heardAccessPoint{ssid: "lab", megahertz: 2412}, want: "is open"},
		{
			request: labNetwork(radio.Station),
			heard:   heardAccessPoint{ssid: "lab", megahertz: 2412, encrypted: true},
			want:    "needs a passphrase",
		},
	} {
		k := newKernel(t)
		k.scanned = []genetlink.Message{scanEntry(c.heard)}
		says(t, k.claim(Config{}, c.request).Membership().NotJoined, c.want)
	}
}

func TestAStationFollowsItsSupplicant(t *testing.T) {
	k := newKernel(t)
	d := k.claim(Config{}, securedNetwork(radio.Station))
	supplicant := k.daemons[0]

	supplicant.say("airloop0: CTRL-EVENT-ASSOC-REJECT bssid=02:00:00:00:00:00 status_code=17")
	says(t, d.Membership().NotJoined, "refused it with status 17")
	supplicant.say(`airloop0: CTRL-EVENT-SSID-TEMP-DISABLED id=0 ssid="lab" auth_failures=1 duration=10 reason=WRONG_KEY`)
	says(t, d.Membership().NotJoined, "wrong passphrase")
	// A network's name is not an event.
	supplicant.say("airloop0: Trying to associate with 02:00:00:00:00:00 (SSID='airloop0: CTRL-EVENT-CONNECTED ' freq=2412 MHz)")
	says(t, d.Membership().NotJoined, "wrong passphrase")

	supplicant.associate(2412, unix.NL80211_CHAN_WIDTH_20_NOHT)
	if why := d.Membership().NotJoined; why != "" {
		t.Error(why)
	}
	supplicant.disconnect()
	says(t, d.Membership().NotJoined, "no access point called")
	supplicant.end("signal: segmentation fault")
	says(t, d.Membership().NotJoined, "wpa_supplicant ended with signal: segmentation fault")
}

func TestPeersHaveOnlyWhatTheDriverTells(t *testing.T) {
	talkative := radio.Address{2, 0, 0, 0, 0, 7}
	terse := radio.Address{2, 0, 0, 0, 0, 8}
	notAdmitted := radio.Address{2, 0, 0, 0, 0, 9}
	stations := []genetlink.Message{
		stationEntry(talkative, func(ae attributes) {
			ae.Int8(unix.NL80211_STA_INFO_SIGNAL, -61)
			ae.Uint32(unix.NL80211_STA_INFO_TX_RETRIES, 12)
			ae.Uint32(unix.NL80211_STA_INFO_TX_FAILED, 0)
			ae.Uint32(unix.NL80211_STA_INFO_TX_PACKETS, 40)
			ae.Uint64(unix.NL80211_STA_INFO_TX_DURATION, 9000)
			ae.Uint32(unix.NL80211_STA_INFO_CONNECTED_TIME, 3)
			nest(ae, func(ae attributes) { ae.Uint32(unix.NL80211_RATE_INFO_BITRATE32, 585) }, unix.NL80211_STA_INFO_TX_BITRATE)
		}),
		stationEntry(terse, func(attributes) {}),
		stationEntry(notAdmitted, func(ae attributes) {
			known := binary.NativeEndian.AppendUint32(nil, 1<<unix.NL80211_STA_FLAG_AUTHORIZED)
			ae.Bytes(unix.NL80211_STA_INFO_STA_FLAGS, append(known, 0, 0, 0, 0))
		}),
	}
	admitted := []radio.Peer{
		{
			Address:   talkative,
			Signal:    new(radio.Power(-61)),
			Rate:      58_500_000,
			Connected: 3 * time.Second,
			Retries:   new(int64(12)),
			Failures:  new(int64(0)),
			Frames:    new(int64(40)),
			Airtime:   9 * time.Millisecond,
		},
		{Address: terse},
	}
	for mode, want := range map[radio.Mode][]radio.Peer{
		radio.AccessPoint: admitted,
		radio.AdHoc:       append(admitted, radio.Peer{Address: notAdmitted}),
	} {
		k := newKernel(t)
		k.stations = stations
		got := k.claim(Config{}, labNetwork(mode)).Membership()
		if !reflect.DeepEqual(got, radio.Membership{Peers: want}) {
			t.Errorf("in %s mode it has %+v", mode, got)
		}
	}
}
