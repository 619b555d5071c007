package nl80211

import (
	"os"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/radio"
)

func TestOneThingThatCannotBeRestoredBlocksNothingAndIsTriedAgain(t *testing.T) {
	for name, c := range map[string]struct {
		spoil   func(*kernel)
		failure string
		left    string
	}{
		"an interface": {
			spoil:   func(k *kernel) { k.refusals[unix.NL80211_CMD_DEL_INTERFACE] = unix.EBUSY },
			failure: "remove airloop0: device or resource busy",
			left:    "00 power 12 dBm wlan0 up true airloop0 up false airloopmon0 up false",
		},
		"the power": {
			spoil:   func(k *kernel) { k.refusals[unix.NL80211_CMD_SET_WIPHY] = unix.EIO },
			failure: "restore the power: input/output error",
			left:    "00 power 5 dBm wlan0 up true",
		},
		"the country": {
			spoil:   func(k *kernel) { k.noDatabase = true },
			failure: "set the country to 00: the kernel stays at US",
			left:    "US power 12 dBm wlan0 up true",
		},
	} {
		t.Run(name, func(t *testing.T) {
			k := newKernel(t)
			k.fixed = new(radio.Power(12))
			before := k.state()
			d := k.claim(Config{}, radio.Request{Country: "US"})
			must(t, d.SetPower(5))
			c.spoil(k)
			says(t, d.Restore(), c.failure)
			says(t, k.state(), c.left)

			later := k.claim(Config{}, radio.Request{Channel: 1})
			says(t, later.shown(), "channel 1 ")
			says(t, later.Restore(), c.failure)
			says(t, k.state(), c.left)

			clear(k.refusals)
			k.noDatabase = false
			k.expectRecovery(before)
		})
	}
}

func TestALaterRunRestoresThePowerFromBeforeTheFirst(t *testing.T) {
	k := newKernel(t)
	k.fixed = new(radio.Power(12))
	before := k.state()
	d := k.claim(Config{}, radio.Request{})
	must(t, d.SetPower(5))
	k.refusals[unix.NL80211_CMD_SET_WIPHY] = unix.EIO
	says(t, d.Restore(), "restore the power")

	later := k.claim(Config{}, radio.Request{})
	clear(k.refusals)
	must(t, later.SetPower(7), later.Restore())
	k.expectState(before)
}

func TestTryingAgainUndoesNothingThatTheOwnerHasDoneSince(t *testing.T) {
	k := newKernel(t)
	d := k.claim(Config{}, radio.Request{})
	must(t, d.SetPower(5))
	k.refusals[unix.NL80211_CMD_DEL_INTERFACE] = unix.EBUSY
	says(t, d.Restore(), "remove airloop0")

	k.fixed = new(radio.Power(9))
	k.setFlags(k.wlan0(), false)
	clear(k.refusals)
	k.expectRecovery("00 power 9 dBm wlan0 up false")
}

func TestAnUnreadableJournalIsSetAsideAndBlocksNoClaim(t *testing.T) {
	k := newKernel(t)
	before := k.state()
	path := k.stateDir + "/airloop-undo-phy0.json"
	must(t, os.WriteFile(path, []byte(`{"vers`), 0o600))
	d := k.claim(Config{}, radio.Request{})
	must(t, d.SetPower(5), d.Restore())
	k.expectState(before)
	kept, err := os.ReadFile(path + ".unread")
	must(t, err)
	says(t, string(kept), `{"vers`)
}
