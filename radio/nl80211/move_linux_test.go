package nl80211

import (
	"encoding/hex"
	"fmt"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/radio"
)

var everyMode = []radio.Mode{radio.AccessPoint, radio.Station, radio.AdHoc, radio.Mesh}

func (k *kernel) ownLink() *link {
	return k.linkWith(func(l *link) bool { return l.Name == "airloop0" })
}

func (d *device) isJoined(t *testing.T) {
	t.Helper()
	if why := d.Membership().NotJoined; why != "" {
		t.Errorf("it is not joined: %s", why)
	}
}

func TestAMoveKeepsTheInterfaceAndItsSettings(t *testing.T) {
	for _, mode := range everyMode {
		t.Run(string(mode), func(t *testing.T) {
			k := newKernel(t)
			before := k.state()
			d := k.claim(Config{}, labNetwork(mode))
			own := k.ownLink()
			must(t, d.SetPower(5), d.SetRate(24*radio.Mbps))

			must(t, d.SetChannel(6))
			says(t, d.shown(), "channel 6 power 5 dBm")
			if k.ownLink() != own || !own.up {
				t.Error("the interface was replaced, or is down")
			}
			if rate := d.mustRead(t).Rate; rate != 24*radio.Mbps {
				t.Errorf("the rate reads back as %v", rate)
			}
			if !mode.HasAccessPoint() && own.multicastRate != 24*radio.Mbps {
				t.Errorf("broadcasts go at %v", own.multicastRate)
			}

			changes := k.changes
			must(t, d.SetChannel(6))
			if k.changes != changes {
				t.Error("it left its network for the channel that it had")
			}

			must(t, d.Restore())
			k.hasNoConfig()
			if k.state() != before {
				t.Errorf("it was %s, and is left %s", before, k.state())
			}
		})
	}
}

func TestAnAccessPointKeepsItsWindow(t *testing.T) {
	k := newKernel(t)
	d := k.claim(Config{}, labNetwork(radio.AccessPoint))
	hasWindow := func(when string, want int) {
		t.Helper()
		if read := d.mustRead(t).Window; read != want || k.window != want {
			t.Errorf("%s, the window is %d and reads back as %d, want %d", when, k.window, read, want)
		}
	}
	hasWindow("at the start", 15)
	must(t, d.SetWindow(63), d.SetChannel(6))
	hasWindow("after a move", 63)

	must(t, k.setUp("airloop0", false), k.setUp("airloop0", true))
	k.daemons[1].say("airloop0: INTERFACE-DISABLED ", "airloop0: INTERFACE-ENABLED ")
	hasWindow("after the interface was down", 63)
}

func TestAWindowLeavesTheAIFSOfTheNetwork(t *testing.T) {
	for standard, want := range map[radio.Standard]string{radio.Legacy: "02", radio.HT: "03"} {
		k := newKernel(t)
		must(t, k.claim(Config{}, at5GHz(radio.AccessPoint, radio.Settings{Standard: standard})).SetWindow(63))
		aifs := find(k.last[unix.NL80211_CMD_SET_WIPHY], unix.NL80211_ATTR_WIPHY_TXQ_PARAMS, 1, unix.NL80211_TXQ_ATTR_AIFS)
		says(t, hex.EncodeToString(aifs), want)
	}
}

func TestAStationTakesNoWindow(t *testing.T) {
	says(t, newKernel(t).claim(Config{}, labNetwork(radio.Station)).SetWindow(63), "not in station mode")
}

func TestAStationThatHasMovedIsOutUntilItJoinsOnItsNewChannel(t *testing.T) {
	k := newKernel(t)
	d := k.claim(Config{}, labNetwork(radio.Station))
	k.daemons[0].associate(2412, unix.NL80211_CHAN_WIDTH_20_NOHT)
	d.isJoined(t)

	must(t, d.SetChannel(6))
	says(t, k.daemons[1].config, "\nfreq_list=2437\nnetwork={")
	says(t, d.Membership().NotJoined, `no access point called "lab" is heard on channel 6`)

	delete(k.last, unix.NL80211_CMD_SET_TX_BITRATE_MASK)
	k.daemons[1].associate(2437, unix.NL80211_CHAN_WIDTH_20_NOHT)
	d.isJoined(t)
	if k.last[unix.NL80211_CMD_SET_TX_BITRATE_MASK] == nil {
		t.Error("its rates were not checked against the new access point's")
	}
}

func TestAStationThatScansAllChannelsCanBeGivenOne(t *testing.T) {
	request := labNetwork(radio.Station)
	request.Channel = 0
	d := newKernel(t).claim(Config{}, request)
	must(t, d.SetChannel(6))
	says(t, d.shown(), "channel 6 ")
}

func TestAMoveThatFailsGoesBack(t *testing.T) {
	for _, mode := range []radio.Mode{radio.AccessPoint, radio.AdHoc, radio.Mesh} {
		k := newKernel(t)
		d := k.claim(Config{}, labNetwork(mode))
		k.failingFrequency = 2437
		says(t, d.SetChannel(6), `"lab" on channel 6`)
		says(t, d.shown(), "channel 1 ")
		d.isJoined(t)
	}
}

func TestARadioThatCannotGoBackSaysSoAndMayTryAgain(t *testing.T) {
	for _, mode := range []radio.Mode{radio.AccessPoint, radio.AdHoc} {
		k := newKernel(t)
		d := k.claim(Config{}, labNetwork(mode))
		k.hostapdFailure = []string{"Unable to setup interface."}
		k.refusals[unix.NL80211_CMD_JOIN_IBSS] = unix.EIO
		says(t, d.SetChannel(6), "go back to the earlier channel")
		says(t, d.shown(), "channel 0 ")
		if d.Membership().NotJoined == "" {
			t.Errorf("in %s mode it claims to be in its network", mode)
		}

		k.hostapdFailure = nil
		clear(k.refusals)
		must(t, d.SetChannel(1))
		says(t, d.shown(), "channel 1 ")
		d.isJoined(t)
	}
}

func TestAChannelThatDoesNotSuitIsRefusedBeforeTheNetworkStops(t *testing.T) {
	k := newKernel(t)
	d := k.claim(Config{}, at5GHz(radio.AccessPoint, radio.Settings{Standard: radio.VHT}))
	says(t, d.SetChannel(6), "5 GHz")
	says(t, d.SetChannel(52), "radar detection")
	says(t, fmt.Sprint(len(k.daemons), " started, ", k.running(), " running"), "1 started, 1 running")
}

func TestAMoveKeepsToTheCap(t *testing.T) {
	request := labNetwork(radio.AccessPoint)
	request.Country = "DE"
	// Germany allows 20 dBm on channel 1, and 23 dBm on channel 36.
	d := newKernel(t).claim(Config{MaxPower: new(radio.Power(21))}, request)
	must(t, d.SetChannel(36))
	if power := d.readPower(); *power != 21 {
		t.Errorf("the power is %v", power)
	}
}

func TestTheNextAgentEndsTheDaemonOfAMove(t *testing.T) {
	k := newKernel(t)
	before := k.state()
	d := k.claim(Config{}, securedNetwork(radio.AccessPoint))
	must(t, d.SetChannel(6))
	d.die()

	_, err := k.node(Config{}).Recover()
	must(t, err)
	k.hasNoConfig()
	if k.state() != before {
		t.Errorf("it was %s, and is left %s", before, k.state())
	}
}
