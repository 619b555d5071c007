package nl80211

import (
	"encoding/binary"
	"fmt"
	"net"
	"os"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/radio"
)

func (k *kernel) claim(config Config, request radio.Request) *device {
	k.t.Helper()
	d, err := k.node(config).Claim(request, new(recorder))
	if err != nil {
		k.t.Fatal(err)
	}
	k.t.Cleanup(func() { d.Restore() })
	return d.(*device)
}

func must(t *testing.T, errs ...error) {
	t.Helper()
	for _, err := range errs {
		if err != nil {
			t.Fatal(err)
		}
	}
}

func says(t *testing.T, got any, want string) {
	t.Helper()
	if !strings.Contains(fmt.Sprint(got), want) {
		t.Errorf("got %v, want %q", got, want)
	}
}

func (d *device) shown() string {
	s, err := d.Read()
	if err != nil {
		return err.Error()
	}
	return fmt.Sprintf("%s channel %d power %v auto %v cw %d", s.Country, s.Channel, s.Power, s.AutoPower, s.Window)
}

// The bytes were captured from iw and from hostapd.
func TestRequestsEqualCapturedOnes(t *testing.T) {
	if binary.NativeEndian.Uint16([]byte{1, 0}) != 1 {
		t.Log("the captures are little-endian")
		return
	}
	k := newKernel(t).join(wifi.InterfaceTypeAP)
	d := k.claim(Config{Attach: "wlan0"}, radio.Request{})
	must(t, d.SetPower(13), d.conn.setQueue(2, queue{minWindow: 63, maxWindow: 127, aifs: 2}))
	for i, want := range []string{
		"0800010000000000 0800610002000000 0800620014050000",
		"0800030002000000 30002580 2c000180 0500010002000000 0600020000000000 060003003f000000 060004007f000000 0500050002000000",
	} {
		want = strings.ReplaceAll(want, " ", "")
		if k.requests[i] != want {
			t.Errorf("sent %s\nwant %s", k.requests[i], want)
		}
	}
}

func TestPower(t *testing.T) {
	k := newKernel(t)
	d := k.claim(Config{}, radio.Request{})
	must(t, d.SetPower(0))
	says(t, d.shown(), "power 0 dBm auto false")
	must(t, d.SetPower(31))
	says(t, d.shown(), "power 20 dBm auto false")
	must(t, d.SetAutoPower())
	says(t, d.shown(), "power 20 dBm auto true")
	sent := len(k.requests)
	says(t, d.SetPower(13.2), "whole dBm")
	says(t, d.SetPower(-1), "whole dBm from 0")
	says(t, d.SetWindow(0), "2^n-1")
	says(t, d.SetWindow(100), "2^n-1")
	says(t, d.SetWindow(2047), "2^n-1")
	if len(k.requests) != sent {
		t.Error("a bad value reached the kernel")
	}
}

func TestADriverThatTakesZeroForAutomatic(t *testing.T) {
	k := newKernel(t)
	k.zeroIsMaximum = true
	k.powerReport = ownFigure
	d := k.claim(Config{}, radio.Request{})
	must(t, d.SetPower(0))
	says(t, d.shown(), "power 1 dBm")
	says(t, d.Capabilities().PowerRange, "1 dBm to 20 dBm")
	must(t, d.Restore())
	_, err := k.node(Config{MaxPower: new(radio.Power(0))}).Claim(radio.Request{}, new(recorder))
	says(t, err, "keep to --max-power: the driver does not go below 1 dBm")
}

func TestDriversThatLackAControl(t *testing.T) {
	k := newKernel(t)
	k.powerReport = noPowerReport
	k.noQueues = true
	d := k.claim(Config{}, radio.Request{})
	must(t, d.SetPower(5))
	says(t, d.shown(), "power <nil> auto false cw 0")
	says(t, d.SetWindow(63), "the driver takes no contention window")
	k.noPower = true
	says(t, d.SetPower(6), "the driver takes no transmit power")
	must(t, d.Restore())
	// The inventory remembers.
	says(t, d.Radios()[0].NoWindow, "no contention window")
	says(t, d.Radios()[0].NoPower, "the driver takes no transmit power")

	_, err := k.node(Config{MaxPower: new(radio.Power(10))}).Claim(radio.Request{}, new(recorder))
	says(t, err, "keep to --max-power")
}

func TestLimitsMoveWithCountryAndChannel(t *testing.T) {
	k := newKernel(t)
	d := k.claim(Config{}, radio.Request{Channel: 1})
	says(t, d.SetChannel(36), "with no country set: give radio.country, or choose from [1 6]")
	must(t, d.SetCountry("US"))
	says(t, d.Capabilities().PowerRange, "0 dBm to 30 dBm")
	must(t, d.SetWindow(7), d.SetChannel(36))
	says(t, d.Capabilities().PowerRange, "0 dBm to 23 dBm")
	says(t, d.shown(), "US channel 36 power 23 dBm auto false cw 7")
	if k.window != 7 {
		t.Errorf("restarting the access point left a window of %d", k.window)
	}
	must(t, d.SetCountry("DE"))
	says(t, d.shown(), "cw 15")
	says(t, d.SetChannel(52), "needs radar detection")
	says(t, d.SetRate(11*radio.Mbps), "only [6 Mb/s 9 Mb/s 12 Mb/s 18 Mb/s 24 Mb/s 36 Mb/s 48 Mb/s 54 Mb/s]")
}

func TestAFailedClaimLeavesNothingBehind(t *testing.T) {
	for want, c := range map[string]struct {
		request radio.Request
		spoil   func(*kernel)
	}{
		"wlan0: set the country to GR: the kernel stays at 00": {
			request: radio.Request{Country: "GR"},
			spoil:   func(k *kernel) { k.noDatabase = true },
		},
		"wlan0: channel 11: the radio does not have it": {
			request: radio.Request{Country: "GR", Channel: 11},
		},
		"run the agent as root, or with CAP_NET_ADMIN": {
			spoil: func(k *kernel) { k.unprivileged = true },
		},
		"the agent has no radio wlan1, only wlan0": {
			request: radio.Request{Name: "wlan1"},
		},
		"wlan0: its driver has no ad hoc mode, and no monitor mode": {
			spoil: func(k *kernel) { k.modes = k.modes[:1] },
		},
		"wlan0 is in a network, in mesh point mode": {
			spoil: func(k *kernel) { k.join(wifi.InterfaceTypeMeshPoint) },
		},
		`wlan0: there is no mode "star"`: {
			request: radio.Request{Network: radio.Network{Mode: "star"}},
		},
	} {
		k := newKernel(t)
		if c.spoil != nil {
			c.spoil(k)
		}
		before := k.state()
		_, err := k.node(Config{}).Claim(c.request, new(recorder))
		saved := k.journals()
		says(t, err, want)
		if k.state() != before || saved != nil {
			t.Errorf("%s: left %s and %v", want, k.state(), saved)
		}
	}
}

func TestTheControlConnectionIsNeverTakenOver(t *testing.T) {
	for address, want := range map[string]string{
		"192.0.2.1": "control connection, on wlan0",
		"192.0.2.2": "control connection, on br-lan",
		"192.0.2.3": "<nil>",
	} {
		k := newKernel(t)
		k.root["sys/class/net/br-lan/lower_bond0"] = new(fstest.MapFile)
		k.root["sys/class/net/bond0/lower_wlan0"] = new(fstest.MapFile)
		config := Config{Control: func() net.IP { return net.ParseIP(address) }}
		d, err := k.node(config).Claim(radio.Request{Name: "phy0"}, new(recorder))
		says(t, err, want)
		if err == nil {
			d.Restore()
		}
	}
}

func TestMaxPowerBeatsAnyCommand(t *testing.T) {
	k := newKernel(t)
	d := k.claim(Config{MaxPower: new(radio.Power(9))}, radio.Request{})
	for _, set := range []func() error{
		func() error { return d.SetPower(20) },
		d.SetAutoPower,
		func() error { return d.SetChannel(1) },
	} {
		must(t, set())
		says(t, d.shown(), "power 9 dBm")
	}
	if can := d.Capabilities(); !can.Capped || can.PowerRange.Max != 9 {
		t.Errorf("it can %+v", can)
	}
	k.fixed = nil // another program's doing
	says(t, d.shown(), "power 9 dBm")
}

func TestMaxPowerNeverRaisesAPower(t *testing.T) {
	for before, during := range map[radio.Power]string{5: "power 5 dBm", 17: "power 15 dBm"} {
		k := newKernel(t)
		k.fixed = &before
		d := k.claim(Config{MaxPower: new(radio.Power(15))}, radio.Request{})
		says(t, d.shown(), during)
		must(t, d.Restore())
		says(t, k.fixed, before.String())
	}
}

func TestRadiosShareTheCountry(t *testing.T) {
	k := newKernel(t)
	other := k.stateDir + "/airloop-undo-phy1.json"
	must(t, os.WriteFile(other, []byte(`{"version":1,"boot_id":"first","phy":"phy1","country":"00"}`), 0o600))
	k.country = "US"
	_, err := k.node(Config{}).Claim(radio.Request{Country: "GR"}, new(recorder))
	says(t, err, "another is in a run with US")
	must(t, k.claim(Config{}, radio.Request{Country: "US"}).Restore())
	says(t, k.country, "US")
	d := k.claim(Config{}, radio.Request{Country: "US"})
	must(t, os.Remove(other), d.Restore())
	says(t, k.country, "00")
}

func TestAttachControlsWhatTheModeAllows(t *testing.T) {
	k := newKernel(t).join(wifi.InterfaceTypeAdHoc)
	before := k.state()
	d := k.claim(Config{Attach: "wlan0"}, radio.Request{Channel: 6})
	if k.changes > 0 {
		t.Error("attaching changed the radio")
	}
	must(t, d.SetPower(4), d.SetChannel(1), d.SetRate(18*radio.Mbps))
	says(t, d.SetWindow(63), "only on an access point, and wlan0 is in ad-hoc mode")
	says(t, d.SetChannel(6), "--attach leaves it there")
	says(t, d.SetCountry("GR"), "--attach leaves it so")
	says(t, d.Survey().Noise, "-80 dBm")
	k.wlan0().leave()
	says(t, d.shown(), "it has left its network")
	must(t, d.Restore())
	if k.state() != before {
		t.Errorf("it was %s, and is left %s", before, k.state())
	}
	says(t, d.SetPower(4), "not claimed")

	must(t, os.WriteFile(k.stateDir+"/x.json", nil, 0o600), k.setUp("wlan0", false))
	says(t, d.Radios()[0].Unusable, "it is down")
}

func TestAnAttachedInterfaceGetsItsDefaultsBack(t *testing.T) {
	k := newKernel(t).join(wifi.InterfaceTypeAP)
	d := k.claim(Config{Attach: "wlan0"}, radio.Request{})
	must(t, d.SetWindow(255), d.Restore())
	if k.window != 15 {
		t.Errorf("the access point is left with a window of %d", k.window)
	}

	k = newKernel(t).join(wifi.InterfaceTypeAdHoc)
	d = k.claim(Config{Attach: "wlan0"}, radio.Request{})
	tenthsOfMbps := func() int { return u32(find(k.last[unix.NL80211_CMD_SET_MCAST_RATE], unix.NL80211_ATTR_MCAST_RATE)) }
	must(t, d.SetRate(18*radio.Mbps))
	during := tenthsOfMbps()
	must(t, d.Restore())
	if during != 180 || tenthsOfMbps() != 10 {
		t.Errorf("the broadcast rate was %d and is left at %d, want 180 and 10", during, tenthsOfMbps())
	}
}

func TestAFailedRestoreIsTriedAgain(t *testing.T) {
	k := newKernel(t)
	before := k.state()
	d := k.claim(Config{}, radio.Request{})
	k.unprivileged = true
	says(t, d.Restore(), "remove airloop0")

	k.unprivileged = false
	restored, err := k.node(Config{}).Recover()
	says(t, restored, "[phy0]")
	if err != nil || k.state() != before {
		t.Errorf("it was %s, and is left %s (%v)", before, k.state(), err)
	}
}

func TestDownAndVanishedInterfaces(t *testing.T) {
	k := newKernel(t)
	before := k.state()
	d := k.claim(Config{}, radio.Request{})
	must(t, d.SetPower(3), k.setUp("airloop0", false))
	says(t, d.shown(), "read airloop0: the interface is down")
	says(t, d.SetWindow(63), "the interface is down")
	k.links = k.links[:2]
	says(t, d.shown(), "read airloop0: the interface has vanished")
	must(t, d.Restore())
	if k.state() != before {
		t.Errorf("it was %s, and is left %s", before, k.state())
	}
}

func TestRecoveryAfterAKill(t *testing.T) {
	for _, power := range []*radio.Power{nil, new(radio.Power(0)), new(radio.Power(12))} {
		k := newKernel(t)
		k.fixed = power
		before := k.state()
		d := k.claim(Config{}, radio.Request{Country: "DE", Channel: 36})
		must(t, d.SetPower(3), d.SetPower(5))

		next := k.node(Config{})
		_, err := next.Claim(radio.Request{}, new(recorder))
		says(t, err, "another agent on this node is using it")
		if restored, err := next.Recover(); restored != nil || err != nil {
			t.Fatalf("a radio in use gave %v, %v", restored, err)
		}
		d.journal.close() // as the kernel does for a process that dies
		says(t, next.diagnose(), "phy0 was left changed by an agent")
		restored, err := next.Recover()
		says(t, restored, "[phy0]")
		if err != nil || k.state() != before {
			t.Errorf("it was %s, and is left %s (%v)", before, k.state(), err)
		}
		d.port.close()
		d.journal = nil
	}
}

func TestOldAndDamagedJournals(t *testing.T) {
	for text, want := range map[string]string{
		`{"version":1,"boot_id":"earlier","phy":"phy0","country":"GR"}`: "<nil>",
		"":              "<nil>",
		"\x00\x00\x00":  "<nil>",
		`{"version":2}`: "reads version 1, not 2",
		`{"vers`:        "check the radio by hand, and delete",
	} {
		k := newKernel(t)
		must(t, os.WriteFile(k.stateDir+"/airloop-undo-phy0.json", []byte(text), 0o600))
		must(t, os.WriteFile(k.stateDir+"/mine.json", []byte(`{"version":1}`), 0o600))
		_, err := k.node(Config{}).Recover()
		says(t, err, want)
		if k.changes > 0 {
			t.Errorf("%s changed the radio", text)
		}
		_, err = os.Stat(k.stateDir + "/mine.json")
		must(t, err)
	}
}

func TestDiagnosis(t *testing.T) {
	k := newKernel(t)
	says(t, k.node(Config{}).diagnose(),
		"wlan0 (phy0, driver mac80211_hwsim) can be set up as an access point with a monitor, on channels 1 6")
	says(t, k.node(Config{Radios: []string{"wlan7"}}).diagnose(), "no radio is called wlan7 choose from wlan0")
	delete(k.root, "lib/firmware/regulatory.db")
	k.root["proc/self/status"].Data = []byte("CapEff:\t0000000000002000\n")
	k.root["sys/class/ieee80211/phy0/rfkill3/hard"] = &fstest.MapFile{Data: []byte("1\n")}
	for _, want := range []string{
		"lacks CAP_NET_ADMIN, to set radios run it as root",
		"install wireless-regdb",
		"switched off by hardware",
	} {
		says(t, k.node(Config{}).diagnose(), want)
	}
}
